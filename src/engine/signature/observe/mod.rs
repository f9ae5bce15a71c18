//! Observability: in which lanes a disturbance of some taps is seen (Krishnaswamy et al. §5.1, 5.2).

mod events;
mod graph;
mod ledger;
mod masks;
pub(super) mod nested;
mod row;
mod tasks;
mod wave;

pub(super) use events::{Observer, Subject};
pub(super) use masks::Masks;
pub(super) use tasks::sample;
