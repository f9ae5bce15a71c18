//! The options of a query.

use super::Engine;
use crate::{
    budget::Budget,
    circuit::{Circuit, PerSite, Port, Sites},
    diag::Result,
    engine::{Capture, Problem, Sampling},
    formats::Workload,
    num::Number,
    timing::{Technology, Timing, Widths},
};

/// The options of a query. A function refuses one that it has no use for.
///
/// Start from [`Options::default`], and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How inputs are drawn. By default each is 1 half the time, independently.
    pub inputs: Option<Inputs>,
    /// The outputs that count. By default, all.
    pub outputs: Option<Vec<Port>>,
    /// Outputs that flag errors. In a cycle in which one of them is 1, no output counts as wrong.
    pub alarm: Option<Vec<Port>>,
    /// The engine to use.
    pub engine: Engine,
    /// Rational arithmetic throughout, and no sampling.
    pub exact: bool,
    /// The 95% half-width at which sampling stops, as a share of the value: 0.01 by default.
    /// With 0 there is no sampling.
    pub precision: Option<f64>,
    /// Take exactly so many samples.
    pub samples: Option<u64>,
    /// Picks the random stream.
    pub seed: u64,
    /// The most operations that may be spent on an answer without sampling.
    pub operations: Option<f64>,
    /// How many cycles from reset an error counts in.
    pub cycles: Option<u64>,
    /// The one cycle to look at, the first being 0, in place of the long-run average.
    pub cycle: Option<u64>,
    /// For how many cycles an upset is followed.
    pub frames: Option<Frames>,
    /// How many cycles a simulation runs from reset before the long run counts as reached.
    pub warmup: Option<u64>,
    /// The wires that a table has rows for.
    pub wires: Option<Sites>,
    /// Where the upsets of `susceptibility` strike. By default, at the flip-flops.
    pub sites: Option<Sites>,
    /// How observability masks are found.
    pub odc: Option<Masks>,
    /// The clock frequency in hertz, for a rate in FIT.
    pub frequency: Option<Number>,
    /// With symbols, find only the terms up to this total degree. A note says that others are left out.
    pub degree: Option<u32>,
    /// The clock and the delays, for timing masking.
    pub timing: Option<Timing>,
    /// How timing masks. By default pulses are followed if they have widths, and windows used if not.
    pub latching: Option<Latching>,
    /// The shares of strong, weak and vanishing pulses at each site. By default they are equal.
    pub types: Option<PerSite<[Number; 3]>>,
    /// The probability that a weak pulse passes each gate, for electrical masking by `types`.
    pub propagate: Option<PerSite<Number>>,
    /// The widths of the pulses at each site, for electrical masking by the delays of gates.
    pub widths: Option<PerSite<Widths>>,
    /// Gives a circuit without faults the rates of its strikes and the widths of their pulses.
    pub technology: Option<Technology>,
    /// When a pulse is captured.
    pub capture: Option<Capture>,
    /// A set of flip-flops that a strike upsets with less than this probability is followed only
    /// now and then, and counts for as much more: 0.02 by default.
    pub threshold: Option<f64>,
    /// How many gates back from the outputs [`Engine::Acsem`] looks.
    pub depth: Option<usize>,
    /// The most gates in a section of [`Engine::Hierarchical`]: 32 by default.
    pub size: Option<usize>,
    /// Limits on memory and time.
    pub budget: Budget,
}

/// How the inputs of a circuit are drawn: in each cycle, in one draw for both twins.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Inputs {
    /// Each is 1 with this probability, independently.
    Biased(Number),
    /// These inputs or buses are 1 with these probabilities, and the others half the time.
    Named(Vec<(String, Number)>),
    /// One vector, as a string of `0` and `1`.
    Vector(String),
    /// The probability of each of the `2^n` vectors.
    Joint(Vec<Number>),
    /// The outputs of a circuit that has no inputs.
    Source(Circuit),
    /// Recorded vectors, which play from reset and start again at their end. A query on one cycle
    /// of a combinational circuit takes any of them.
    Workload(Workload),
}

/// For how many cycles an upset is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frames {
    /// So many, after which a wrong flip-flop counts as seen. The result is an upper bound.
    Count(u64),
    /// Until it shows or dies.
    Unlimited,
}

/// How observability masks are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Masks {
    /// By following each flip to the outputs.
    Exact,
    /// In one backward pass, which can err where fan-out reconverges.
    Approximate,
}

/// How the time of a strike decides whether it is latched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Latching {
    /// By the windows of all paths, sensitised or not (Krishnaswamy et al. 2013, Eq. 5.8).
    Static,
    /// By the windows of the paths that are sensitised (Eq. 5.9).
    Windows,
    /// By following each pulse with its width, under a known input (Li et al. 2016, §3).
    Pulses,
}

impl Options {
    /// The default options, with rational arithmetic throughout.
    pub fn exact() -> Self {
        Self { exact: true, ..Self::default() }
    }

    pub(super) fn latching_in_force(&self) -> Latching {
        let has_widths = self.widths.is_some() || self.technology.is_some();
        self.latching.unwrap_or(if has_widths { Latching::Pulses } else { Latching::Windows })
    }

    pub(super) fn may_sample(&self, problem: &Problem) -> bool {
        !problem.exact && self.precision != Some(0.0)
    }

    /// The option that only sampling can honour, if one is given.
    pub(super) fn demands_sampling(&self) -> Option<&'static str> {
        let demands = [
            (self.samples.is_some(), "`samples`"),
            (self.warmup.is_some(), "`warmup`"),
            (self.odc == Some(Masks::Approximate), "`odc: \"approx\"`"),
        ];
        demands.into_iter().find_map(|(given, option)| given.then_some(option))
    }

    pub(super) fn sampling(&self) -> Sampling {
        Sampling {
            precision: self.precision.unwrap_or(0.01),
            samples: self.samples,
            seed: self.seed,
            warmup: self.warmup,
            approximate_masks: self.odc == Some(Masks::Approximate),
        }
    }

    /// The positions of the outputs that count.
    pub(crate) fn counted_outputs(&self, circuit: &Circuit) -> Result<Vec<usize>> {
        match &self.outputs {
            Some(ports) => circuit.find_outputs(ports),
            None => Ok((0..circuit.shape().1).collect()),
        }
    }

    /// For how many cycles an upset is followed, `usual` being the query's default.
    pub(crate) fn frames_or(&self, usual: Frames) -> Option<u64> {
        match self.frames.unwrap_or(usual) {
            Frames::Count(count) => Some(count),
            Frames::Unlimited => None,
        }
    }
}

impl Frames {
    /// The default of `testability` and `ser`.
    pub(crate) const USUAL: Self = Self::Count(10);
}
