//! Vectors of 512 lanes, and the choice of an instruction set for them at run time.

use std::{
    array,
    ops::{BitAnd, BitOr, BitXor},
};

use bytemuck::{Pod, Zeroable};

#[cfg(target_arch = "x86_64")]
use super::x86;
use crate::diag::{Error, Result};

/// The lanes of a word. Each lane is a simulation of its own.
pub(crate) const LANES: usize = 512;

/// One bit for each lane, as it lies in memory. It is also the portable [`Vector`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Word(pub [u64; 8]);

/// A count, kept as four partial sums so that adding to it needs no horizontal sum.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub(crate) struct Counter(pub [u64; 4]);

/// A word in registers. Arithmetic acts on each of its eight 64-bit parts, and wraps.
pub(crate) trait Vector:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self>
{
    fn load(word: &Word) -> Self;
    fn word(self) -> Word;
    fn splat(part: u64) -> Self;
    fn is_zero(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn times(self, factor: u64) -> Self;
    fn shift_right(self, bits: i32) -> Self;
    /// The number of ones in each part.
    fn ones(self) -> Self;
    /// Adds the parts to `counter`.
    fn add_to(self, counter: &mut Counter);

    /// Bit `4a + 2b + c` of `TABLE`, in each lane.
    fn ternary<const TABLE: i32>(a: Self, b: Self, c: Self) -> Self;
}

/// A ternary operation out of binary ones, most of which fold away when `table` is a constant.
#[inline(always)]
pub(super) fn expand<T>(table: i32, [a, b, c]: [T; 3], [zeros, ones]: [T; 2]) -> T
where
    T: Copy + BitAnd<Output = T> + BitXor<Output = T>,
{
    let of_c = [zeros, c ^ ones, c, ones];
    let part = |shift: i32| of_c[(table >> shift & 3) as usize];
    let low = part(0) ^ (b & (part(2) ^ part(0)));
    let high = part(4) ^ (b & (part(6) ^ part(4)));
    low ^ (a & (high ^ low))
}

/// Code that is compiled once for each instruction set. All that `run` does with vectors must be
/// inlined into it, which rules out closures.
pub(crate) trait Kernel {
    type Output;

    fn run<V: Vector>(self) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Simd {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
}

impl Simd {
    /// The values of `PTML_SIMD`, in the order of [`Self::available`].
    const CAPS: [&str; 3] = ["portable", "avx2", "avx512"];

    /// The widest that the processor has and `PTML_SIMD` allows.
    pub fn chosen() -> Result<Self> {
        Self::capped(&std::env::var_os("PTML_SIMD").unwrap_or_default().to_string_lossy())
    }

    pub fn capped(cap: &str) -> Result<Self> {
        let allowed = match Self::CAPS.iter().position(|name| name.eq_ignore_ascii_case(cap)) {
            Some(level) => level + 1,
            None if cap.is_empty() => Self::CAPS.len(),
            None => {
                let message = format!("PTML_SIMD is `{cap}`, which is no instruction set");
                return Err(Error::invalid(message).hint("set it to portable, avx2 or avx512"));
            }
        };
        Ok(Self::available().take(allowed).last().unwrap_or(Self::Portable))
    }

    /// From the narrowest to the widest.
    pub fn available() -> impl Iterator<Item = Self> + Clone {
        let all = [
            Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            x86::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            x86::Avx512::detect().map(Self::Avx512),
        ];
        all.into_iter().map_while(|simd| simd)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable code",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
        }
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => kernel.run::<Word>(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(avx512) => avx512.run(kernel),
        }
    }

    /// How many lanes are 1 in both rows.
    pub fn count_both(self, a: &[Word], b: &[Word]) -> u64 {
        struct Count<'a>(&'a [Word], &'a [Word]);
        impl Kernel for Count<'_> {
            type Output = u64;

            #[inline(always)]
            fn run<V: Vector>(self) -> u64 {
                let mut sum = V::splat(0);
                for (a, b) in self.0.iter().zip(self.1) {
                    sum = sum.plus((V::load(a) & V::load(b)).ones());
                }
                sum.word().0.iter().sum()
            }
        }
        self.run(Count(a, b))
    }
}

impl Word {
    pub const ZERO: Self = Self([0; 8]);

    pub fn filled(value: bool) -> Self {
        Self::splat(u64::from(value).wrapping_neg())
    }

    /// The word whose first `lanes` lanes are 1.
    pub fn first(lanes: usize) -> Self {
        let part = |part: usize| lanes.saturating_sub(64 * part).min(64);
        Self(array::from_fn(|index| ((1u128 << part(index)) - 1) as u64))
    }

    /// Sets one lane of a row of words.
    #[inline(always)]
    pub fn set(row: &mut [Self], lane: usize) {
        row[lane / LANES].0[lane / 64 % 8] |= 1 << (lane % 64);
    }

    /// Calls `each` with every lane that is 1.
    pub fn for_each_lane(self, mut each: impl FnMut(usize)) {
        for (index, mut part) in self.0.into_iter().enumerate() {
            while part != 0 {
                each(64 * index + part.trailing_zeros() as usize);
                part &= part - 1;
            }
        }
    }

    #[inline(always)]
    fn zip(mut self, other: Self, f: impl Fn(u64, u64) -> u64) -> Self {
        for part in 0..8 {
            self.0[part] = f(self.0[part], other.0[part]);
        }
        self
    }
}

impl Counter {
    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }
}

macro_rules! bitwise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Word {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, u64::$method)
            }
        }
    )*};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Vector for Word {
    #[inline(always)]
    fn load(word: &Word) -> Self {
        *word
    }

    #[inline(always)]
    fn word(self) -> Word {
        self
    }

    #[inline(always)]
    fn splat(part: u64) -> Self {
        Self([part; 8])
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0.iter().fold(0, |any, part| any | part) == 0
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.zip(other, u64::wrapping_add)
    }

    #[inline(always)]
    fn times(self, factor: u64) -> Self {
        self.zip(Self::splat(factor), u64::wrapping_mul)
    }

    #[inline(always)]
    fn shift_right(self, bits: i32) -> Self {
        self.zip(self, |part, _| part >> bits)
    }

    #[inline(always)]
    fn ones(self) -> Self {
        self.zip(self, |part, _| part.count_ones().into())
    }

    #[inline(always)]
    fn add_to(self, counter: &mut Counter) {
        for part in 0..4 {
            counter.0[part] += self.0[part] + self.0[part + 4];
        }
    }

    #[inline(always)]
    fn ternary<const TABLE: i32>(mut a: Self, b: Self, c: Self) -> Self {
        for part in 0..8 {
            a.0[part] = expand(TABLE, [a.0[part], b.0[part], c.0[part]], [0, !0]);
        }
        a
    }
}
