//! An incremental constraint solver: SkyBlue propagation with linear, nonlinear and finite cells.

#![forbid(unsafe_code)]

pub mod cell;
pub mod expr;
