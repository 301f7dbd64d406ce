//! What a drag moves, and where to.

use serde_json::{Value as Json, json};

use crate::Site;
use crate::client::Page;

const IMPORTS: &str = r#"
import Anchor, Circle, Line, Path, Point, Rect, distance, on_circle, on_line from "std/geometry"
import Row, inside from "std/layout"
"#;

fn open(script: &str) -> (Site, Page) {
    let site = Site::of(&format!("{IMPORTS}{script}"));
    let page = site.server.open();
    assert_eq!(page.fault(), "");
    (site, page)
}

impl Page {
    #[track_caller]
    pub fn drag(&mut self, shape: usize, grip: Json, (dx, dy): (f64, f64)) {
        self.send(json!({"type": "grab", "shape": shape, "grip": grip}));
        for step in 1..=8 {
            self.ask(json!({"type": "drag", "dx": dx * f64::from(step) / 8.0, "dy": dy * f64::from(step) / 8.0}));
            assert_eq!(self.refusal(), "");
        }
        self.ask(json!({"type": "release"}));
    }

    #[track_caller]
    pub fn assert_drawn(&self, shape: usize, attributes: &str) {
        assert!(self.shapes[shape].contains(&attributes.replace('\'', "\"")), "{}", self.shapes[shape]);
    }
}

#[test]
fn a_point_goes_to_the_nearest_place_that_it_may() {
    let (_site, mut page) = open(
        "let p = Point(100, 0); let q = Point(0, 0)
        always on_circle(p, Circle(Point(0, 0), 100)?) and on_line(q, Line(Point(0, 0), Point(1, 1))?)
        show(p, q)",
    );
    page.drag(0, json!("whole"), (-220.0, 160.0));
    page.assert_drawn(0, "cx='-60' cy='80'");
    page.drag(1, json!("whole"), (100.0, 0.0));
    page.assert_drawn(1, "cx='50' cy='50'");
}

#[test]
fn a_rectangle_keeps_its_size_at_a_bound_unless_an_edge_is_held() {
    let (_site, mut page) = open("let box = Rect(0, 0, 100, 80); always box.right <= 150; show(box)");
    page.drag(0, json!("whole"), (400.0, 30.0));
    page.assert_drawn(0, "x='50' y='30' width='100' height='80'");
    page.drag(0, json!({"edges": [-1, 1]}), (400.0, 20.0));
    page.assert_drawn(0, "x='150' y='30' width='0' height='100'");
}

#[test]
fn a_drag_stops_short_of_a_check_and_of_a_bound_that_it_only_feeds() {
    let (_site, mut page) = open(
        "let p = Point(0, 0); let q = Point(0, 0); var shadow = 0
        always p.x < 70 and shadow == q.x? and shadow <= 30
        show(p, q)",
    );
    for (shape, name, limit) in [(0, "p", 70.0), (1, "q", 30.0)] {
        page.ask(json!({"type": "expand", "path": name, "open": true}));
        page.drag(shape, json!("whole"), (100.0, 0.0));
        let x: f64 = page.value(&format!("{name}.x")).parse().unwrap();
        assert!((limit - 0.5..=limit).contains(&x), "{name} stopped at {x}");
    }
}

#[test]
fn a_row_moves_as_one_by_whichever_item_it_is_held() {
    let (_site, mut page) = open("show(Row([Rect(), Rect(), Rect()]))");
    for item in [2, 0, 1] {
        page.drag(item, json!("whole"), (10.0, 20.0));
    }
    page.assert_drawn(0, "x='30' y='60' width='100'");
    page.assert_drawn(2, "x='250' y='60' width='100'");
}

#[test]
fn each_grip_moves_its_own_part() {
    let (_site, mut page) = open("show(Line(), Circle(), Path([Point(0, 0), Point(9, 9)]), Anchor(5, 5))");
    page.drag(0, json!({"point": 1}), (0.0, 40.0));
    page.drag(0, json!("whole"), (1.0, 1.0));
    page.assert_drawn(0, "x1='1' y1='1' x2='101' y2='41'");
    page.drag(1, json!("radius"), (25.0, 99.0));
    page.assert_drawn(1, "cx='0' cy='0' r='75'");
    page.drag(2, json!({"point": 0}), (3.0, 4.0));
    page.assert_drawn(2, "points='3,4 9,9'");
    page.drag(3, json!("whole"), (50.0, 50.0));
    page.assert_drawn(3, "cx='5' cy='5'");
}

#[test]
fn a_grip_that_is_not_there_moves_nothing() {
    let (_site, mut page) = open("show(Line())");
    for (shape, grip) in [(9, json!("whole")), (0, json!("radius")), (0, json!({"point": u64::MAX}))] {
        page.send(json!({"type": "grab", "shape": shape, "grip": grip}));
        page.send(json!({"type": "drag", "dx": 5, "dy": 5}));
        page.ask(json!({"type": "release"}));
        page.assert_drawn(0, "x1='0' y1='0' x2='100' y2='0'");
    }
}

#[test]
fn a_small_drawing_is_dragged_in_its_own_units() {
    let (_site, mut page) = open("let p = Point(2, 0); show(Point(0, 0), p)");
    page.drag(1, json!("whole"), (280.0, 0.0));
    assert_eq!(page.value("p"), "Point (3, 0)");
}

#[test]
fn steps_that_have_been_overtaken_are_left_out() {
    // The first step holds up the script until the test lets it go on.
    let site = Site::with(&[("main.hf", ""), ("gate", "shut")], &["--timeout", "10000"]);
    let gate = format!("{:?}", site.path("gate"));
    let script = format!(
        "{IMPORTS}let p = Point(0, 0); var steps = 0; show(p)
        watch p.x {{ steps += 1; while read_text({gate}) != \"open\" {{}} }}"
    );
    let mut page = site.server.open();
    std::fs::write(site.path("main.hf"), script).unwrap();
    page.until(|page| page.value("steps") == "0");
    page.send(json!({"type": "grab", "shape": 0, "grip": "whole"}));
    (1..=500).for_each(|dx| page.send(json!({"type": "drag", "dx": dx, "dy": 0})));
    // The answer to a ping shows that the server has read all before it.
    page.socket.send(tungstenite::Message::Ping(Default::default())).unwrap();
    while !page.socket.read().unwrap().is_pong() {}
    std::fs::write(site.path("gate"), "open").unwrap();
    page.until(|page| page.value("p") == "Point (500, 0)");
    assert!(["1", "2"].contains(&page.value("steps")), "{}", page.value("steps"));
}
