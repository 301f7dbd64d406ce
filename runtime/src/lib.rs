//! An incremental constraint solver: SkyBlue propagation, with cells for what propagation cannot do.
//!
//! The solver knows variables and constraints, and a [`Host`] holds the values. It meets the required constraints, and
//! then each preference and each variable's wish to keep its value, strongest first, as nearly as it can.
//!
//! ```
//! use holdfast_runtime::expr::{Binary, Expr};
//! use holdfast_runtime::{Age, Constraint, Host, Numbers, Relation, Solver};
//!
//! let (mut solver, mut values) = (Solver::default(), Numbers::default());
//! let [price, count, total] = [0, 1, 2].map(|age| solver.add_variable(Age(age, 0)));
//! values.set(price, 4.0);
//! values.set(count, 3.0);
//!
//! // Slot 0 times slot 1 equals slot 2.
//! let mut equation = Expr::default();
//! let [a, b, c] = [0, 1, 2].map(|slot| equation.slot(slot));
//! let product = equation.binary(Binary::Mul, a, b);
//! equation.binary(Binary::Eq, product, c);
//! solver.state(Constraint::new(Relation::Holds(equation), [price, count, total]), &mut values)?;
//! assert_eq!(values.get(total), 12.0);
//!
//! solver.assign(&[(total, 20.0)], &mut values)?;
//! assert_eq!(values.get(count), 5.0);
//! # Ok::<(), holdfast_runtime::Failure>(())
//! ```

#![forbid(unsafe_code)]

pub mod analysis;
#[doc(hidden)]
pub mod cell;
mod constraint;
mod dangling;
mod execute;
pub mod expr;
mod failure;
mod graph;
mod host;
mod inputs;
mod inspect;
mod invert;
#[doc(hidden)]
pub mod motion;
mod planner;
mod plans;
mod regions;
mod solver;
mod strength;

pub use cell::{Comparator, FIRST_SYMBOL, SYMBOL_STEP, Stop};
pub use constraint::{Constraint, Operand, Relation};
pub use execute::{Recipe, Step};
pub use failure::{Conflict, Failure};
pub use graph::{ConstraintId, RegionId, VariableId};
pub use host::{Host, Numbers, Run};
pub use inspect::Solutions;
pub use plans::{Plan, PlanId};
pub use regions::Diagnosis;
pub use solver::{Solver, Stats, Transaction};
pub use strength::{Age, MEDIUM, Rank, Strength};
