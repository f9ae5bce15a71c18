//! The observability mask of each site: the lanes in which a flip of it is seen.
//!
//! Cells are taken from the last frame to the first and from the outputs back, so that every mask
//! downstream of a cell is known when its turn comes.

use super::{
    graph::{Graph, Hit, MASKED_FIRST, MASKED_LATER, STEM},
    row::Row,
    wave::{Scene, Wake, Wave},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::signature::kernel::{Cell, Kernel, Pages, Simd, Vector, Word},
};

/// The widest batch that the kernel is compiled for.
pub(super) const WIDEST: usize = 4;

/// The signatures and masks of one batch.
#[derive(Default)]
pub(crate) struct Masks {
    /// A row for each cell in each frame.
    pub(super) values: Pages,
    /// A row for each cell in the first frame, and then for each upset of several cells. That of
    /// the constant has every lane in use.
    pub(super) masks: Pages,
    /// A row for each condition of the events, in the first frame.
    pub(super) conditions: Vec<Word>,
    latch_masks: Vec<Word>,
    wake: Option<Wake>,
}

struct Pass<'a, const W: usize> {
    graph: &'a Graph,
    upsets: &'a [Vec<Hit>],
    valid: &'a [Word],
    buffers: &'a mut Masks,
    budget: &'a Budget,
}

impl Masks {
    /// Works out the masks from the values.
    pub(super) fn derive(
        &mut self,
        graph: &Graph,
        upsets: &[Vec<Hit>],
        valid: &[Word],
        simd: Simd,
        budget: &Budget,
    ) -> Result<()> {
        self.masks.reshape((graph.cells.len() + upsets.len()) * valid.len())?;
        self.latch_masks.resize((graph.frames - 1) * graph.latches * valid.len(), Word::ZERO);
        match valid.len() {
            1 => simd.run(Pass::<1> { graph, upsets, valid, buffers: self, budget }),
            2 => simd.run(Pass::<2> { graph, upsets, valid, buffers: self, budget }),
            _ => simd.run(Pass::<WIDEST> { graph, upsets, valid, buffers: self, budget }),
        }
    }
}

/// Completes the masks of the first frame, given a row for each of [`Graph::roots`].
pub(super) struct Gathering<'a> {
    pub graph: &'a Graph,
    pub roots: &'a [usize],
    pub rows: &'a [[Word; WIDEST]],
    pub valid: &'a [Word],
    pub buffers: &'a mut Masks,
}

impl Kernel for Gathering<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { graph, roots, rows, valid, buffers } = self;
        buffers.masks.fill(Word::ZERO);
        buffers.masks[..WIDEST].copy_from_slice(valid);
        let (values, masks) = (buffers.values.as_chunks().0, buffers.masks.as_chunks_mut().0);
        let mut known = roots.iter().zip(rows).peekable();
        for row in (1..masks.len()).rev() {
            if let Some((_, lanes)) = known.next_if(|known| *known.0 == row) {
                masks[row] = *lanes;
            }
            if graph.marks.get(row).is_some_and(|marks| marks & MASKED_FIRST != 0) {
                pass_back::<V, WIDEST>(graph.cells[row], row, values, masks);
            }
        }
    }
}

impl<const W: usize> Kernel for Pass<'_, W> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Result<()> {
        let Self { graph, upsets, valid, buffers, budget } = self;
        let (valid, values) = (&valid.as_chunks::<W>().0[0], buffers.values.as_chunks().0);
        let (masks, latch_masks) =
            (buffers.masks.as_chunks_mut().0, buffers.latch_masks.as_chunks_mut().0);
        let wake = buffers.wake.get_or_insert_with(|| Wake::new(graph.cells.len()));
        let cells = graph.cells.len();
        for frame in (0..graph.frames).rev() {
            let wanted = if frame == 0 { MASKED_FIRST } else { MASKED_LATER };
            let wanted = (1..cells).rev().filter(|&cell| graph.marks[cell] & wanted != 0);
            wanted.clone().for_each(|cell| masks[cell] = [Word::ZERO; W]);
            masks[0] = *valid;
            let (clean, exits) = graph.frame(frame, values);
            // One loop for both, so that the code of a wave is there only once.
            for row in wanted.chain(if frame == 0 { cells..masks.len() } else { 0..0 }) {
                let marks = graph.marks.get(row).copied().unwrap_or(STEM);
                if marks & exits != 0 {
                    masks[row] = *valid;
                } else if marks & STEM != 0 {
                    budget.poll()?;
                    let flip = [Hit { cell: row, keep: true, toggle: true }];
                    let hits = if row < cells { &flip[..] } else { &upsets[row - cells] };
                    let scene = Scene { graph, valid, values, masks, latch_masks };
                    Wave::<V, W>::new(scene, wake, frame).follow(hits).store(&mut masks[row]);
                }
                if (graph.first_gate..cells).contains(&row) {
                    pass_back::<V, W>(graph.cells[row], row, clean, masks);
                }
            }
            if let Some(before) = frame.checked_sub(1) {
                let kept = &mut latch_masks[before * graph.latches..][..graph.latches];
                kept.copy_from_slice(&masks[1..=graph.latches]);
            }
        }
        Ok(())
    }
}

/// Adds to the mask of each operand the lanes in which its flip passes this cell and is seen.
/// That completes the mask of any cell but a stem, whose own is worked out when its turn comes.
#[inline(always)]
fn pass_back<V: Vector, const W: usize>(
    Cell { pins, table }: Cell,
    cell: usize,
    values: &[[Word; W]],
    masks: &mut [[Word; W]],
) {
    let (value, mask) = (Row::<V, W>::load(&values[cell]), Row::load(&masks[cell]));
    let a = Row::load(&values[pins[0] as usize]);
    let b = Row::load(&values[pins[1] as usize]);
    let c = Row::load(&values[pins[2] as usize]);
    let flipped =
        [Row::cell(table, !a, b, c), Row::cell(table, a, !b, c), Row::cell(table, a, b, !c)];
    for (pin, flipped) in pins.into_iter().zip(flipped) {
        let own = &mut masks[pin as usize];
        (Row::load(own) | ((flipped ^ value) & mask)).store(own);
    }
}
