//! References to nodes.

use std::ops::Not;

/// A node's value, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lit(u32);

impl Lit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn of(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    pub fn constant(value: bool) -> Self {
        Self(value.into())
    }

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn is_constant(self) -> bool {
        self.node() == 0
    }

    /// Without its inversion.
    pub fn plain(self) -> Self {
        Self(self.0 & !1)
    }

    pub fn invert_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }

    /// The AND of two, where that needs no node.
    pub fn trivial_and(self, other: Self) -> Option<Self> {
        match (self.min(other), self.max(other)) {
            (Self::FALSE, _) => Some(Self::FALSE),
            (Self::TRUE, b) => Some(b),
            (a, b) if a == b => Some(a),
            (a, b) => (a == !b).then_some(Self::FALSE),
        }
    }

    /// Its image in a copy of the network, given the image of each node.
    pub fn through(self, images: &[Self]) -> Self {
        images[self.node()].invert_if(self.is_inverted())
    }

    /// What inverts a word of its node if it is inverted.
    pub fn mask(self) -> u64 {
        u64::from(self.is_inverted()).wrapping_neg()
    }

    /// Its value on 64 patterns, given those of each node.
    pub fn word(self, words: &[u64]) -> u64 {
        words[self.node()] ^ self.mask()
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        self.invert_if(true)
    }
}
