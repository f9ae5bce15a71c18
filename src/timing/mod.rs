//! Time within a cycle: the clock, the delay of each pin, and the pulses that strikes make.

mod annotate;
mod clock;
mod critical;
mod pulses;
mod units;
mod wires;

use std::fmt;

pub(crate) use clock::{Clock, Span, Ticks};
pub(crate) use critical::Route;
pub(crate) use pulses::least_width;
pub use pulses::{Technology, Widths};
use smallvec::SmallVec;

use crate::{
    circuit::{PerSite, Wire},
    diag::{Error, Result},
    formats::{Placement, Sdf},
    num::Number,
};

/// The clock and the delays of a circuit, in seconds.
///
/// A gate's delay comes from [`Self::sdf`], or else from [`Self::delay`], or else from the Liberty
/// library that the circuit was loaded with. Start from [`Timing::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timing {
    /// By default that of the query's frequency, of rates in FIT, or of a VCD workload.
    pub period: Option<Number>,
    /// For flip-flops and outputs. By default from the SDF file or the library.
    pub setup: Option<Number>,
    /// As for [`Self::setup`].
    pub hold: Option<Number>,
    /// Of the gates. One for a flip-flop, by name or as `DFF`, is from the clock to its output.
    pub delay: Option<PerSite<Number>>,
    /// The delays of instances and of wires.
    pub sdf: Option<Sdf>,
    /// Gives wires their lengths.
    pub placement: Option<Placement>,
    /// Seconds for each metre from a driver to a reader.
    pub wire_delay: Option<Number>,
    /// Farads for each metre of wire, which load the library's cells.
    pub wire_capacitance: Option<Number>,
    /// The most intervals that are kept for one wire.
    pub intervals: Option<usize>,
}

/// A [`Timing`] as it applies to one circuit. Pairs are for a rising and a falling edge.
pub(crate) struct Delays {
    pub clock: Clock,
    /// In the order of the netlist.
    pub cells: Vec<CellDelay>,
    /// For each flip-flop, from the clock to its value.
    pub launches: Vec<[Ticks; 2]>,
    /// The flip-flops, and then the outputs that count.
    pub ends: Vec<End>,
}

#[derive(Clone, Default)]
pub(crate) struct CellDelay {
    pub pins: SmallVec<[Passage; 2]>,
    /// The least delay of the gate itself, without its wires. Narrower pulses die in it.
    pub inertia: Ticks,
}

/// The time from the driver of a pin to the output of its cell, by the edge of each.
#[derive(Clone, Copy)]
pub(crate) struct Passage([[Ticks; 2]; 2]);

/// Where a value is captured.
pub(crate) struct End {
    pub wire: Wire,
    /// The delay of the wire to it.
    pub lead: Ticks,
    pub setup: [Ticks; 2],
    pub hold: [Ticks; 2],
}

impl Timing {
    /// Fails on a value that is out of range, or that nothing would use.
    pub(crate) fn check(&self) -> Result<()> {
        let below = |number: &Option<Number>, least: f64| {
            number.as_ref().is_some_and(|number| !(least..f64::MAX).contains(&number.value()))
        };
        let has_wires = self.wire_delay.is_some() || self.wire_capacitance.is_some();
        let mistakes = [
            (below(&self.period, 1e-30), "`period` must be above 0"),
            (below(&self.wire_delay, 0.0), "`wire_delay` must be at least 0"),
            (below(&self.wire_capacitance, 0.0), "`wire_capacitance` must be at least 0"),
            (self.intervals == Some(0), "`intervals` must be at least 1"),
            (
                has_wires && self.placement.is_none(),
                "`wire_delay` and `wire_capacitance` need a `placement`, which gives the lengths",
            ),
            (
                !has_wires && self.placement.is_some(),
                "a `placement` needs `wire_delay` or `wire_capacitance` for each metre, \
                 such as `0.1 * ps / um` or `0.2 * fF / um`",
            ),
        ];
        mistakes.iter().find(|mistake| mistake.0).map_or(Ok(()), |m| Err(Error::invalid(m.1)))
    }
}

/// A one-line summary.
impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = |name: &str, time: &Number| format!("{name} {}", clock::spelt(time.value()));
        let parts = [
            self.period.as_ref().map(|period| time("period", period)),
            self.setup.as_ref().map(|setup| time("setup", setup)),
            self.hold.as_ref().map(|hold| time("hold", hold)),
            self.sdf.as_ref().map(|sdf| format!("delays from {}", sdf.file())),
            match &self.delay {
                Some(PerSite::All(delay)) => Some(time("delay", delay)),
                Some(_) => Some("delays by gate".into()),
                None => self.sdf.is_none().then(|| "delays from the library".into()),
            },
            self.placement.as_ref().map(|placement| format!("wires from {}", placement.file())),
        ];
        write!(f, "timing: {}", parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

impl Passage {
    /// For edges that do not lead to one another.
    const NEVER: Ticks = Ticks::MIN;
    const INSTANT: Self = Self([[0; 2]; 2]);
    /// Within a cell whose delay is already that of its output's edge.
    const ONWARD: Self = Self([[0, Self::NEVER], [Self::NEVER, 0]]);

    fn between(self, from: usize, to: usize) -> Option<Ticks> {
        Some(self.0[from][to]).filter(|&ticks| ticks != Self::NEVER)
    }

    pub fn longest(self) -> Ticks {
        self.0.into_iter().flatten().max().unwrap_or(0).max(0)
    }

    /// A pulse has one edge of each kind, so it moves by their mean.
    pub fn mean(self) -> Ticks {
        let times = || self.0.into_iter().flatten().filter(|&ticks| ticks != Self::NEVER);
        times().sum::<Ticks>() / times().count().max(1) as Ticks
    }
}

impl End {
    /// When its wire has to be steady, counted from the edge that captures it.
    pub fn window(&self) -> Span {
        let [setup, hold] = [self.setup, self.hold].map(|[rise, fall]| (rise + fall) / 2);
        [-setup - self.lead, hold.max(-setup) - self.lead]
    }
}
