//! A row of words in registers.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use crate::engine::signature::kernel::{Vector, Word};

#[derive(Clone, Copy)]
pub(super) struct Row<V, const W: usize>([V; W]);

/// For each table that gives 0 on all zeros, which products of `a`, `b` and `c` (bits 4, 2 and 1
/// of the index) add up to it modulo 2.
static TERMS: [[u64; 8]; 128] = {
    let mut terms = [[0; 8]; 128];
    let mut index = 0;
    while index < 128 * 8 {
        let mut table = (index / 8 * 2) as u64;
        table ^= (table & 0x55) << 1;
        table ^= (table & 0x33) << 2;
        table ^= (table & 0x0f) << 4;
        terms[index / 8][index % 8] = (table >> (index % 8) & 1).wrapping_neg();
        index += 1;
    }
    terms
};

impl<V: Vector, const W: usize> Row<V, W> {
    #[inline(always)]
    pub fn splat(part: u64) -> Self {
        Self([V::splat(part); W])
    }

    #[inline(always)]
    pub fn load(words: &[Word; W]) -> Self {
        let mut row = Self::splat(0);
        for (vector, word) in row.0.iter_mut().zip(words) {
            *vector = V::load(word);
        }
        row
    }

    #[inline(always)]
    pub fn store(self, words: &mut [Word; W]) {
        for (word, vector) in words.iter_mut().zip(self.0) {
            *word = vector.word();
        }
    }

    /// Sets these lanes in `words`, and returns whether any is new.
    #[inline(always)]
    pub fn add_to(self, words: &mut [Word; W]) -> bool {
        let before = Self::load(words);
        (before | self).store(words);
        !(self & !before).is_zero()
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        let mut any = self.0[0];
        for &vector in &self.0[1..] {
            any = any | vector;
        }
        any.is_zero()
    }

    /// The value of a normalised cell. Cells come in no order here, so this costs seven
    /// instructions to save a branch on the table.
    #[inline(always)]
    pub fn cell(table: u8, a: Self, b: Self, c: Self) -> Self {
        let terms = &TERMS[usize::from(table / 2)];
        let mut row = Self::splat(0);
        for index in 0..W {
            let (a, b, c) = (a.0[index], b.0[index], c.0[index]);
            let with_b = add_product(V::splat(terms[2]), V::splat(terms[3]), c);
            let without_a = add_product(V::splat(terms[1]) & c, with_b, b);
            let with_ab = add_product(V::splat(terms[6]), V::splat(terms[7]), c);
            let with_a = add_product(V::splat(terms[4]), V::splat(terms[5]), c);
            row.0[index] = add_product(without_a, add_product(with_a, with_ab, b), a);
        }
        row
    }
}

#[inline(always)]
fn add_product<V: Vector>(sum: V, x: V, y: V) -> V {
    sum ^ (x & y)
}

macro_rules! bitwise {
    ($($trait:ident $method:ident),*) => {$(
        impl<V: Vector, const W: usize> $trait for Row<V, W> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for index in 0..W {
                    self.0[index] = self.0[index].$method(other.0[index]);
                }
                self
            }
        }
    )*};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<V: Vector, const W: usize> Not for Row<V, W> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::splat(!0)
    }
}
