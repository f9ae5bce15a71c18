//! How often does a circuit give a wrong result, and why?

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
