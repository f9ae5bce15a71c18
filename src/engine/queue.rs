//! The cells that wait to be evaluated.

/// A set of cells that gives up its lowest first. A cell that joins must lie above the last one
/// taken, or above the place of the last [`Queue::rewind`].
#[derive(Default)]
pub(crate) struct Queue {
    bits: Vec<u64>,
    /// A bit for each word of `bits` that may hold a cell.
    summary: Vec<u64>,
    cursor: usize,
    len: usize,
}

impl Queue {
    pub fn new(cells: usize) -> Self {
        Self {
            bits: vec![0; cells / 64 + 1],
            summary: vec![0; cells / 4096 + 1],
            cursor: 0,
            len: 0,
        }
    }

    #[inline(always)]
    pub fn rewind(&mut self, cell: usize) {
        self.cursor = cell / 64;
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn push(&mut self, cell: usize) {
        let word = &mut self.bits[cell / 64];
        self.len += (!*word >> (cell % 64) & 1) as usize;
        *word |= 1 << (cell % 64);
        self.summary[cell / 4096] |= 1 << (cell / 64 % 64);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        self.len = self.len.checked_sub(1)?;
        while self.bits[self.cursor] == 0 {
            let mut group = self.cursor / 64;
            self.summary[group] &= !1 << (self.cursor % 64);
            while self.summary[group] == 0 {
                group += 1;
            }
            self.cursor = group * 64 + self.summary[group].trailing_zeros() as usize;
        }
        let word = &mut self.bits[self.cursor];
        let cell = self.cursor * 64 + word.trailing_zeros() as usize;
        *word &= *word - 1;
        Some(cell)
    }
}
