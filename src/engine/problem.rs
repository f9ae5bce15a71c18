//! What engines are asked, and how they answer.

use bitvec::vec::BitVec;

use super::{Exposure, Model};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    logic::Lit,
    num::Number,
};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub model: Model,
    pub task: Task,
    /// Whether the answer must be exact. If so, no weight or rate is a float; if not, none is a
    /// polynomial, and the answer is made of floats or estimates.
    pub exact: bool,
}

/// A question about a model. Each variant says which values its [`Answer`] holds, in order.
#[derive(Clone, Debug)]
pub(crate) enum Task {
    /// The probability that each bit is 1.
    Each { bits: Vec<Lit>, at: Moment },
    /// The probability that no bit is 1 in the first `cycles` cycles, then that some bit is.
    /// Each of the two keeps its digits, however small it is.
    Any { bits: Vec<Lit>, cycles: u64 },
    /// For each tap, how much likelier the `Any` of `bits` is with the tap at 1 than at 0, summed
    /// over the cycles.
    Influence { bits: Vec<Lit>, cycles: u64, taps: Vec<Lit> },
    /// For each pattern of the free inputs `given`, the probability of each pattern of `bits`.
    /// The first bit of a pattern is the most significant.
    Joint { given: Vec<Lit>, bits: Vec<Lit>, at: Moment },
    /// The long-run share of each of the answer's `states`: those of the latches whose share is not 0.
    States,
    /// Four values for each tap: the probability that it is 1; that it is 0 and a flip of it is
    /// seen; that it is 1 and a flip is seen; and that a flip is seen.
    Testability { taps: Vec<Lit>, watch: Watch },
    /// For each row, the sum over its upsets of the rate times the probability of being seen, each
    /// upset taken alone. Then the sum of all the rows.
    Upsets { rows: Vec<Vec<Upset>>, watch: Watch },
    /// For each row, the sum over its strikes of the rate times the probability that the pulse is
    /// captured and then seen. Then the sum of all the rows; its parts from the rows that hit more
    /// than latches, and from the others; and the sum if every pulse that arrives were captured.
    Pulses(Box<Exposure>),
    /// The expected number of cycles from reset, up to and including the first in which some bit
    /// is 1; an infinite float if that cycle may never come. The model has latches.
    Lifetime { bits: Vec<Lit> },
    /// Two values for each upset, whatever its rate: the probability that it ever shows at the
    /// outputs; and given that it does, the expected cycle in which it first does, its own being
    /// cycle 1. That is an infinite float for an upset that never shows. The model has latches.
    Latency { upsets: Vec<Upset>, outputs: Vec<Lit> },
    /// Three values for each of the first `frames` cycles of an upset, drawn by the rates, which
    /// sum to 1: the probability that by the end of the cycle it has shown at the outputs; that it
    /// has not, but some latch holds it; and that it is gone unseen. The model has latches.
    Persistence { upsets: Vec<Upset>, outputs: Vec<Lit>, frames: u64 },
}

impl Task {
    /// Fails if the task has pulses, or upsets with conditions, which only simulation follows.
    pub fn check_untimed(&self) -> Result<()> {
        let timed = match self {
            Self::Upsets { rows, .. } => {
                rows.iter().flatten().any(|upset| upset.given != Lit::TRUE)
            }
            _ => matches!(self, Self::Pulses(_)),
        };
        match timed {
            true => Err(Error::unsupported("it takes timing only with `latching: \"static\"`")),
            false => Ok(()),
        }
    }

    /// The refusal of an engine that does not answer [`Self::Influence`].
    pub fn no_derivatives() -> Error {
        Error::unsupported("it finds no derivatives")
    }
}

/// When a model is looked at. Without latches, every moment is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// So many cycles after reset.
    Cycle(u64),
    /// The average over all time, from reset.
    LongRun,
}

/// A disturbance of some taps, for one cycle of the long run.
#[derive(Clone, Debug)]
pub(crate) struct Upset {
    pub rate: Number,
    /// Distinct taps. Each effect acts on the value that reaches its tap in the disturbed run.
    pub hits: Vec<(Lit, Effect)>,
    /// It counts only if this is 1 in its cycle of the clean run.
    pub given: Lit,
}

impl Upset {
    pub fn new(rate: Number, hits: Vec<(Lit, Effect)>) -> Self {
        Self { rate, hits, given: Lit::TRUE }
    }

    /// The answer to [`Task::Upsets`], from the probability that each upset of `rows` is seen.
    pub fn weigh(
        rows: &[Vec<Self>],
        mut seen: impl Iterator<Item = Number>,
    ) -> Result<Vec<Number>> {
        let mut values = Vec::new();
        for row in rows {
            let terms = row.iter().zip(&mut seen).map(|(upset, seen)| upset.rate.times(&seen));
            values.push(Number::sum(&terms.collect::<Result<Vec<_>>>()?)?);
        }
        values.push(Number::sum(&values)?);
        Ok(values)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Flip,
    Force(bool),
}

/// When an upset is seen: the disturbed run differs from a clean one that has the same draws.
#[derive(Clone, Debug)]
pub(crate) struct Watch {
    pub outputs: Vec<Lit>,
    /// For how many cycles the outputs are compared, that of the upset included; after the last,
    /// the latches are compared too. `None` compares the outputs for ever, and the latches never.
    pub frames: Option<u64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Answer {
    pub values: Vec<Number>,
    /// For [`Task::States`], the value of each latch in each state.
    pub states: Vec<BitVec>,
}

impl From<Vec<Number>> for Answer {
    fn from(values: Vec<Number>) -> Self {
        Self { values, states: Vec::new() }
    }
}

/// How an engine that samples is to go about it.
#[derive(Clone, Debug)]
pub(crate) struct Sampling {
    /// The 95% half-width to reach, as a share of min(x, 1 − x) for a lone probability, and of
    /// the largest cell for a column. Above 0.
    pub precision: f64,
    /// A fixed number of samples, in place of a precision.
    pub samples: Option<u64>,
    pub seed: u64,
    /// The cycles to run from reset before the long run counts as reached, if the user says.
    pub warmup: Option<u64>,
    /// Whether to take the linear approximation of observability masks (Krishnaswamy et al. §5.1.2).
    pub approximate_masks: bool,
}

/// An engine's plan for a problem.
pub(crate) struct Offer<'a> {
    /// What it would do, as a phrase: "simulate random vectors, 512 at a time".
    pub method: String,
    /// The predicted number of operations, in the unit of [`Budget::spend`]. `None` if only the
    /// attempt can tell, in which case the run spends from its budget as it goes.
    pub cost: Option<f64>,
    /// Named sizes that explain the cost.
    pub sizes: Vec<(&'static str, f64)>,
    pub run: Run<'a>,
}

type Run<'a> = Box<dyn FnOnce(&Budget) -> Result<Answer> + 'a>;
