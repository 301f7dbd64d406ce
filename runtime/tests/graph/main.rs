//! The constraint graph through its public interface, against solvers that start from scratch every time.

mod analysis;
mod cycles;
mod following;
mod inputs;
mod linear;
mod methods;
mod oracle;
mod program;
mod properties;
mod reads;
mod scale;
mod tangles;
mod world;
