//! `std/plot`, and `--sweep` with `--svg`.

use std::fs;

use regex_lite::Regex;

use crate::{Desk, Ran};

const IMPORTS: &str = "import Bars, Curve, Plot, Response, Scatter, Span, Trace from \"std/plot\"\n";

fn run(script: &str, options: &str) -> Ran {
    Desk::with(&[("main.hf", &format!("{IMPORTS}{script}"))]).run(&format!("main.hf --svg - {options}"))
}

fn draw(script: &str) -> String {
    run(script, "").output()
}

fn captures(pattern: &str, svg: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(svg).map(|found| found[1].to_owned()).collect()
}

/// The ticks of x, those of y, and then the rest.
fn lettering(svg: &str) -> String {
    captures(r">([^<]*)</text>", svg).join(" | ")
}

/// The points of each element of a class.
fn paths(class: &str, svg: &str) -> Vec<Vec<[f64; 2]>> {
    let point = |text: String| text.split_once(',').map(|(x, y)| [x, y].map(|it| it.parse().unwrap())).unwrap();
    let points = |path: String| captures(r"([\d.]+,[\d.]+)", &path).into_iter().map(point).collect();
    captures(&format!(r#"<path d="([^"]*)"[^>]* class="{class}""#), svg).into_iter().map(points).collect()
}

/// Asserts that a script, after the options, draws what another does from plain numbers.
#[track_caller]
fn draws_as(script: &str, options: &str, plain: &str) {
    assert_eq!(run(script, options).output(), draw(plain));
}

#[test]
fn draws_curves_points_and_bars() {
    let script = r#"show(Plot([
        Bars([1, 2, 3], [2, -1, 3], label: "rain"),
        Curve([1, 2, 3], [0, 4, 1], label: "sun", dashed: true),
        Scatter([1.5, 2.5], [1, 2], label: "frost", colour: "navy"),
    ], title: "Weather", x_label: "day", y_label: "hours", width: 320, height: 240))"#;
    insta::assert_snapshot!(draw(script).replace("><", ">\n<"));
}

#[test]
fn spans_that_overlap_get_lanes() {
    let script = r#"show([Span("Ann", 0, 5, "plan"), Span("Ann", 3, 8, "build"), Span("Ann", 8, 10, "plan"),
        Span("Bo", 8, 8, "ship", outlined: true), Span("Cy")])"#;
    insta::assert_snapshot!(draw(script).replace("><", ">\n<"));
}

#[test]
fn any_data_get_round_ticks() {
    let report = [
        "Plot()",
        "Curve([], [])",
        "Curve([3], [4])",
        "Curve([1, 2, 3], [5, 5, 5])",
        "Curve([1, 2, 3], [0.3, 0.1 + 0.2, 0.3])",
        "Bars([\"a\", \"b\", \"a\"], [0, 0, 0])",
        "Curve([1, 2], [nil, nil])",
        "Curve(0..4, [true, false, nil, true])",
        "Curve([0, 1e-12, 2e-12], [-1e-12, 3e-12, 2e-12])",
        "Curve([0, 1e12, 2e12], [1e-12, 3e12, 2e12])",
        "Curve([1e12, 1e12 + 1, 1e12 + 2], [1, 1 + 1e-9, 1 + 3e-9])",
        "Curve([-1e300, 0, 1e308 * 10], [5e-324, 0, 1])",
        "Bars([2020, 2021, 2023], [12000, 25000, 8000])",
        "Plot(Curve([1e-12, 1, 1e12], [1, 0, 100]), x_log: true, y_log: true)",
        "Plot(Scatter([2, 3, 5], [1e-300, 1, 1e300]), x_log: true, y_log: true)",
        "Plot(Scatter([7], [-1]), x_log: true, y_log: true)",
        "Plot(Curve(0..100, fn(x) = x * x), x_range: [10, 0])",
        "Plot(Curve([1, 2], [1, 2]), x_range: [5, nil], y_range: [3, 3])",
        "Plot(Curve([1e12, 1e12 + 1], [0, 1]), width: 100, height: 100)",
        "Curve(-1..=2, fn(x) = 1 / x)",
    ]
    .map(|plot| {
        let svg = draw(&format!("show({plot})"));
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        format!("{plot}\n    {}\n", lettering(&svg))
    });
    insta::assert_snapshot!(report.concat());
}

#[test]
fn nil_breaks_a_line_and_a_lone_point_is_marked() {
    let svg = draw("show(Curve(1..=7, [1, 2, nil, 3, nil, 2, 5]))");
    assert_eq!(captures(r#"d="([^"]*)"[^>]* class="curve""#, &svg)[0].matches('M').count(), 2);
    assert_eq!(paths("marks", &svg)[0].len(), 1);
}

#[test]
fn a_line_is_cut_off_at_the_ends_of_the_axes() {
    let ranges = "x_range: [0, 1], y_range: [0, 1]";
    let plot = |xs, ys| format!("show(Plot(Curve({xs}, {ys}), {ranges}))");
    draws_as(&plot("[-1000, 1000]", "[-1000, 1000]"), "", &plot("[0, 1]", "[0, 1]"));
    assert!(paths("curve", &draw(&plot("[0, 1]", "[2, 3]"))).is_empty());
}

#[test]
fn text_stays_text() {
    let svg = draw(
        r#"let t = "<b>&\u{0}"
        show(Plot([Bars([t], [1], label: t)], title: t, x_label: t, y_label: t), Span(t, 0, 1, t))"#,
    );
    assert_eq!((svg.matches(">&lt;b&gt;&amp;\u{fffd}</text>").count(), svg.contains("<b>")), (7, false));
    assert!(lettering(&draw(r#"show(Plot(title: "long " * 1e5))"#)).contains("long long…"));
}

#[test]
fn many_points_make_a_small_file() {
    let data = "let xs = steps(0, 10, 100_000)\nfn noise() = [random() for x in xs]\n";
    for (series, most_kilobytes) in [
        ("Curve(xs, sin)", 25),
        ("Curve(xs, noise())", 80),
        ("Curve(noise(), noise())", 150),
        ("Curve(xs, [if y < 0.3 { nil } else { y } for y in noise()])", 300),
        ("Scatter(noise(), noise())", 150),
        ("Bars(xs, noise())", 40),
        ("[Span(i % 5, i, i + 3) for i in 0..100_000]", 10),
    ] {
        let bytes = draw(&format!("{data}show({series})")).len();
        assert!(bytes <= most_kilobytes * 1000, "{series} takes {bytes} bytes");
    }
}

#[test]
fn thinning_keeps_a_spike_and_an_outlier() {
    let script = |class, ys| format!("let ys = {ys}\nys[54_321] = 9\nshow({class}(0..len(ys), ys))");
    let heights = |svg: &str| paths("curve", svg)[0].iter().map(|point| point[1]).collect::<Vec<_>>();
    let heights = heights(&draw(&script("Curve", "[0 for i in 0..100_000]")));
    assert_eq!(heights.iter().filter(|&&y| y < heights[0] - 100.0).count(), 1);
    // The highest row of each shade, from the faintest.
    let cloud = draw(&script("Scatter", "[random() for i in 0..100_000]"));
    let rows: Vec<u32> = captures(r#"d="M0,.5m\d+,(\d+)h"#, &cloud).iter().map(|it| it.parse().unwrap()).collect();
    assert!(rows.len() > 1 && rows[1..].iter().all(|&row| row > rows[0] + 50), "{rows:?}");
}

#[test]
fn a_plot_follows_its_data() {
    let plain = "show(Curve([1, 2, 3], [5, 10, 15]))";
    for script in [
        "show(Curve(1..=3, fn(x) = k * x))",
        "let ys = [0, 0, 0]; always for i in 0..3 { ys[i] == k * (i + 1) }; show(Curve(1..=3, ys))",
        "let c = Curve(1..=3); always c.ys == [k * x for x in 1..=3]; show(c)",
        "var ys; always ys == [k * x for x in 1..=3]; show(Curve(1..=3, ys))",
        "var t; always t == {\"x\": [1, 2, 3], \"y\": [k, 2 * k, 3 * k]}; show(Curve(t[\"x\"], t[\"y\"]))",
        "var all; always all == [Curve(1..=3, [k * x for x in 1..=3])]; show(Plot(all))",
    ] {
        draws_as(&format!("input k = 1\n{script}"), "--set k=5", plain);
    }
    draws_as(
        "input k = 1; let c = Curve(1..=2); always c.ys == [k, 2 * k]; show([c, Scatter(1..=2, c.ys)])",
        "--set k=5",
        "show([Curve([1, 2], [5, 10]), Scatter([1, 2], [5, 10])])",
    );
}

#[test]
fn several_results_of_one_formula_stay_as_they_were() {
    let script = "input k = 1; var ys; always ys == [0, k]
        let before = Curve([0, 1], ys); k = 2; show([before, Curve([0, 1], ys)])";
    draws_as(script, "--set k=9", "show([Curve([0, 1], [0, 1]), Curve([0, 1], [0, 2])])");
}

#[test]
fn a_response_tries_each_value_and_changes_nothing() {
    let model = "input a = 2; input b = 1; var y; always y * b == a * a; always 0 <= a <= 4
        watch y { if y != 4 and y != 2 { throw \"a handler saw a trial\" } }\n";
    let svg = run(&format!("{model}show(Response(y, a, 0..=6), Bars([1], [y]))"), "--set b=2").output();
    let plain = draw("show(Curve(0..=6, [0, 0.5, 2, 4.5, 8, nil, nil]))");
    let shares = |svg: &str| {
        let points = paths("curve", svg).remove(0);
        let share = |point: &[f64; 2]| (point[1] - points[0][1]) / (points[4][1] - points[0][1]);
        points.iter().map(|point| (100.0 * share(point)).round()).collect::<Vec<_>>()
    };
    assert_eq!((shares(&svg), shares(&plain)), (vec![0.0, 6.0, 25.0, 56.0, 100.0], shares(&svg)));
    assert!(lettering(&svg).contains("| 8 | Left out: 2 points with no answer | a | y"), "{}", lettering(&svg));
    let ring = captures(r#"class="now" cx="([\d.]+)""#, &svg)[0].parse::<f64>().unwrap();
    assert!((ring - paths("curve", &svg)[0][2][0]).abs() < 0.1);

    let between_bounds = draw(&format!("{model}show([Response(y, a), Response(x: a, y: y / 2)])"));
    assert_eq!(paths("curve", &between_bounds).iter().map(Vec::len).collect::<Vec<_>>(), [101, 101]);
    assert!(lettering(&between_bounds).ends_with("| 16 | y | y / 2 | a"), "{}", lettering(&between_bounds));
}

#[test]
fn plots_go_beside_shapes_or_where_a_layout_puts_them() {
    let corners = |script: &str| captures(r"matrix\(1 0 0 1 ([^)]*)\)", &draw(script));
    let shapes = "import Rect from \"std/geometry\"\nimport Row from \"std/layout\"\n";
    assert_eq!(corners(&format!("{shapes}show(Plot(), Rect(), Plot(), Plot(visible: false))")), ["124 -24", "124 392"]);
    assert_eq!(corners(&format!("{shapes}show(Row([Plot(width: 200), Plot()], gap: 5))")), ["0 0", "205 0"]);
}

#[test]
fn says_what_cannot_be_drawn() {
    let report = [
        "show(Curve([1, 2], [1]))",
        "show(Curve([1, \"n/a\"], [1, 2]))",
        "show(Curve(3, 4))",
        "show(Plot([1, 2]))",
        "show(Plot(width: 5))",
        "show(Plot(y_log: true, y_range: [0, 1]))",
        "show([Bars([\"a\"], [1]), Curve([1], [1])])",
        "show(Plot(Bars([\"a\"], [1]), x_log: true))",
        "show([Span(1, 0, 1), Curve([1], [1])])",
        "show(Span(\"saw\", 5, 3))",
        "show(Curve(0..1e12, sin))",
        "show(Curve([1], fn(x) = \"a\"))",
        "show(Curve([1], fn(x) = random()))",
        "show(Curve([-1], sqrt))",
        "let a = 1; show(Response(a * 2, a, [1]))",
        "input a = 1; show(Response(a * 2, a))",
        "var a = 1; show(Response(a))",
        "var a = 1; show(Trace(a))",
    ]
    .map(|script| {
        let ran = run(script, "");
        assert!(ran.status == 1 && ran.stderr.contains("main.hf:2:"), "{ran}");
        format!("{script}\n    {}\n", ran.stderr.lines().next().unwrap())
    });
    insta::assert_snapshot!(report.concat());
    run("show(Curve([1], fn(x) { while true { } }))", "--timeout 0.1").fails(1, "time limit");
}

#[test]
fn a_sweep_draws_each_variable_that_changes() {
    let model = "input price = 2; input count = 3; input plan = \"a\"; let tax = 0.5; var net; var gross
        always net == price * count; always gross == net + (if plan == \"a\" { 1 } else { 5 }); always net <= 9000";
    let desk = Desk::with(&[("m.hf", model), ("rows.csv", "price\n1\n"), ("bare.hf", "var a = 1")]);
    let report = ["price=1..5:5", "count=1,2 --sweep price=3,1,2", "plan=a,b", "price=1,10,100,1000,1e4", "price=2"]
        .map(|sweep| {
            let ran = desk.run(&format!("m.hf --svg - --sweep {sweep}"));
            format!(
                "{sweep}: status {}\n    {}\n",
                ran.status,
                lettering(&ran.stdout).replace(" | net | ", " | net\n    ")
            )
        });
    insta::assert_snapshot!(report.concat());

    let table = desk.run("m.hf --sweep price=3,1,2 --svg out.svg").output();
    assert_eq!(table, desk.run("m.hf --sweep price=3,1,2").output());
    let line = paths("curve", &fs::read_to_string(desk.0.path().join("out.svg")).unwrap()).remove(0);
    assert!(line.len() == 3 && line.is_sorted_by(|a, b| a[0] < b[0] && a[1] > b[1]), "{line:?}");
    desk.run("m.hf --batch rows.csv --svg out.svg").fails(2, "cannot be used with");
    desk.run("m.hf --sweep price=1,2 --svg - --output -").fails(2, "cannot go to the same place");
    desk.run("m.hf --sweep price=1..2:1000000000 --svg -").fails(2, "this sweep has more");
    desk.run("m.hf --sweep price=1,2 --svg m.hf").fails(2, "would overwrite the script");
    desk.run("bare.hf --sweep a=1,2 --svg -").fails(2, "no numbers but those that are swept");
}
