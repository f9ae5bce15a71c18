//! A network with what it takes to follow a disturbance forwards.

use std::mem::replace;

use crate::{
    engine::signature::kernel::{Cell, Network},
    logic::Lit,
};

/// Marks of a cell.
pub(super) const OUTPUT: u8 = 1;
pub(super) const FEEDS_LATCH: u8 = 2;
/// Its mask is worked out in the first frame, and in the later ones.
pub(super) const MASKED_FIRST: u8 = 4;
pub(super) const MASKED_LATER: u8 = 8;
/// A disturbance that reaches it is settled by its mask, whatever else is disturbed.
pub(super) const ABSORBS: u8 = 16;
/// Its mask takes more than its readers' masks to find.
pub(super) const STEM: u8 = 32;

pub(super) struct Graph {
    pub cells: Vec<Cell>,
    pub first_gate: usize,
    pub marks: Vec<u8>,
    /// The cells as a wave evaluates them: where three pins allow, one that only passes a
    /// disturbance on is merged into its reader.
    pub merged: Vec<Cell>,
    /// The merged cells that read each cell.
    pub readers: Lists,
    /// The latches that take their next value from each cell. Latch `i` is cell `i + 1`.
    pub fed: Lists,
    /// Whether each latch takes the inverse of that cell.
    pub inverted: Vec<bool>,
    pub latches: usize,
    pub frames: usize,
    pub approximate: bool,
}

/// A list of numbers for each cell.
pub(super) struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

/// What an upset does to one cell: its value becomes `value & keep ^ toggle`.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub cell: usize,
    pub keep: bool,
    pub toggle: bool,
}

impl Graph {
    /// `sites` are the taps whose masks are wanted, and `next` the inputs of the latches.
    /// `upsets` hit several cells at once.
    pub fn new(
        network: Network,
        [sites, outputs, next]: [&[Lit]; 3],
        upsets: &[Vec<Hit>],
        frames: usize,
        approximate: bool,
    ) -> Self {
        let cell = |lit: &Lit| network.image(*lit).node();
        let count = network.cells.len();
        let mut readers = Lists::readers(&network.cells);
        let fed = Lists::new(count, next.iter().map(cell).zip(0..));
        let inverted = next.iter().map(|&input| network.image(input).is_inverted()).collect();
        let site_marks =
            if approximate { MASKED_FIRST | MASKED_LATER | ABSORBS } else { MASKED_FIRST };
        let mut marks = vec![0; count];
        sites.iter().for_each(|site| marks[cell(site)] |= site_marks);
        outputs.iter().for_each(|output| marks[cell(output)] |= OUTPUT);
        next.iter().for_each(|input| marks[cell(input)] |= FEEDS_LATCH);
        marks[1..=next.len()].iter_mut().for_each(|latch| *latch |= MASKED_LATER);
        mark_stems(&readers, &mut marks, approximate);
        for index in 1..count {
            for &reader in readers.of(index) {
                if marks[index] & STEM == 0 {
                    marks[reader as usize] |= marks[index] & (MASKED_FIRST | MASKED_LATER);
                }
            }
        }
        let Network { cells, first_gate, .. } = network;
        let mut merged = cells.clone();
        if !approximate {
            let mut kept: Vec<bool> =
                marks.iter().map(|marks| marks & (STEM | OUTPUT) != 0).collect();
            kept[..first_gate].fill(true);
            upsets.iter().flatten().for_each(|hit| kept[hit.cell] = true);
            merge(&mut merged, &kept);
            readers = Lists::readers(&merged);
        }
        Self {
            cells,
            first_gate,
            marks,
            merged,
            readers,
            fed,
            inverted,
            latches: next.len(),
            frames,
            approximate,
        }
    }

    /// In falling order, the masks of the first frame that do not follow from those of their readers:
    /// of the `upsets` that hit several cells, and of stems and outputs.
    pub fn roots(&self, upsets: usize) -> impl Iterator<Item = usize> {
        let is_root = |marks: &u8| marks & MASKED_FIRST != 0 && marks & (STEM | OUTPUT) != 0;
        let rows = (1..self.cells.len() + upsets).rev();
        rows.filter(move |&row| self.marks.get(row).is_none_or(is_root))
    }

    /// The rows of one frame, and the marks of the cells at which a difference is seen in it.
    #[inline(always)]
    pub fn frame<'a, T>(&self, frame: usize, rows: &'a [T]) -> (&'a [T], u8) {
        let exits = if frame + 1 == self.frames { OUTPUT | FEEDS_LATCH } else { OUTPUT };
        (&rows[frame * self.cells.len()..][..self.cells.len()], exits)
    }
}

/// A flip of a stem may come together again. Approximate masks allow for that only within a gate.
fn mark_stems(readers: &Lists, marks: &mut [u8], approximate: bool) {
    const SEVERAL: u32 = 0;
    // The absorbing cell that each cell leads to, and the last cell found to lead to each of those.
    let (mut gates, mut last) = (vec![SEVERAL; marks.len()], vec![0; marks.len()]);
    for cell in (1..marks.len()).rev() {
        let readers = readers.of(cell);
        gates[cell] = match *readers {
            _ if marks[cell] & ABSORBS != 0 => cell as u32,
            [only] => gates[only as usize],
            _ => SEVERAL,
        };
        let mut met = readers.iter().map(|&reader| gates[reader as usize]);
        let meets = |gate: u32| gate == SEVERAL || replace(&mut last[gate as usize], cell) == cell;
        if marks[cell] & FEEDS_LATCH != 0 || readers.len() > 1 && (!approximate || met.any(meets)) {
            marks[cell] |= STEM;
        }
    }
}

/// Merges cells that are not `kept`, each of which has one reader, into that reader.
fn merge(cells: &mut [Cell], kept: &[bool]) {
    for index in 0..cells.len() {
        for operand in cells[index].operands().filter(|&operand| !kept[operand]) {
            if let Some(both) = cells[index].absorbing(operand, cells[operand]) {
                (cells[index], cells[operand]) = (both, Cell::default());
            }
        }
    }
}

impl Lists {
    fn readers(cells: &[Cell]) -> Self {
        let edges = cells.iter().zip(0..).flat_map(|(cell, index)| cell.operands().zip([index; 3]));
        Self::new(cells.len(), edges)
    }

    fn new(cells: usize, pairs: impl Iterator<Item = (usize, u32)> + Clone) -> Self {
        let mut starts = vec![0; cells + 2];
        pairs.clone().for_each(|(cell, _)| starts[cell + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = vec![0; starts[cells + 1] as usize];
        // Filling moves each list's cursor from its start to its end, which is the next one's start.
        for (cell, item) in pairs {
            items[starts[cell + 1] as usize] = item;
            starts[cell + 1] += 1;
        }
        Self { starts, items }
    }

    #[inline(always)]
    pub fn of(&self, cell: usize) -> &[u32] {
        &self.items[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }
}
