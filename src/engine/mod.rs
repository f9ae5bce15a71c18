//! The engines. Each takes a [`Problem`], and knows nothing of circuits, faults or the language.
//!
//! An engine is a module with one entry point, `offer`, that says what it would cost to solve a
//! problem, or fails with the reason why it cannot. The lowering pass chooses among the offers.

pub(crate) mod add;
pub(crate) mod dense;
pub(crate) mod elimination;
pub(crate) mod estimate;
pub(crate) mod markov;
mod model;
mod problem;
mod queue;
mod recording;
pub(crate) mod signature;
mod snapshots;
mod squares;
mod timed;

pub(crate) use model::{Draw, Latch, Law, Model, Outcome, Role};
pub(crate) use problem::{Answer, Effect, Moment, Offer, Problem, Sampling, Task, Upset, Watch};
pub(crate) use queue::Queue;
pub(crate) use recording::Recording;
pub(crate) use snapshots::snapshots;
pub use timed::Capture;
pub(crate) use timed::{Catcher, Exposure, Hit, Stage, Strike};
