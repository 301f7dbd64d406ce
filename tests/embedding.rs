//! The library, as a host uses it.

use std::time::Duration;
use std::{fs, io, thread};

use holdfast::{Data, Effects, ErrorKind, FileAccess, Options, Script};

#[path = "../examples/embed.rs"]
#[allow(dead_code, reason = "its `main` is for `cargo run`")]
mod example;

fn loaded(options: Options, source: &str) -> Script {
    let mut script = Script::new(options);
    script.set_output(io::sink());
    script.run("main.hf", source).unwrap();
    script
}

#[test]
fn the_example_gives_its_answers() {
    let mut printed = Vec::new();
    example::run(&mut printed).unwrap();
    insta::assert_snapshot!(String::from_utf8(printed).unwrap());
}

#[test]
fn a_path_reaches_fields_items_and_entries() {
    let source = r#"class P { var x = 1 }; var all = {"a b": [P(), P()], "c": 2, 3: 4}"#;
    let mut script = loaded(Options { collect_always: true, ..Options::default() }, source);
    script.set(r#"all["a b"][-1].x"#, vec!["new"]).unwrap();
    assert_eq!(script.get(r#"all["a b"][1].x[0]"#).unwrap(), "new".into());
    assert_eq!((script.get("all.c").unwrap(), script.get("all[3]").unwrap()), (2.into(), 4.into()));
    for path in
        ["", "al", "all.", "all[", "all[x]", "all.c.d", "all.c[0]", "all[\"a b\"][2]", "all[\"a b\"][0.5]", "P.x"]
    {
        let kind = script.get(path).unwrap_err().kind;
        assert!(matches!(kind, ErrorKind::Type | ErrorKind::Index), "{path}: {kind:?}");
    }
}

#[test]
fn a_handle_stays_with_its_object_and_is_refused_elsewhere() {
    let source = "class P { var x = 1; var y; always y == x * 2 }; var p = P(); let xs = [1]; let k = 1
        fn change() { p = P(); xs.pop() }";
    let options = Options { collect_always: true, ..Options::default() };
    let (mut script, mut other) = (loaded(options.clone(), source), loaded(options, source));
    let [x, y, item] = ["p.x", "p.y", "xs[0]"].map(|path| script.place(path).unwrap());
    script.call("change", &[]).unwrap();
    script.set(x, 5).unwrap();
    assert_eq!((script.get(y).unwrap(), script.get("p.y").unwrap()), (10.into(), 2.into()));
    assert_eq!(script.set(item, 1).unwrap_err().kind, ErrorKind::Index);
    assert!(script.set("k", 2).unwrap_err().message.contains("constant"));
    other.place("p.x").unwrap();
    assert_eq!(other.set(x, 1).unwrap_err().message, "that place is of another script");
}

#[test]
fn a_path_keeps_nothing_alive() {
    let source = "class P { var x = 1; always x >= 0 }; var p; fn renew() { p = P() }";
    let mut script = loaded(Options::default(), source);
    for _ in 0..50 {
        script.call("renew", &[]).unwrap();
        script.set("p.x", 2).unwrap();
    }
    assert!(script.stats().contains(&("live_constraints", 1)));
}

#[test]
fn a_number_that_is_not_finite_is_refused_by_a_constrained_place() {
    let mut script = loaded(Options::default(), "var a = 1; var b; always b == a; for i in 0..50 { a = i }");
    for number in [f64::NAN, -f64::NAN, f64::from_bits(u64::MAX), f64::INFINITY] {
        assert_eq!(script.set("a", number).unwrap_err().kind, ErrorKind::Unsolved);
        assert_eq!(script.what_if(&[("a", number.into())], &[], &["b"]).unwrap_err().kind, ErrorKind::Unsolved);
    }
    assert_eq!(script.get("b").unwrap(), 49.into());
}

#[test]
fn an_error_is_data() {
    let mut script = loaded(Options::default(), "var a = 1\nalways a <= 3\nfn grow() { a += 5 }");
    let error = script.call("grow", &[]).unwrap_err();
    let labels: Vec<_> = error.labels.iter().map(|(at, label)| (at.position(), at.text(), label.as_str())).collect();
    assert_eq!(labels[0], ((2, 8), "a <= 3", "a is 6: off by 3"));
    assert_eq!((error.trace[0].function.as_str(), error.notes[0].as_str()), ("grow", "`a` can be at most 3"));
    assert_eq!(error.to_string(), "main.hf:3:13: conflict error: `a` cannot be 6 without breaking a constraint");
    let _: Box<dyn std::error::Error + Send + Sync> = error.into();
}

#[test]
fn a_script_has_only_the_files_that_it_is_given() {
    let desk = tempfile::tempdir().unwrap();
    let folder = desk.path().join("granted");
    fs::create_dir(&folder).unwrap();
    [folder.join("in.hf"), desk.path().join("out.hf")].iter().for_each(|path| fs::write(path, "let k = 1").unwrap());
    let outside = desk.path().join("out.hf");
    let attempts = [
        r#"read_text("in.hf")"#,
        r#"import k from "in.hf""#,
        r#"write_text("new.txt", "")"#,
        r#"read_text("../out.hf")"#,
        r#"import k from "../out.hf""#,
        r#"write_text("../new.txt", "")"#,
        &format!("read_csv({outside:?})"),
    ];
    let allowed = |files: FileAccess| {
        let run = |source| Script::new(Options { files: files.clone(), ..Options::default() }).run("main.hf", source);
        attempts.map(|source| run(source).is_ok())
    };
    assert_eq!(allowed(FileAccess::None), [false; 7]);
    assert_eq!(allowed(FileAccess::Read(folder.clone())), [true, true, false, false, false, false, false]);
    assert_eq!(allowed(FileAccess::ReadWrite(folder)), [true, true, true, false, false, false, false]);
    assert!(!desk.path().join("new.txt").exists());
}

const KEPT: &str = "var a = 1; var b; always b == a * 2";

/// The script must be as `KEPT` left it.
#[track_caller]
fn assert_still_works(script: &mut Script) {
    script.set("b", 8).unwrap();
    assert_eq!(script.get("a").unwrap(), 4.into());
}

#[test]
fn every_kind_of_long_work_meets_the_timeout() {
    let tangle = "5 * v[i] + v[(i * 7919 + 1) % n] + v[(i * i + 3) % n]";
    let sources = [
        "let v = [(i * 7919) % 1000003 for i in 0..1500000]; while true { v.sort(); v.reverse() }".into(),
        format!(
            "let n = 30000; let v = [0 for i in 0..n]; always for i in 0..n {{ {tangle} + v[(i * 31 + 7) % n] == i }}"
        ),
        format!("let n = 9000; let v = [1 for i in 0..n]; always for i in 0..n {{ sin({tangle}) * v[i] == i % 7 }}"),
        "let v = [0 for i in 0..40]
         always for i in 0..40 { 0 <= v[i] <= 99; for j in 0..i { v[i] >= v[j] + sqrt(i) or v[j] >= v[i] + pi } }"
            .into(),
        "let v = [nil for i in 0..20]
         always { for i in 0..20 { v[i] in 1..20 }; for i in 0..20 { for j in 0..i { (v[i] - v[j]) % 50 != 0 } } }"
            .into(),
        "let v = [nil for i in 0..12]; always for i in 0..12 { v[i] in 0..99 }; for s in solutions(v) { }".into(),
        "fn spin(x) { while true { } }; var c; always c == spin(a)".into(),
    ];
    for source in sources {
        let mut script = loaded(Options { timeout: Some(Duration::from_millis(500)), ..Options::default() }, KEPT);
        let error = script.run("long.hf", &format!("{source}; while true {{ }}")).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Timeout, "{source}");
        assert_still_works(&mut script);
    }
}

#[test]
fn each_call_has_a_timeout_of_its_own() {
    let mut script = Script::new(Options { timeout: Some(Duration::from_millis(300)), ..Options::default() });
    script.register("rest", 0..=0, Effects::Impure, |_| {
        thread::sleep(Duration::from_millis(10));
        Ok(Data::Nil)
    });
    script.run("main.hf", "fn short() { rest(); for i in 0..3 { } }; fn long() { while true { } }").unwrap();
    for _ in 0..2 {
        (0..40).for_each(|_| _ = script.call("short", &[]).unwrap());
        assert_eq!(script.call("long", &[]).unwrap_err().kind, ErrorKind::Timeout);
    }
}

#[test]
fn every_kind_of_growth_meets_the_memory_limit() {
    let growths = [
        "fn deep(n) = 1 + deep(n + 1); deep(0)",
        "let v = [0]; for i in 1..1e9 { v.push(0); always v[i] == v[i - 1] + 1 }",
        "let v = [0 for i in 0..500]; for k in 0..400 { always weak sum(v) * 2 <= k + 1 }",
        "let v = [0 for i in 0..5000]; for k in 0..200 { watch sum(v) { } }",
        "let v = [0 for i in 0..5000]; fn f() { return sum(v) }
         let r = [0 for k in 0..200]; for k in 0..200 { always r[k] == f() }",
        r#"var s = "[],"; for i in 0..17 { s += s }; parse_json("[" + s + "1]")"#,
    ];
    for growth in growths {
        let mut script = loaded(Options { max_memory: Some(2 << 20), ..Options::default() }, KEPT);
        let error = script.run("big.hf", &format!("fn grow() {{ {growth} }}; try {{ grow() }} catch e {{ }}"));
        assert_eq!(error.map_err(|error| error.kind), Err(ErrorKind::Memory), "{growth}");
        assert_still_works(&mut script);
    }
}

#[test]
fn another_thread_can_stop_it() {
    let mut script = loaded(Options::default(), KEPT);
    let interrupter = script.interrupter();
    thread::spawn(move || interrupter.interrupt());
    let error = script.run("spin.hf", "while true { try { while true { } } catch e { } }").unwrap_err();
    assert_eq!(error.kind, ErrorKind::Interrupted);
    assert_still_works(&mut script);
}

#[test]
fn only_draw_runs_the_formulas_of_a_plot() {
    let mut script = loaded(Options::default(), "import Curve from \"std/plot\"; let c = Curve([1], [2]); show(c)");
    let of_data = script.svg().unwrap();
    script.run("more.hf", "c.ys = fn(x) = 2 * x").unwrap();
    assert!(script.svg().unwrap_err().help.as_ref().unwrap().contains("Script::draw"));
    assert_eq!(script.draw().unwrap(), of_data);
}

#[test]
fn the_standard_library_does_not_see_the_hosts_names() {
    let mut script = Script::default();
    script.register("text_width", 1..=1, Effects::Pure, |_| Ok(7.into()));
    let source = r#"import Text from "std/geometry"; let both = [text_width("W"), Text("W", size: 2048).width()]"#;
    script.run("main.hf", source).unwrap();
    assert_eq!(script.get("both").unwrap(), vec![7, 1933].into());
}
