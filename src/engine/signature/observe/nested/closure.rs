//! Proves that latent errors will never show.
//!
//! Under random inputs many machines end in a corner of their states where whole registers are
//! never read again. Three-valued simulation finds, lane by lane, a superset of the values that each
//! cell can ever take from now on. An error is harmless if those values block all its paths to the
//! outputs, when every cell that it may reach is taken to be unknown too.

use super::{Block, NO_LANES, trail::Trail};
use crate::{
    budget::Budget,
    diag::Result,
    engine::queue::Queue,
    engine::signature::{
        kernel::{Cell, Kernel, Vector, Word},
        observe::{
            graph::{Graph, OUTPUT},
            masks::WIDEST,
            row,
        },
    },
};

type Row<V> = row::Row<V, WIDEST>;
/// The lanes in which a value can be 0, and those in which it can be 1.
type Range<V> = [Row<V>; 2];

const ALL_LANES: Block = [Word([!0; 8]); WIDEST];
/// The operations for one visit to a cell.
const VISIT_COST: f64 = 60.0;

/// Working memory, with a row for each cell.
#[derive(Default)]
pub(super) struct Closure {
    ranges: Vec<[Block; 2]>,
    /// The lanes in which a path from the cell to an output is not blocked.
    exposed: Vec<Block>,
    /// The lanes in which the error in hand may reach the cell, and the cells where there are any.
    tainted: Vec<Block>,
    touched: Vec<usize>,
    /// The latches that the error in hand may reach a cycle later, each with the cell that feeds it.
    latched: Vec<(usize, usize)>,
    queue: Queue,
    visits: u64,
}

/// Ends the trails in the lanes where they are harmless. Its output is the operations that it took.
pub(super) struct Acquittal<'a> {
    pub graph: &'a Graph,
    /// The clean value of each latch.
    pub state: &'a [Block],
    pub trails: &'a mut Vec<Trail>,
    pub closure: &'a mut Closure,
    pub budget: &'a Budget,
}

impl Kernel for Acquittal<'_> {
    type Output = Result<f64>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Result<f64> {
        let Self { graph, state, trails, closure, budget } = self;
        closure.visits = 0;
        closure.find_ranges::<V>(graph, state, budget)?;
        closure.find_exposed::<V>(graph, budget)?;
        for trail in trails.iter_mut() {
            budget.poll()?;
            let harmless = closure.harmless::<V>(graph, trail);
            (Row::load(&trail.live) & !harmless).store(&mut trail.live);
        }
        trails.retain(|trail| trail.live != NO_LANES);
        Ok(closure.visits as f64 * VISIT_COST)
    }
}

impl Closure {
    /// The rows that it takes for each cell.
    pub const ROWS: usize = 4;

    #[inline(always)]
    fn find_ranges<V: Vector>(
        &mut self,
        graph: &Graph,
        state: &[Block],
        budget: &Budget,
    ) -> Result<()> {
        let cells = graph.merged.len();
        self.queue = Queue::new(cells);
        self.tainted.resize(cells, NO_LANES);
        self.ranges.clear();
        self.ranges.push([ALL_LANES, NO_LANES]);
        self.ranges.extend(state.iter().map(|&ones| [ones.map(|word| word ^ ALL_LANES[0]), ones]));
        self.ranges.resize(graph.first_gate, [ALL_LANES; 2]);
        self.ranges.resize(cells, [NO_LANES; 2]);
        let mut stale = vec![true; cells];
        while let Some(first) = stale.iter().position(|&stale| stale) {
            budget.poll()?;
            for index in first..cells {
                if !std::mem::take(&mut stale[index]) {
                    continue;
                }
                if index >= graph.first_gate {
                    let cell = graph.merged[index];
                    let pins = self.pins::<V>(cell);
                    let range = [possible(!cell.table, &pins), possible(cell.table, &pins)];
                    if !widen(&mut self.ranges[index], range) {
                        continue;
                    }
                }
                graph.readers.of(index).iter().for_each(|&reader| stale[reader as usize] = true);
                for &latch in graph.fed.of(index) {
                    let [zeros, ones] = &self.ranges[index];
                    let mut range = [Row::<V>::load(zeros), Row::load(ones)];
                    range.rotate_left(usize::from(graph.inverted[latch as usize]));
                    stale[latch as usize + 1] |= widen(&mut self.ranges[latch as usize + 1], range);
                }
            }
        }
        Ok(())
    }

    /// Most errors that cannot be acquitted are known by this one pass for them all.
    #[inline(always)]
    fn find_exposed<V: Vector>(&mut self, graph: &Graph, budget: &Budget) -> Result<()> {
        let mut stale: Vec<bool> = graph.marks.iter().map(|marks| marks & OUTPUT != 0).collect();
        self.exposed.clear();
        self.exposed.extend(stale.iter().map(|&output| if output { ALL_LANES } else { NO_LANES }));
        let mut feeders = vec![0; graph.latches];
        for cell in 0..stale.len() {
            graph.fed.of(cell).iter().for_each(|&latch| feeders[latch as usize] = cell);
        }
        while let Some(last) = stale.iter().rposition(|&stale| stale) {
            budget.poll()?;
            for index in (0..=last).rev() {
                if !std::mem::take(&mut stale[index]) {
                    continue;
                }
                let (cell, lanes) = (graph.merged[index], Row::<V>::load(&self.exposed[index]));
                if let Some(&feeder) = feeders.get(index.wrapping_sub(1)) {
                    stale[feeder] |= lanes.add_to(&mut self.exposed[feeder]);
                }
                let pins = self.pins::<V>(cell);
                for (pin, operand) in cell.pins.into_iter().enumerate().filter(|pin| pin.1 != 0) {
                    let open = lanes & possible(cell.sensitivity(pin), &pins);
                    stale[operand as usize] |= open.add_to(&mut self.exposed[operand as usize]);
                }
            }
        }
        Ok(())
    }

    /// The lanes in which the error can reach no output.
    #[inline(always)]
    fn harmless<V: Vector>(&mut self, graph: &Graph, trail: &Trail) -> Row<V> {
        let mut hopeful = Row::load(&trail.live);
        for (&latch, lanes) in trail.held.latches.iter().zip(&trail.held.rows) {
            hopeful = hopeful & !(Row::load(lanes) & Row::load(&self.exposed[latch as usize + 1]));
        }
        self.queue.rewind(0);
        for (&latch, lanes) in trail.held.latches.iter().zip(&trail.held.rows) {
            self.taint(graph, latch as usize + 1, Row::load(lanes), &mut hopeful);
        }
        while !self.queue.is_empty() || !self.latched.is_empty() {
            while let Some(index) = self.queue.pop() {
                let cell = graph.merged[index];
                let (pins, mut lanes) = (self.pins::<V>(cell), Row::splat(0));
                for (pin, operand) in cell.pins.into_iter().enumerate() {
                    let tainted = Row::load(&self.tainted[operand as usize]);
                    if !tainted.is_zero() {
                        lanes = lanes | (tainted & possible(cell.sensitivity(pin), &pins));
                    }
                }
                self.taint(graph, index, lanes, &mut hopeful);
            }
            self.queue.rewind(0);
            while let Some((latch, feeder)) = self.latched.pop() {
                self.taint(graph, latch, Row::load(&self.tainted[feeder]), &mut hopeful);
            }
        }
        for cell in self.touched.drain(..) {
            self.tainted[cell] = NO_LANES;
        }
        hopeful
    }

    #[inline(always)]
    fn taint<V: Vector>(
        &mut self,
        graph: &Graph,
        cell: usize,
        lanes: Row<V>,
        hopeful: &mut Row<V>,
    ) {
        *hopeful = *hopeful & !(lanes & Row::load(&self.exposed[cell]));
        if (lanes & *hopeful).add_to(&mut self.tainted[cell]) {
            self.touched.push(cell);
            graph.readers.of(cell).iter().for_each(|&reader| self.queue.push(reader as usize));
            self.latched.extend(graph.fed.of(cell).iter().map(|&latch| (latch as usize + 1, cell)));
        }
    }

    /// The range of each pin, which is unknown where it is tainted.
    #[inline(always)]
    fn pins<V: Vector>(&mut self, cell: Cell) -> [Range<V>; 3] {
        self.visits += 1;
        let mut pins = [[Row::splat(0); 2]; 3];
        for (range, pin) in pins.iter_mut().zip(cell.pins) {
            let [zeros, ones] = &self.ranges[pin as usize];
            let tainted = Row::load(&self.tainted[pin as usize]);
            *range = [Row::load(zeros) | tainted, Row::load(ones) | tainted];
        }
        pins
    }
}

/// The lanes in which the table can give 1.
#[inline(always)]
fn possible<V: Vector>(mut table: u8, [a, b, c]: &[Range<V>; 3]) -> Row<V> {
    let mut lanes = Row::splat(0);
    while table != 0 {
        let pattern = table.trailing_zeros() as usize;
        lanes = lanes | (a[pattern >> 2 & 1] & b[pattern >> 1 & 1] & c[pattern & 1]);
        table &= table - 1;
    }
    lanes
}

/// Returns whether the range has grown.
#[inline(always)]
fn widen<V: Vector>([zeros, ones]: &mut [Block; 2], by: Range<V>) -> bool {
    by[0].add_to(zeros) | by[1].add_to(ones)
}
