//! A dropped VM gives back every byte. This is alone in its file because it counts the whole process's allocations.

use std::alloc::System;

use cap::Cap;
use holdfast_vm::{Data, Effects, Mode, Options, Source, Vm};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

const SCRIPT: &str = r#"
class Node { var next; let items = [{"key": 0..3}]; fn me() = self; init { next = self } }
let nodes = [Node() for i in 0..30_000]
let long = (0..1000).join(", ")
var kept = [nodes[0].me, fn() = nodes, host()]
try { throw long } catch e { kept.push(e) }
var a = 1; var b
try { always b == a * 2; for i in 0..100 { a = i } } catch e {}
fn deep() = deep()
deep()
"#;

fn run_and_drop() {
    let mut vm = Vm::new(Options::default());
    let owned = Data::from(vec!["held by the function"]);
    vm.register("host", 0..=0, Effects::Pure, move |_| Ok(owned.clone()));
    let source = Source { name: "leaks.hf".into(), text: SCRIPT.into() };
    let error = vm.run(source, Mode::Script, &mut |_, _| Err("no imports".into())).unwrap_err();
    assert_eq!(error.message, "calls are nested too deeply");
}

#[test]
fn a_dropped_vm_frees_all_its_memory() {
    // The first run pays for what the process sets up once.
    run_and_drop();
    let before = ALLOCATOR.allocated();
    run_and_drop();
    assert_eq!(ALLOCATOR.allocated(), before);
}
