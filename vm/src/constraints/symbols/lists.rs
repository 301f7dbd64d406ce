//! `circuit`, `no_overlap` and `cumulative`, which mean the same inside a constraint and outside.

use holdfast_compiler::bytecode::Intrinsic;
use holdfast_runtime::expr::Function;

use crate::error::{Error, error};

/// What the solver knows a test of whole lists as.
pub fn test_of(intrinsic: Intrinsic) -> Option<Function> {
    Some(match intrinsic {
        Intrinsic::Circuit => Function::Circuit,
        Intrinsic::NoOverlap => Function::NoOverlap,
        Intrinsic::Cumulative => Function::Cumulative,
        _ => return None,
    })
}

pub fn unequal_lists(name: &str, first: usize, other: usize) -> Box<Error> {
    error!(Index, "`{name}` needs lists of one length, but these have {first} and {other} items")
}
