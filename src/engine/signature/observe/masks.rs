//! The observability mask of each site: the lanes in which a flip of it is seen.
//!
//! Cells are taken from the last frame to the first and from the outputs back, so that every mask
//! downstream of a cell is known when its turn comes.

use super::{
    graph::{FEEDS_LATCH, Graph, Hit, MASKED_FIRST, MASKED_LATER},
    row::Row,
    wave::{Scene, Wake, Wave},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::signature::kernel::{Cell, Kernel, Simd, Vector, Word},
};

/// The widest batch that the kernel is compiled for.
pub(super) const WIDEST: usize = 4;

/// The signatures and masks of one batch.
#[derive(Default)]
pub(crate) struct Masks {
    /// A row for each cell in each frame.
    pub(super) values: Vec<Word>,
    /// A row for each cell in the first frame, and then for each upset of several cells. That of
    /// the constant has every lane in use.
    pub(super) masks: Vec<Word>,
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
        self.masks.resize((graph.cells.len() + upsets.len()) * valid.len(), Word::ZERO);
        self.latch_masks.resize((graph.frames - 1) * graph.latches * valid.len(), Word::ZERO);
        match valid.len() {
            1 => simd.run(Pass::<1> { graph, upsets, valid, buffers: self, budget }),
            2 => simd.run(Pass::<2> { graph, upsets, valid, buffers: self, budget }),
            _ => simd.run(Pass::<WIDEST> { graph, upsets, valid, buffers: self, budget }),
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
        masks[0] = *valid;
        for frame in (0..graph.frames).rev() {
            let wanted = if frame == 0 { MASKED_FIRST } else { MASKED_LATER };
            let several = if frame == 0 { cells..masks.len() } else { 0..0 };
            for row in
                (1..cells).rev().filter(|&cell| graph.marks[cell] & wanted != 0).chain(several)
            {
                let scene = Scene { graph, valid, values, masks, latch_masks };
                let local = if row < cells { local_mask::<V, W>(scene, frame, row) } else { None };
                let mask = match local {
                    Some(mask) => mask,
                    None => {
                        budget.poll()?;
                        let flip = [Hit { cell: row, keep: true, toggle: true }];
                        let hits = if row < cells { &flip[..] } else { &upsets[row - cells] };
                        Wave::new(scene, wake, frame).follow(hits)
                    }
                };
                mask.store(&mut masks[row]);
            }
            if let Some(before) = frame.checked_sub(1) {
                let kept = &mut latch_masks[before * graph.latches..][..graph.latches];
                kept.copy_from_slice(&masks[1..=graph.latches]);
            }
        }
        Ok(())
    }
}

/// The mask of a cell that is seen at once, or that has at most one reader.
#[inline(always)]
fn local_mask<V: Vector, const W: usize>(
    scene: Scene<'_, W>,
    frame: usize,
    cell: usize,
) -> Option<Row<V, W>> {
    let (graph, (values, exits)) = (scene.graph, scene.frame(frame));
    match *graph.readers.of(cell) {
        _ if graph.marks[cell] & exits != 0 => Some(Row::load(scene.valid)),
        _ if graph.marks[cell] & FEEDS_LATCH != 0 => None,
        [] => Some(Row::splat(0)),
        [reader] => {
            let Cell { pins, table } = graph.cells[reader as usize];
            let mut operands = [Row::splat(0); 3];
            for (operand, pin) in operands.iter_mut().zip(pins) {
                let flip = Row::splat(u64::from(pin as usize == cell).wrapping_neg());
                *operand = Row::load(&values[pin as usize]) ^ flip;
            }
            let flipped = Row::cell(table, operands[0], operands[1], operands[2]);
            let passed = flipped ^ Row::load(&values[reader as usize]);
            Some(passed & Row::load(&scene.masks[reader as usize]))
        }
        _ => None,
    }
}
