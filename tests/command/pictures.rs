//! `--svg`, and the ways in which `serve` fails to start.

use std::fs;
use std::net::TcpListener;
use std::path::Path;

use crate::{Desk, Ran};

const IMPORTS: &str = r#"import Anchor, Arrow, Circle, Dot, Group, Line, Path, Point, Rect, Text from "std/geometry"
import Row from "std/layout"
"#;

fn draw(script: &str) -> Ran {
    Desk::with(&[("main.hf", &format!("{IMPORTS}{script}"))]).run("main.hf --svg -")
}

/// The first attribute of each element after the background.
fn outline(script: &str) -> Vec<String> {
    let start = |line: &str| line.replace("class=\"point\" ", "").split(' ').take(2).collect::<Vec<_>>().join(" ");
    draw(script)
        .output()
        .lines()
        .skip(2)
        .filter(|line| *line != "</svg>")
        .map(|it| start(it).replace('"', ""))
        .collect()
}

#[test]
fn draws_every_kind_of_shape() {
    let script = r##"
        show(Point(0, 0), Dot(40, 0, "A", "red"), Anchor(80, 0))
        show(Line(Point(0, 30), Point(100, 30), "10 cm", dashed: true), Arrow(Point(0, 50), Point(100, 70)))
        show(Circle(Point(150, 40), 30, "a label too long to fit"), Rect(200, 10, 80, 60, 42, fill: "navy"))
        show(Path([Point(0, 100), Point(50, 90), Point(80, 120)]), Path([]))
        show(Group([Path([Point(100, 100), Point(150, 90), Point(130, 130)], true)], "#08f8", thickness: 4))
        show(Text("two\nlines", Point(280, 110), 18, "end", bold: true))"##;
    insta::assert_snapshot!(draw(script).output());
}

#[test]
fn text_stays_text() {
    let svg = draw(r#"show(Text("</text><b>&amp;\u{0}"), Rect(label: "<i>"))"#).output();
    assert!(svg.contains(">&lt;/text&gt;&lt;b&gt;&amp;amp;\u{fffd}</text>") && svg.contains(">&lt;i&gt;<"), "{svg}");
    draw(r#"show(Rect(fill: "red\" x=\"1"))"#).fails(1, "its `fill` must be a colour");
    draw(r#"show(Rect(fill: "url(#other)"))"#).fails(1, "its `fill` must be a colour");
}

#[test]
fn a_label_keeps_its_size_in_a_box_made_to_fit_it() {
    let script = r#"let words = "Will it fit in a box that is only just wide enough?"
        show(Rect(width: Text(words).width() + 4, label: words))"#;
    assert!(draw(script).output().contains(r#"font-size="14""#));
}

#[test]
fn fits_a_drawing_in_any_units() {
    for (centre, radius) in [("0", "1"), ("0", "1e-9"), ("0", "1.5e11"), ("1e12", "10")] {
        let svg = draw(&format!("show(Circle(Point({centre}, 0), {radius}))")).output();
        assert!(svg.contains(r#"width="608" height="608""#) && svg.contains(r#"r="280""#), "{svg}");
    }
    assert!(draw("show(Point(3, 4))").output().contains(r#"viewBox="-27 -26 60 60""#));
}

#[test]
fn shows_what_lists_and_objects_hold_at_the_end_and_each_shape_once() {
    let lists = "let xs = [Rect(1)]; show(xs, xs[0]); xs.push(Rect(2)); xs.push(xs); xs[0].left = 3";
    assert_eq!(outline(lists), ["<rect x=3", "<rect x=2"]);
    let parts = "class Ball extends Circle { let speed = Point(7, 7); let mark = Dot(8, 8) }\nshow(Ball(), Rect())";
    assert_eq!(outline(parts), ["<circle cx=0", "<rect x=0", "<circle cx=8"]);
    let corners = "let ps = [Point(90, 0)]; show(Path(ps), ps, Group([Rect()], visible: false))";
    assert_eq!(outline(corners), ["<polyline points=90,0", "<circle cx=90"]);
    let frames = "show(Row([Rect()], padding: 5), Row([Rect()], padding: 9, colour: \"grey\"))";
    assert_eq!(outline(frames), ["<rect x=5", "<rect x=0", "<rect x=9"]);
}

#[test]
fn says_why_there_is_no_picture() {
    let desk = Desk::with(&[
        ("empty.hf", "var x = 1"),
        ("number.hf", "show(5)"),
        ("unplaced.hf", &format!("{IMPORTS}show(Line(Point(0, nil)))")),
        ("good.hf", &format!("{IMPORTS}show(Line())")),
        ("imported.hf", "import show from \"std/geometry\"\nimport Row from \"std/rows\""),
    ]);
    insta::assert_snapshot!(desk.transcript(&[
        "empty.hf --svg out.svg",
        "number.hf --svg out.svg",
        "unplaced.hf --svg out.svg",
        "imported.hf --svg out.svg",
        "good.hf --svg good.hf",
        "good.hf --svg no/folder.svg",
        "good.hf --svg - --json",
        "serve absent.hf",
        "serve -",
    ]));
    assert!(!desk.0.path().join("out.svg").exists());
}

#[test]
fn serve_reports_a_port_that_is_taken() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    Desk::with(&[("main.hf", "")]).run(&format!("serve main.hf --port {port}")).fails(2, "cannot listen on port");
}

#[test]
fn draws_the_model_as_it_is_after_the_questions() {
    let desk = Desk::with(&[("hexagon.hf", include_str!("../../examples/hexagon.hf"))]);
    desk.run("run hexagon.hf --set side=90 --svg hexagon.svg").output();
    assert!(fs::read_to_string(desk.0.path().join("hexagon.svg")).unwrap().contains(r#"r="90""#));
}

#[test]
fn the_pictures_in_the_manual_are_those_of_the_examples() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for name in [
        "quadrilateral",
        "hexagon",
        "thermometers",
        "resizable_window",
        "tree_diagram",
        "moving_linkage",
        "stiff_reaction",
        "double_pendulum",
        "job_shop",
        "monthly_rota",
        "scatter_plot",
        "curve_fit",
        "bridge_circuit",
        "rlc_circuit",
        "pendulum",
        "thermostat",
    ] {
        let (example, image) = (format!("examples/{name}.hf"), format!("docs/images/{name}.svg"));
        let read = |path| fs::read_to_string(root.join(path)).unwrap();
        let drawn = Desk::with(&[("main.hf", &read(&example))]).run("main.hf --svg -").output();
        assert!(drawn == read(&image), "to bring it up to date: holdfast run {example} --svg {image}");
    }
}

#[test]
fn the_readme_shows_what_its_first_program_draws() {
    let (readme, image) = (include_str!("../../README.md"), include_str!("../../docs/images/readme.svg"));
    let program = readme.split("```").nth(1).and_then(|block| block.strip_prefix("holdfast")).unwrap();
    let drawn = Desk::with(&[("main.hf", program)]).run("main.hf --svg -").output();
    assert!(drawn == image, "to bring it up to date, run that program with --svg docs/images/readme.svg");
}
