//! The panel of variables, and time.

use serde_json::json;

use crate::Site;

const SHOP: &str = r#"let tax = 0.25
var price = 8
var total
var name = "tea"
var stock = {"green tea": [1, 2]}
always total == price * (1 + tax)
always 0 <= price <= 20
always weak price == 8
"#;

#[test]
fn an_edit_is_an_assignment_and_marks_what_it_changes() {
    let site = Site::of(SHOP);
    let mut page = site.server.open();
    page.edit("total", " 15 ");
    assert_eq!(page.value("price"), "12");
    let marks = ["tax", "price", "total", "name"].map(|path| page.row(path)["is_changed"] == true);
    assert_eq!(marks, [false, true, true, false]);
    page.edit("name", "12");
    assert_eq!((&page.row("name")["kind"], &page.row("price")["is_changed"]), (&json!("string"), &json!(false)));
}

#[test]
fn a_refused_edit_says_why() {
    let site = Site::of(SHOP);
    let mut page = site.server.open();
    page.edit("total", "100");
    let excerpts = page.view["refusal"]["excerpts"].as_array().unwrap();
    assert_eq!(
        excerpts.iter().map(|it| &it["marked"]).collect::<Vec<_>>(),
        ["total == price * (1 + tax)", "0 <= price <= 20"]
    );
    for (path, text, saying) in [
        ("tax", "0", "is a constant"),
        ("price", "1,5", "is not a number"),
        ("price", "inf", "is not a number"),
        ("price", "", "type a value"),
        ("prize", "1", "has no `prize`"),
    ] {
        page.edit(path, text);
        assert!(page.refusal().contains(saying), "{}", page.refusal());
    }
    assert_eq!((page.value("price"), page.value("total")), ("8", "10"));
}

#[test]
fn a_slider_has_the_bounds_as_its_ends_and_stops_at_them() {
    let site = Site::of(SHOP);
    let mut page = site.server.open();
    assert_eq!(page.row("total")["bounds"], json!([0.0, 25.0]));
    page.ask(json!({"type": "slide", "path": "total", "value": 99}));
    assert_eq!((page.value("price"), page.refusal()), ("20", ""));
}

#[test]
fn a_container_opens_to_show_its_places() {
    let site = Site::of(SHOP);
    let mut page = site.server.open();
    assert_eq!(page.value("stock[\"green tea\"]"), "2 items");
    page.ask(json!({"type": "expand", "path": "stock[\"green tea\"]", "open": true}));
    page.edit("stock[\"green tea\"][1]", "5");
    assert_eq!((page.value("stock[\"green tea\"][1]"), &page.row("stock")["is_changed"]), ("5", &json!(true)));
    page.ask(json!({"type": "expand", "path": "stock", "open": false}));
    assert_eq!(page.value("stock[\"green tea\"]"), "no such row");
}

#[test]
fn a_selection_is_explained_again_after_each_change() {
    let site = Site::of(SHOP);
    let mut page = site.server.open();
    page.ask(json!({"type": "select", "path": "price"}));
    page.edit("total", "15");
    let selection = &page.view["selection"];
    assert!(selection["explanation"].as_str().unwrap().starts_with("price is 12, set by `total =="), "{selection}");
    let remarks: Vec<_> = selection["constraints"].as_array().unwrap().iter().map(|it| &it["remark"]).collect();
    assert_eq!(remarks, ["required", "required", "weak, not met"]);
}

#[test]
fn time_passes_until_the_model_fails() {
    let site = Site::of("var x = 0\nalways der(x) == 10\nwhen x >= 1 { throw \"far enough\" }");
    let mut page = site.server.open();
    assert_eq!(page.view["time"], 0.0);
    page.send(json!({"type": "play", "playing": true}));
    page.until(|page| page.refusal() == "far enough");
    assert!((page.view["time"].as_f64().unwrap() - 0.1).abs() < 1e-6);
    assert_eq!(page.view["is_playing"], false);
}
