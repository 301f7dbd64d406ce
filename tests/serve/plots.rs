//! Plots on the live page.

use serde_json::json;

use crate::Site;

#[test]
fn a_plot_follows_the_slider_of_an_input() {
    let model = |gain| {
        Site::of(&format!(
            "import Curve, Response from \"std/plot\"
            input gain = {gain}; input x = 1; var y; var ys
            always {{ 1 <= gain <= 50; y == gain * x ** 2; ys == [gain * i for i in 0..5] }}
            show(Response(y, x, 0..5), Curve(0..5, ys))"
        ))
    };
    let (site, other) = (model(1), model(50));
    let mut page = site.server.open();
    assert_eq!(page.row("gain")["bounds"], json!([1.0, 50.0]));
    let before = page.shapes.clone();
    page.ask(json!({"type": "slide", "path": "gain", "value": 80}));
    assert_eq!((page.value("y"), page.refusal()), ("50", ""));
    assert_eq!(page.shapes, other.server.open().shapes);
    assert!(before[0] != page.shapes[0] && before[1] != page.shapes[1]);
}

#[test]
fn the_scatter_plot_keeps_its_data_however_it_is_dragged() {
    const ACROSS: usize = 0;
    let site = Site::of(include_str!("../../examples/scatter_plot.hf"));
    let mut page = site.server.open();
    let last_mark = page.shapes.len() - 1;
    let ends_at = |page: &crate::Page, label: &str| assert!(page.shapes[10].contains(label), "{}", page.shapes[10]);

    page.drag(ACROSS, json!("whole"), (40.0, 30.0));
    page.assert_drawn(last_mark, "cx='400' cy='-216'");
    page.drag(ACROSS, json!({"point": 1}), (200.0, 0.0));
    page.assert_drawn(last_mark, "cx='580' cy='-216'");
    ends_at(&page, ">10<");

    page.drag(last_mark, json!("whole"), (-270.0, 108.0));
    page.assert_drawn(ACROSS, "x1='40' y1='40'");
    page.assert_drawn(last_mark - 8, "cx='70' cy='-24'");
    ends_at(&page, ">20<");
}
