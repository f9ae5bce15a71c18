//! A network with delays, and the strikes on it: the subject of [`Task::Pulses`](super::Task::Pulses).

use smallvec::SmallVec;

use super::{Effect, Watch};
use crate::{
    logic::{Function, Lit},
    timing::{Span, Ticks, Widths},
};

#[derive(Clone, Debug)]
pub(crate) struct Exposure {
    /// In topological order.
    pub stages: Vec<Stage>,
    /// Each has one output.
    pub functions: Vec<Function>,
    pub catchers: Vec<Catcher>,
    pub rows: Vec<Vec<Strike>>,
    pub period: Ticks,
    pub capture: Capture,
    /// Sets of latches that a strike upsets with less than this probability are followed only now
    /// and then, and count for as much more.
    pub threshold: f64,
    /// For what the latches take.
    pub watch: Watch,
}

/// A wire, with the gate that drives it.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    /// Its value in the model, once the cycle has settled.
    pub value: Lit,
    pub function: u32,
    /// The stage on each pin, and the delay from there. An input or a latch has no pins.
    pub pins: SmallVec<[(u32, Ticks); 2]>,
    /// The part of each delay that is the gate's own, which makes it attenuate.
    pub inertia: Ticks,
    /// Whether it sets or resets a latch at once, so that a pulse on it does so at any time.
    pub is_asynchronous: bool,
}

/// A latch or an output that samples a stage.
#[derive(Clone, Debug)]
pub(crate) struct Catcher {
    pub stage: u32,
    /// Counted from the edge of the clock.
    pub window: Span,
    /// The input node of the latch; none for an output.
    pub latch: Option<Lit>,
}

#[derive(Clone, Debug)]
pub(crate) struct Strike {
    pub rate: f64,
    pub hits: SmallVec<[Hit; 1]>,
    /// In ticks.
    pub widths: Widths,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    pub stage: u32,
    pub effect: Effect,
    /// Whether it is on a latch, and so lasts to the end of the cycle.
    pub is_held: bool,
}

/// When a flip-flop or an output takes a pulse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capture {
    /// If it lasts from the setup time to the hold time (Li et al. 2016, §3).
    #[default]
    Covers,
    /// If any of it falls between them (Krishnaswamy et al. 2013, §5.3.1).
    Touches,
}
