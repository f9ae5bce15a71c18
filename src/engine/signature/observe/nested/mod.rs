//! Nested Monte Carlo (Li et al. §2): every site is upset in each sampled cycle, and each upset is
//! followed until it shows at an output or dies.
//!
//! A lane is a run of its own from reset. All upsets share the clean run of a batch, and only their
//! differences from it are simulated, so an error that sits in a register costs a few cells a cycle.

mod acquitter;
mod chase;
mod closure;
mod horizon;
mod latency;
mod persistence;
mod rates;
mod trail;

pub(crate) use acquitter::{Acquitter, Errors};
pub(crate) use horizon::Horizon;
pub(crate) use latency::latency;
pub(crate) use persistence::persistence;
pub(crate) use rates::{Fates, rates};

use super::masks::WIDEST;
use crate::engine::signature::kernel::Word;

/// One bit for each lane of a batch.
type Block = [Word; WIDEST];

const NO_LANES: Block = [Word::ZERO; WIDEST];

fn blend(a: &Block, b: &Block, operation: impl Fn(Word, Word) -> Word) -> Block {
    std::array::from_fn(|word| operation(a[word], b[word]))
}
