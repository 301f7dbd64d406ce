//! A domain's memory does not grow with its length. This is alone in its file because it counts the whole process's
//! allocations.

use std::alloc::System;

use cap::Cap;
use holdfast_vm::{Mode, Options, Source, Vm};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// The most bytes in use so far, after stating, solving, editing and questioning fifty places of this many values.
fn peak_after(values: u32) -> usize {
    let text = format!(
        "let n = {values}
        let xs = [nil for i in 0..50]
        always for x in xs {{ x in 0..n }}
        always for i in 1..50 {{ xs[i] != xs[i - 1]; xs[i] + xs[i - 1] <= n }}
        xs[7] = n - 1
        assert(xs[6] <= 1 and bounds(xs[0]) == [0, n - 1])"
    );
    let mut vm = Vm::new(Options::default());
    let source = Source { name: "domains.hf".into(), text: text.into() };
    vm.run(source, Mode::Script, &mut |_, _| Err("no imports".into())).unwrap();
    ALLOCATOR.max_allocated()
}

#[test]
fn a_million_values_take_no_more_memory_than_ten() {
    let (ten, million) = (peak_after(10), peak_after(1_000_000));
    assert!(million <= ten + ten / 20, "{million} bytes against {ten}");
}
