//! What a Rust host can do to a script without harming it: outlast its lists and objects, and panic.
#![forbid(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};

use holdfast::{Data, Effects, Script};

#[test]
fn what_if_survives_the_growth_of_a_list() {
    let mut script = Script::default();
    script.run("m.hf", "let xs = [0 for i in 0..131072]\nfn grow() { for i in 0..1000000 { xs.push(0) } }").unwrap();
    for value in 10..13 {
        script.what_if(&[("xs[0]", value.into())], &[], &["xs[0]"]).unwrap();
    }
    script.call("grow", &[]).unwrap();
    assert_eq!(script.what_if(&[("xs[0]", 99.into())], &[], &["xs[0]"]).unwrap(), [99.into()]);
}

#[test]
fn a_handle_stays_with_its_key() {
    let mut script = Script::default();
    script.run("m.hf", r#"let prices = {"bun": 1, "tea": 2, "cake": 3}"#).unwrap();
    let tea = script.place("prices.tea").unwrap();
    script.run("n.hf", r#"prices.remove("bun")"#).unwrap();
    script.set(tea, 99).unwrap();
    assert_eq!((script.get("prices.tea").unwrap(), script.get("prices.cake").unwrap()), (99.into(), 3.into()));
}

#[test]
fn a_script_is_usable_after_a_host_function_panics() {
    let mut script = Script::default();
    script.register("fragile", 1..=1, Effects::Pure, |arguments| {
        assert_ne!(arguments[0].as_number(), Some(2.0), "a fault in the host");
        Ok(Data::Number(10.0 * arguments[0].as_number().unwrap()))
    });
    script.run("m.hf", "var a = 1; var b; always b == fragile(a)").unwrap();
    let outcome = catch_unwind(AssertUnwindSafe(|| script.set("a", 2)));
    assert!(!matches!(outcome, Ok(Ok(()))));
    script.set("a", 3).unwrap();
    assert_eq!(script.get("b").unwrap(), 30.into());
}

#[test]
fn what_if_survives_the_collection_of_its_places() {
    let mut script = Script::default();
    script.run("m.hf", "class P { var x = 0 }\nvar p = P()\nvar xs = [0]\nfn renew() { p = P(); xs = [0] }").unwrap();
    for round in 0..20 {
        for path in ["p.x", "p.x", "p.x", "xs[0]", "xs[0]", "xs[0]"] {
            assert_eq!(script.what_if(&[(path, round.into())], &[], &[path]).unwrap(), [round.into()]);
        }
        script.call("renew", &[]).unwrap();
        script.stats();
    }
}

#[test]
fn a_handle_on_a_removed_key_is_an_error_until_the_key_returns() {
    let mut script = Script::default();
    script.run("m.hf", r#"let prices = {"tea": 2, "cake": 3}"#).unwrap();
    let tea = script.place("prices.tea").unwrap();
    script.run("n.hf", r#"prices.remove("tea")"#).unwrap();
    assert_eq!(script.set(tea, 99).unwrap_err().kind, holdfast::ErrorKind::Index);
    script.run("o.hf", r#"prices["tea"] = 4"#).unwrap();
    assert_eq!((script.get(tea).unwrap(), script.get("prices.cake").unwrap()), (4.into(), 3.into()));
}

#[test]
fn a_script_is_usable_after_its_output_panics() {
    struct Fragile;
    impl std::io::Write for Fragile {
        fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
            panic!("a fault in the host")
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let mut script = Script::default();
    script.set_output(Fragile);
    script.run("m.hf", "var a = 1; fn go() { during a == 5 { try { print(a) } catch e { } } }").unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| script.call("go", &[]))).is_err());
    script.set("a", 3).unwrap();
    assert_eq!(script.get("a").unwrap(), 3.into());
}
