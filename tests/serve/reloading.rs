//! Saving a file.

use std::fs;

use crate::Site;

#[test]
fn reloads_however_the_file_is_saved() {
    let site = Site::of("var x = 1");
    let (mut page, main, spare) = (site.server.open(), site.path("main.hf"), site.path("spare"));
    fs::write(&main, "var x = 2").unwrap();
    page.until(|page| page.value("x") == "2");

    for value in ["3", "4"] {
        fs::write(&spare, format!("var x = {value}")).and_then(|()| fs::rename(&spare, &main)).unwrap();
        page.until(|page| page.value("x") == value);
    }

    fs::rename(&main, &spare).unwrap();
    page.until(|page| page.fault().starts_with("cannot read"));
    fs::write(&main, "var x = 5").unwrap();
    page.until(|page| page.value("x") == "5" && page.fault().is_empty());
}

#[test]
fn reloads_when_an_import_is_made_or_saved() {
    let site = Site::of("import size from \"sizes.hf\"");
    let mut page = site.server.open();
    assert!(page.fault().starts_with("cannot import"), "{}", page.fault());
    for value in ["1", "2"] {
        fs::write(site.path("sizes.hf"), format!("var size = {value}")).unwrap();
        page.until(|page| page.value("size") == value);
    }
}

#[test]
fn an_error_leaves_the_last_good_model_at_work() {
    let good = "import Point from \"std/geometry\"\nvar x = 100\nshow(Point(x, 0))\n";
    let site = Site::of(good);
    let mut page = site.server.open();
    let picture = page.shapes.clone();
    for (line, fault) in [("print(y)", "`y`"), ("throw \"no\"", "no"), ("show(Point(nil, 0))", "cannot draw this")] {
        fs::write(site.path("main.hf"), good.replace("100", "200") + line).unwrap();
        page.until(|page| page.view["is_loading"] == false && page.fault().contains(fault));
        assert_eq!(page.view["faults"][0]["excerpts"][0]["line"], 4);
        assert_eq!(page.shapes, picture);
    }
    page.send(serde_json::json!({"type": "edit", "path": "x", "text": "7"}));
    page.until(|page| page.value("x") == "7");
}

#[test]
fn saving_stops_a_script_that_is_still_running() {
    let site = Site::with(&[("main.hf", "while true {}")], &["--timeout", "10000"]);
    let mut page = site.server.socket();
    page.until(|page| page.view["is_loading"] == true);
    fs::write(site.path("main.hf"), "var x = 1").unwrap();
    page.until(|page| page.value("x") == "1" && page.fault().is_empty());
}

#[test]
fn reloads_when_a_folder_on_the_way_is_made_or_replaced() {
    let site = Site::of("import size from \"parts/small/sizes.hf\"");
    let mut page = site.server.open();
    let fill = |folder: &str, value: &str| {
        fs::create_dir_all(site.path(folder).join("small")).unwrap();
        fs::write(site.path(folder).join("small/sizes.hf"), format!("var size = {value}")).unwrap();
    };
    fill("parts", "1");
    page.until(|page| page.value("size") == "1");
    fill("next", "2");
    fs::rename(site.path("parts"), site.path("old")).and(fs::rename(site.path("next"), site.path("parts"))).unwrap();
    page.until(|page| page.value("size") == "2");
    fill("parts", "3");
    page.until(|page| page.value("size") == "3");
}

#[test]
fn reloads_when_the_scripts_own_folder_is_replaced() {
    let site = Site::of("var x = 1");
    let (mut page, main) = (site.server.open(), site.path("main.hf"));
    fs::remove_dir_all(main.parent().unwrap()).unwrap();
    page.until(|page| page.fault().starts_with("cannot read"));
    fs::create_dir(main.parent().unwrap()).unwrap();
    for value in ["2", "3"] {
        fs::write(&main, format!("var x = {value}")).unwrap();
        page.until(|page| page.value("x") == value);
    }
}

#[test]
fn warnings_are_shown_until_the_file_is_mended() {
    let site = Site::of("var x = 1\nx == 2\nvar y = 0");
    let mut page = site.server.open();
    assert_eq!(page.view["warnings"][0]["excerpts"][0]["marked"], "x == 2");
    fs::write(site.path("main.hf"), "var x = 1\nalways x == 2").unwrap();
    page.until(|page| page.value("x") == "2" && page.view["warnings"] == serde_json::json!([]));
}
