//! Instances of library cells: which wire is on which pin, and how fast the library says they are.

use std::sync::Arc;

use super::{Name, Wire};
use crate::diag::Result;

/// `W` is a wire, or a net while the circuit is being built.
#[derive(Clone, Debug)]
pub(crate) struct Instance<W = Wire> {
    pub path: Name,
    pub inputs: Vec<(Name, W)>,
    pub outputs: Vec<(Name, W)>,
    /// A flaw in the library's tables matters only once they are needed.
    pub datasheet: Option<Arc<Result<Datasheet>>>,
}

/// The timing of a type of cell, in seconds and farads. Pairs are for a rising and a falling edge.
#[derive(Clone, Debug, Default)]
pub(crate) struct Datasheet {
    pub capacitances: Vec<(Name, [f64; 2])>,
    pub arcs: Vec<TimingArc>,
    /// Over the transition times of the clock and of the data.
    pub setups: Vec<(Name, [Option<Surface>; 2])>,
    pub holds: Vec<(Name, [Option<Surface>; 2])>,
    /// The capacitance of a wire that is not placed, by its fan-out.
    pub wire_load: Option<Surface>,
}

/// Its tables go by the edge of the output, over the input's transition time and the output's load.
#[derive(Clone, Debug)]
pub(crate) struct TimingArc {
    pub from: Name,
    pub to: Name,
    pub sense: Sense,
    /// Whether it starts at the edge of a clock.
    pub is_clocked: bool,
    pub delays: [Option<Surface>; 2],
    pub transitions: [Option<Surface>; 2],
}

/// Which edges of an input lead to which edges of an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sense {
    Same,
    Opposite,
    Either,
}

/// A function of two variables, linear between the points of a grid and beyond them.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    /// Each has at least one point, in rising order.
    pub axes: [Vec<f64>; 2],
    /// A row for each point of the first axis.
    pub values: Vec<f64>,
}

impl<W: Copy> Instance<W> {
    /// The same instance on other wires, without the pins that have none.
    pub(super) fn moved<V>(&self, place: impl Fn(W) -> Option<V>) -> Instance<V> {
        let pin = |(name, wire): &(Name, W)| Some((name.clone(), place(*wire)?));
        Instance {
            path: self.path.clone(),
            inputs: self.inputs.iter().filter_map(pin).collect(),
            outputs: self.outputs.iter().filter_map(pin).collect(),
            datasheet: self.datasheet.clone(),
        }
    }
}

impl Sense {
    /// Whether an input edge leads to an output edge, 0 being a rise and 1 a fall.
    pub fn joins(self, from: usize, to: usize) -> bool {
        self == Self::Either || (self == Self::Same) == (from == to)
    }
}

impl Surface {
    pub fn at(&self, x: f64, y: f64) -> f64 {
        let neighbours = |axis: &[f64], at: f64| {
            let high = axis.partition_point(|&point| point < at).max(1).min(axis.len() - 1);
            let Some(low) = high.checked_sub(1) else { return [(0, 1.0), (0, 0.0)] };
            let share = (at - axis[low]) / (axis[high] - axis[low]);
            [(low, 1.0 - share), (high, share)]
        };
        let (rows, columns) = (neighbours(&self.axes[0], x), neighbours(&self.axes[1], y));
        let corners = rows.into_iter().flat_map(|row| columns.map(|column| (row, column)));
        corners.map(|((i, a), (j, b))| a * b * self.values[i * self.axes[1].len() + j]).sum()
    }
}
