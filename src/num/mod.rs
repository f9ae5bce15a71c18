//! Numbers that say how far they can be trusted: rationals, floats, estimates and polynomials.

mod arithmetic;
mod curves;
mod display;
mod estimate;
mod functions;
mod matrix;
mod number;
mod polynomial;
mod pool;
mod ring;

pub(crate) use curves::least_squares;
pub(crate) use display::decimal;
pub(crate) use estimate::Estimate;
pub use matrix::Matrix;
pub use number::{Method, Number};
pub(crate) use polynomial::Polynomial;
pub(crate) use pool::{Pooling, pool};
pub(crate) use ring::{
    Floats, IntegerPolynomial, IntegerPolynomials, LONGEST_SUM, Modular, Powers, Reconstruction,
    Ring,
};
