//! The constraint graph through its public interface, against solvers that start from scratch every time.

mod linear;
mod methods;
mod oracle;
mod program;
mod properties;
mod world;
