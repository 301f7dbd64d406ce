//! The VM as a Rust program uses it: values in and out, host functions, sessions and stops.

use std::io::{self, Write};
use std::time::Duration;

use holdfast_vm::{Data, Effects, Error, ErrorKind, Mode, Options, Source, Vm};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn source(text: &str) -> Source {
    Source { name: "test.hf".into(), text: text.into() }
}

fn evaluate(vm: &mut Vm, text: &str) -> Result<Data, Box<Error>> {
    vm.evaluate(source(text), &mut |_, _| Err("no imports".into()))
}

fn loaded(options: Options, text: &str) -> Vm {
    let mut vm = Vm::new(options);
    evaluate(&mut vm, text).unwrap();
    vm
}

fn stressed(text: &str) -> Vm {
    loaded(Options { collect_always: true, ..Options::default() }, text)
}

fn data() -> impl Strategy<Value = Data> {
    let leaf = prop_oneof![
        Just(Data::Nil),
        any::<bool>().prop_map(Data::Bool),
        any::<f64>().prop_map(Data::Number),
        ".{0,8}".prop_map(Data::String),
    ];
    leaf.prop_recursive(4, 32, 4, |inner| {
        let entries = prop::collection::btree_map("[a-c]{0,2}", inner.clone(), 0..4);
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Data::List),
            entries.prop_map(|map| Data::Map(map.into_iter().map(|(key, value)| (key.into(), value)).collect())),
            inner.prop_map(|item| Data::Object { class: "Holder".into(), fields: vec![("item".into(), item)] }),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn data_survives_a_trip_through_a_script_and_a_host_function(value in data()) {
        let mut vm = stressed("class Holder { let item }");
        vm.register("echo", 1..=1, Effects::Pure, |arguments| Ok(arguments[0].clone()));
        evaluate(&mut vm, "fn relay(x) = echo(x)").unwrap();
        prop_assert_eq!(vm.call("relay", std::slice::from_ref(&value)).unwrap(), value);
    }

    #[test]
    fn sorting_by_a_function_is_stable(numbers in prop::collection::vec(0..100, 0..40)) {
        let mut vm = stressed("fn by_tens(xs) { xs.sort(fn(a, b) = floor(a / 10) < floor(b / 10)); return xs }");
        let mut expected = numbers.clone();
        expected.sort_by_key(|number| number / 10);
        prop_assert_eq!(vm.call("by_tens", &[numbers.into()]).unwrap(), expected.into());
    }
}

#[test]
fn lists_and_reads_the_top_level() {
    let mut vm = stressed("var width = 2; fn area() = 0; let names = [\"a\"]");
    let variables: Vec<_> = vm.variables().into_iter().map(|variable| (variable.name, variable.is_var)).collect();
    assert_eq!(variables, [("width".into(), true), ("names".into(), false)]);
    assert_eq!(vm.global("names").unwrap(), vec!["a"].into());
    assert_eq!(vm.global("widht").unwrap_err().help.as_deref(), Some("did you mean `width`?"));
    assert_eq!(vm.call("area", &[Data::Nil]).unwrap_err().kind, ErrorKind::Type);
}

#[test]
fn a_copy_stops_at_an_object_that_it_is_inside() {
    let mut vm = stressed("class Node { var next }; let node = Node(); node.next = node; let xs = []; xs.push(xs)");
    assert_eq!(vm.global("node").unwrap().get("next"), Some(&Data::Opaque("Node(...)".into())));
    assert_eq!(vm.global("xs").unwrap_err().kind, ErrorKind::Limit);
}

#[test]
fn a_script_catches_the_error_of_a_host_function() {
    let mut vm = stressed("");
    vm.register("open", 1..=1, Effects::Impure, |_| Err(Error::new(ErrorKind::Io, "no such file")));
    vm.register_constant("args", &vec!["in.txt"].into()).unwrap();
    let caught = evaluate(&mut vm, "var caught; try { open(args[0]) } catch e { caught = str(e) }; caught");
    assert_eq!(caught.unwrap(), "io error: no such file".into());
    assert_eq!(evaluate(&mut vm, "open()").unwrap_err().message, "`open` takes 1 argument, but was given 0");
}

#[test]
fn a_session_goes_on_after_errors() {
    let mut vm = stressed("var count = 1");
    let error = evaluate(&mut vm, "print(cuont)\nprint(other)").unwrap_err();
    assert_eq!((error.kind, error.others.len()), (ErrorKind::Compile, 1));
    let error = evaluate(&mut vm, "count += 1; count / 0").unwrap_err();
    assert_eq!(vm.program().text(error.span.unwrap()), "count / 0");
    let shown = vm.run(source("\"{count}\""), Mode::Repl, &mut |_, _| Err("no imports".into()));
    assert_eq!(shown.unwrap().as_deref(), Some("\"2\""));
}

/// Runs `work` inside a `try` that starts it again, so only a stop that cannot be caught ends it.
fn stop_of(vm: &mut Vm, work: &str) -> ErrorKind {
    let kind = evaluate(vm, &format!("while true {{ try {{ {work} }} catch e {{}} }}")).unwrap_err().kind;
    vm.set_timeout(None);
    assert_eq!(evaluate(vm, "[1, 2].map(str).join()").unwrap(), "12".into(), "after {work}");
    kind
}

const ENDLESS: [&str; 5] = [
    "while true {}",
    "sum(0..1e15)",
    "fn twice(n) = if n == 0 { 0 } else { twice(n - 1) + twice(n - 1) }; twice(99)",
    "var a = []; for i in 0..99 { a = [a, a] }; a == a",
    "var a = []; for i in 0..99 { a = [a, a] }; [a, a].sort()",
];

#[test]
fn a_timeout_stops_any_work() {
    for work in ENDLESS {
        let mut vm = Vm::new(Options { timeout: Some(Duration::from_millis(10)), ..Options::default() });
        assert_eq!(stop_of(&mut vm, work), ErrorKind::Timeout, "{work}");
    }
}

#[test]
fn an_interrupt_stops_any_work() {
    for work in ENDLESS {
        let mut vm = Vm::new(Options::default());
        let interrupter = vm.interrupter();
        std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(10));
            interrupter.interrupt();
        });
        assert_eq!(stop_of(&mut vm, work), ErrorKind::Interrupted, "{work}");
    }
}

#[test]
fn the_memory_limit_stops_any_growth() {
    for work in [
        "let xs = []; while true { xs.push(1) }",
        "var chain; while true { chain = [chain] }",
        "var text = \"x\"; while true { text += text }",
        "let m = {}; for i in 0..1e9 { m[i] = i }",
        "var a = []; for i in 0..99 { a = [a, a] }; str(a)",
        "let xs = [i for i in 0..9999]; xs.map(fn(x) = xs.slice(0))",
    ] {
        let mut vm = Vm::new(Options { max_memory: Some(4 << 20), ..Options::default() });
        assert_eq!(stop_of(&mut vm, work), ErrorKind::Memory, "{work}");
    }
}

#[test]
fn a_script_can_free_memory_after_it_ran_out() {
    let mut vm = loaded(Options { max_memory: Some(4 << 20), ..Options::default() }, "var kept = []");
    assert_eq!(evaluate(&mut vm, "while true { kept.push([1]) }").unwrap_err().kind, ErrorKind::Memory);
    evaluate(&mut vm, "kept = nil").unwrap();
    assert_eq!(evaluate(&mut vm, "len([[i] for i in 0..20_000])").unwrap(), 20_000.into());
}

#[test]
fn garbage_does_not_count_against_the_memory_limit() {
    let mut vm = Vm::new(Options { max_memory: Some(1 << 20), ..Options::default() });
    let total = evaluate(&mut vm, "sum((0..2000).map(fn(i) = len([\"{j}\" for j in 0..100])))");
    assert_eq!(total.unwrap(), 200_000.into());
}

#[test]
fn a_closed_output_stops_the_script() {
    struct Closed;
    impl Write for Closed {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::BrokenPipe.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut vm = Vm::new(Options::default());
    vm.set_output(Closed);
    assert_eq!(stop_of(&mut vm, "print(1)"), ErrorKind::Output(io::ErrorKind::BrokenPipe));
}

#[test]
fn runaway_recursion_is_safe_on_a_small_stack() {
    let recurse = || evaluate(&mut Vm::new(Options::default()), "fn f(x) = [x].map(f); f(1)").unwrap_err().kind;
    let thread = std::thread::Builder::new().stack_size(128 << 10).spawn(recurse);
    assert_eq!(thread.unwrap().join().unwrap(), ErrorKind::Limit);
}
