//! How often does a circuit give a wrong result, and why?

mod budget;
mod circuit;
mod diag;
mod engine;
mod logic;
mod num;

pub use budget::{Budget, Observer};
pub use circuit::{Circuit, Fault, PerSite, Port, Sites};
pub use diag::{Error, ErrorKind, Result};
pub use num::{Matrix, Method, Number};
pub use num_rational::BigRational;
