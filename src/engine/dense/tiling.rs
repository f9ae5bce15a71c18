//! Cutting one contraction into tiles that fit in the cache.
//!
//! Operands come in any layout, and each tile of them is gathered into a packed buffer. The result
//! is laid out tile by tile, so it is written straight through and nothing is ever transposed.

use crate::{
    engine::elimination::{Scope, Var},
    num::LONGEST_SUM,
};

/// The variables that one step of the kernel covers with its vectors.
pub(super) const LANE_BITS: usize = 4;
/// The variables of one cache line.
const LINE_BITS: usize = 3;
/// The most variables of a packed tile.
const TILE_BITS: usize = 13;
/// A result with fewer variables is too small to share out among lanes and cores.
const SMALLEST_RESULT: usize = 7;

/// Where a variable occurs: the result is `c[batch, row, column] = Σ a[batch, row, k] b[batch, k, column]`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Axis {
    Batch,
    Row,
    Column,
    Summed,
}

#[derive(Default)]
pub(super) struct Tiling {
    /// Rows, and batch variables where there are too few rows.
    pub lanes: Scope,
    /// Whether `b` varies along the lanes.
    pub batched_lanes: bool,
    pub rows: Scope,
    pub columns: Scope,
    pub batch: Scope,
    pub summed: Scope,
    /// The variables of the result outside a tile.
    pub outer: Scope,
    /// The summed variables outside a tile.
    pub outer_summed: Scope,
}

impl Tiling {
    /// `a` is the larger operand.
    pub fn new(a: &[Var], b: &[Var], result: &[Var]) -> Self {
        let axis = |variable: &Var| match (a.contains(variable), b.contains(variable)) {
            _ if !result.contains(variable) => Axis::Summed,
            (true, true) => Axis::Batch,
            (true, false) => Axis::Row,
            (false, _) => Axis::Column,
        };
        let all = a.iter().chain(b.iter().filter(|variable| !a.contains(variable)));
        let mut free: Vec<(Var, Axis)> = all.map(|variable| (*variable, axis(variable))).collect();
        let count = |free: &[(Var, Axis)], axes: &[Axis]| {
            free.iter().filter(|(_, axis)| axes.contains(axis)).count()
        };
        let for_lanes = LANE_BITS.saturating_sub(count(&free, &[Axis::Row, Axis::Batch]));
        let for_cores =
            if a.len() > TILE_BITS + 1 { SMALLEST_RESULT.saturating_sub(result.len()) } else { 0 };
        let last_summed = free.iter_mut().rev().filter(|(_, axis)| *axis == Axis::Summed);
        last_summed.take(for_lanes.max(for_cores)).for_each(|(_, axis)| *axis = Axis::Batch);

        let mut tiling = Self::default();
        for wanted in [Axis::Row, Axis::Batch] {
            while tiling.lanes.len() < LANE_BITS
                && let Some(at) = free.iter().position(|&(_, axis)| axis == wanted)
            {
                tiling.lanes.push(free.remove(at).0);
                tiling.batched_lanes = wanted == Axis::Batch;
            }
        }
        // Whole cache lines first; then the axes in turn, so that each packed value is used often.
        let lines = a.iter().take(LINE_BITS).chain(b.iter().take(LINE_BITS));
        for variable in lines {
            tiling.take(&mut free, TILE_BITS, |(other, _)| other == *variable);
        }
        let turns = [Axis::Summed, Axis::Column, Axis::Summed, Axis::Column, Axis::Row];
        while turns
            .map(|turn| tiling.take(&mut free, TILE_BITS, |(_, axis)| axis == turn))
            .contains(&true)
        {}
        while tiling.take(&mut free, TILE_BITS - 2, |(_, axis)| axis == Axis::Batch) {}
        // Columns vary fastest outside a tile, so that a tile of `a` can often stay packed.
        free.sort_by_key(|&(_, axis)| axis != Axis::Column);
        for (variable, axis) in free {
            if axis == Axis::Summed { &mut tiling.outer_summed } else { &mut tiling.outer }
                .push(variable);
        }
        debug_assert!(tiling.lanes.len() == LANE_BITS);
        tiling
    }

    /// Moves the first `wanted` variable into the tile, if no packed buffer outgrows `most` variables.
    fn take(
        &mut self,
        free: &mut Vec<(Var, Axis)>,
        most: usize,
        wanted: impl Fn((Var, Axis)) -> bool,
    ) -> bool {
        let Some(at) = free.iter().position(|&entry| wanted(entry)) else { return false };
        let [a, b, c] = [self.a_layout(), self.b_layout(), self.tile_layout()]
            .map(|layout| layout.len() < most);
        let (room, list) = match free[at].1 {
            Axis::Batch => (a && b && c, &mut self.batch),
            Axis::Row => (a && c, &mut self.rows),
            Axis::Column => (b && c, &mut self.columns),
            Axis::Summed => (a && b && 1 << self.summed.len() < LONGEST_SUM, &mut self.summed),
        };
        if room {
            list.push(free.remove(at).0);
        }
        room
    }

    pub fn a_layout(&self) -> Vec<Var> {
        [&self.lanes[..], &self.summed, &self.rows, &self.batch].concat()
    }

    pub fn b_layout(&self) -> Vec<Var> {
        let (first, columns) = match self.columns.split_at_checked(2) {
            _ if self.batched_lanes => (&self.lanes[..], &self.columns[..]),
            Some(four_at_once) => four_at_once,
            None => (&[][..], &self.columns[..]),
        };
        [first, &self.summed, columns, &self.batch].concat()
    }

    pub fn tile_layout(&self) -> Vec<Var> {
        [&self.lanes[..], &self.columns, &self.rows, &self.batch].concat()
    }

    pub fn result_layout(&self) -> Scope {
        self.tile_layout().into_iter().chain(self.outer.iter().copied()).collect()
    }
}
