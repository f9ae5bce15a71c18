//! How often does a circuit give a wrong result, why, and what should change?
//!
//! This crate is the language ptml, and the same circuits and queries as a Rust library. Whatever a
//! user's input can get wrong is an [`Error`], never a panic.
//!
//! # Circuits
//!
//! A [`Circuit`] comes from [`load`], from a matrix with [`Circuit::gate`], or from any expression of
//! the language. `a * b` puts two in series and `a | b` side by side. Either gives a [`Result`],
//! which can be composed further as it is.
//!
//! ```
//! use ptml::{Circuit, Number, Options};
//!
//! let (and, not): (Circuit, Circuit) = ("AND".parse()?, "NOT".parse()?);
//! let or = ((&not | &not) * &and * &not)?;
//! let noisy = or.faulty("0.1".parse::<Number>()?)?;
//! assert_eq!(ptml::error(&noisy, &Options::exact())?, "0.2408".parse()?);
//! # Ok::<(), ptml::Error>(())
//! ```
//!
//! # Queries
//!
//! Each query of the language is a function of a circuit and [`Options`]. A sampled [`Number`] has
//! its 95% interval in [`Number::low`] and [`Number::high`]. A [`Budget`] limits time and memory.
//!
//! ```
//! use ptml::{Circuit, Fault, Number, Options, Sites};
//!
//! let adder: Circuit = "use arith; adder(4)".parse()?;
//! let struck = adder.with(&Fault::tsa(Sites::Gates, Number::from(1e-9), None))?;
//! let options = Options::default();
//! let before = ptml::ser(&struck, &options)?;
//! println!("the worst gate is {}", before.sites.text("site").unwrap()[0]);
//!
//! let hardened = ptml::harden(&struck, 0.25, &10.into(), &options)?;
//! assert!(ptml::ser(&hardened, &options)?.total.value() < 0.8 * before.total.value());
//! # Ok::<(), ptml::Error>(())
//! ```
//!
//! # Scripts
//!
//! An [`Interpreter`] runs source text, and keeps its names from one call to the next.
//!
//! ```
//! let mut interpreter = ptml::Interpreter::new();
//! interpreter.eval("symbol p; let wire = flip(p)^2")?;
//! assert_eq!(interpreter.eval("error(wire)")?.to_string(), "2*p - 2*p^2");
//!
//! let mistake = interpreter.eval("error(wier)").unwrap_err();
//! assert!(mistake.report(false).contains("did you mean `wire`?"));
//! # Ok::<(), ptml::Error>(())
//! ```

mod analysis;
mod budget;
mod circuit;
mod cli;
mod design;
mod diag;
mod engine;
mod formats;
mod interp;
mod logic;
mod lower;
mod num;
mod record;
mod render;
mod syntax;
mod timing;

pub use analysis::{
    Column, CriticalPath, Ser, Table, bit_fidelity, critical_path, distribution, error, error_rate,
    explain, fidelity, importance, latency, matrix, mttf, paths, persistence, same_matrix,
    save_chain, sensitivity, ser, signals, steady, susceptibility, testability, windows,
};
pub use budget::{Budget, Observer};
pub use circuit::{Circuit, Fault, PerSite, Port, Sites};
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use design::{
    MostSensitive, Retiming, TestGoal, TestMethod, aig, area, counterexample, coverage, diagnose,
    harden, impact, most_sensitive, optimize, partial_tmr, relocate, retime, rewrite, sider, tests,
    undetectable, unshare,
};
pub use diag::{Error, ErrorKind, Result};
pub use engine::Capture;
pub use formats::{LoadOptions, Placement, Sdf, Workload, WorkloadOptions, load, save};
pub use interp::{Interpreter, Value};
pub use lower::{Engine, Explanation, Frames, Inputs, Latching, Masks, Options, Query};
pub use num::{Matrix, Method, Number};
pub use num_rational::BigRational;
pub use timing::{Technology, Timing, Widths};
