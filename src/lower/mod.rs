//! The lowering pass: from a circuit, a query and its options to a plan that can be printed and run.
//!
//! [`reduce`] turns the question into an engine-neutral problem, and [`Plan`] chooses who solves it.

mod noise;
mod options;
mod plan;
mod playback;
mod query;
mod reduce;
mod runs;
mod stimulus;
mod twins;

pub use options::{Engine, Frames, Inputs, Masks, Options};
pub use plan::Explanation;
pub(crate) use plan::Plan;
pub use query::Query;
pub(crate) use reduce::{agreement, event_rows, reduce, watched_wires};
