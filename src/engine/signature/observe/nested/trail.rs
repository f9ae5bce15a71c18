//! The errors under way in a batch, and the kernel that takes them through one cycle.

use super::{Block, NO_LANES, chase::Hunt};
use crate::{
    budget::Budget,
    diag::Result,
    engine::signature::{
        kernel::{Kernel, Vector},
        observe::{
            graph::Hit,
            masks::WIDEST,
            row::Row,
            wave::{Held, Scene, Wake, Wave},
        },
    },
};

/// The operations to start a wave.
const WAVE_COST: f64 = 40.0;

/// What is left of the upset of one root.
pub(super) struct Trail {
    /// An index into [`Hunt::roots`].
    pub root: usize,
    /// The lanes in which it has neither shown nor died.
    pub live: Block,
    pub held: Held<WIDEST>,
}

/// The lanes in which the upset of each root has shown.
#[derive(Default)]
pub(super) struct Showings {
    pub lanes: Vec<Block>,
    /// The same for each binary digit of the frame in which it first did, if that is kept.
    pub digits: Vec<Vec<Block>>,
}

/// One cycle of all trails. Its output is the operations that it took.
pub(super) struct Cycle<'a> {
    pub hunt: &'a Hunt<'a>,
    /// Counts from 1, which is the frame of the upset.
    pub frame: u64,
    /// The clean value of each cell.
    pub values: &'a [Block],
    pub trails: &'a mut Vec<Trail>,
    pub showings: &'a mut Showings,
    pub wake: &'a mut Wake,
    pub budget: &'a Budget,
}

impl Kernel for Cycle<'_> {
    type Output = Result<f64>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Result<f64> {
        let Self { hunt, frame, values, trails, showings, wake, budget } = self;
        let (graph, upsets) = (&hunt.observer.graph, &hunt.observer.upsets);
        let (before, mut rows) = (wake.evaluated, 0);
        for (index, trail) in trails.iter_mut().enumerate() {
            if index % 16 == 0 {
                budget.poll()?;
                hunt.fit(rows, budget)?;
            }
            let root = hunt.roots[trail.root];
            let flip = [Hit { cell: root, keep: true, toggle: true }];
            let hits = match root.checked_sub(graph.cells.len()) {
                _ if frame > 1 => &[],
                None => &flip[..],
                Some(upset) => &upsets[upset],
            };
            let scene = Scene { graph, valid: &trail.live, values, masks: &[], latch_masks: &[] };
            let (shown, live) = Wave::<V, WIDEST>::new(scene, wake, 0).cycle(hits, &mut trail.held);
            live.store(&mut trail.live);
            rows += trail.held.rows.len();
            if !shown.is_zero() {
                showings.add(trail.root, shown, frame);
            }
        }
        let cells = (wake.evaluated - before) as f64 + 2.0 * rows as f64;
        let work = trails.len() as f64 * WAVE_COST + cells * visit_cost(values.len());
        trails.retain(|trail| !trail.held.latches.is_empty());
        Ok(work)
    }
}

/// The operations to evaluate a cell, or to load or store a latch. In a large circuit most of them
/// go to waiting for memory.
fn visit_cost(cells: usize) -> f64 {
    (12.0 + (cells as f64).sqrt() / 3.0).min(120.0)
}

impl Showings {
    pub fn clear(&mut self, roots: usize) {
        self.lanes.clear();
        self.lanes.resize(roots, NO_LANES);
        self.digits.clear();
    }

    /// Makes room for the digits of a frame.
    pub fn keep_digits_of(&mut self, frame: u64) {
        self.digits.resize_with(frame.ilog2() as usize + 1, || vec![NO_LANES; self.lanes.len()]);
    }

    #[inline(always)]
    fn add<V: Vector>(&mut self, root: usize, lanes: Row<V, WIDEST>, frame: u64) {
        lanes.add_to(&mut self.lanes[root]);
        for (digit, rows) in self.digits.iter_mut().enumerate() {
            if frame >> digit & 1 == 1 {
                lanes.add_to(&mut rows[root]);
            }
        }
    }
}
