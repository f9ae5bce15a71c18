//! Seeded random choices, for searches.

use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Each bit is 1 with probability `p`, to 32 binary digits.
    pub fn biased(&mut self, p: f64) -> u64 {
        let digits = (p * 2f64.powi(32)).round() as u64;
        let step = |word, at| match digits >> at & 1 {
            1 => word | self.word(),
            _ => word & self.word(),
        };
        if digits >> 32 > 0 { !0 } else { (digits.trailing_zeros()..32).fold(0, step) }
    }

    pub fn coin(&mut self) -> bool {
        self.word() >> 63 == 1
    }

    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// Above 0, and at most 1.
    pub fn share(&mut self) -> f64 {
        ((self.word() >> 11) + 1) as f64 / 2f64.powi(53)
    }

    /// Keeps at most so many of `items`, in a random order.
    pub fn keep<T>(&mut self, items: &mut Vec<T>, most: usize) {
        for at in 0..most.min(items.len()) {
            let other = at + self.below(items.len() - at);
            items.swap(at, other);
        }
        items.truncate(most);
    }
}
