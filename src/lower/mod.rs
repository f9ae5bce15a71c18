//! The lowering pass: from a circuit, a query and its options to a plan that can be printed and run.
//!
//! [`reduce`] turns the question into an engine-neutral problem, and [`Plan`] chooses who solves it.

mod checks;
mod engines;
mod heuristics;
mod hierarchical;
mod hybrid;
mod masking;
mod noise;
mod options;
mod plan;
mod playback;
mod query;
mod reduce;
mod runs;
mod samples;
mod stimulus;
mod twins;

pub use engines::Engine;
pub(crate) use heuristics::least_masked;
pub(crate) use masking::{Masking, Stage, Windows, delays, exposed, frequency};
pub use options::{Frames, Inputs, Latching, Masks, Options};
pub use plan::Explanation;
pub(crate) use plan::{Plan, planned};
pub use query::Query;
pub(crate) use reduce::{agreement, event_rows, reduce, reduce_masked, watched_wires};
pub(crate) use samples::{samples, sources};
