//! Vectors in AVX2 and AVX-512 registers.
//!
//! The vector types are private, and are handed to a kernel only through a token that `detect`
//! made. So wherever one of their methods runs, the processor has its instructions.
#![allow(unsafe_code, reason = "vector intrinsics")]

use std::{
    arch::x86_64::*,
    mem::transmute,
    ops::{BitAnd, BitOr, BitXor},
};

use super::{Counter, Kernel, Vector, Word, simd::expand};

macro_rules! token {
    ($token:ident, $vector:ident, $($feature:tt),*) => {
        /// Proof that the processor has this instruction set.
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $token(());

        impl $token {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
                $(#[target_feature(enable = $feature)])*
                fn enabled<K: Kernel>(kernel: K) -> K::Output {
                    kernel.run::<$vector>()
                }
                // SAFETY: the token exists, so `detect` found these features.
                unsafe { enabled(kernel) }
            }
        }
    };
}
token!(Avx2, Pair, "avx2", "bmi1", "bmi2", "popcnt");
token!(Avx512, Whole, "avx512f", "avx512dq", "avx512vpopcntdq", "bmi1", "bmi2", "popcnt");

/// Defines methods whose bodies call intrinsics, or reinterpret plain integers of one size.
macro_rules! intrinsics {
    ($(fn $name:ident $(<const $table:ident>)? ($($input:tt)*) $(-> $output:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name $(<const $table: i32>)? ($($input)*) $(-> $output)? {
            // SAFETY: the processor has the instructions (see the head of this module), and every
            // bit pattern is valid for the types that are transmuted.
            unsafe { $body }
        }
    )*};
}

macro_rules! bitwise {
    ($($trait:ident $method:ident $half:ident $whole:ident),*) => {$(
        impl $trait for Pair {
            type Output = Self;
            intrinsics! {
                fn $method(self, other: Self) -> Self {
                    Self($half(self.0, other.0), $half(self.1, other.1))
                }
            }
        }

        impl $trait for Whole {
            type Output = Self;
            intrinsics! {
                fn $method(self, other: Self) -> Self { Self($whole(self.0, other.0)) }
            }
        }
    )*};
}
bitwise!(
    BitAnd bitand _mm256_and_si256 _mm512_and_si512,
    BitOr bitor _mm256_or_si256 _mm512_or_si512,
    BitXor bitxor _mm256_xor_si256 _mm512_xor_si512
);

#[derive(Clone, Copy)]
#[repr(C)]
struct Pair(__m256i, __m256i);

#[derive(Clone, Copy)]
#[repr(C)]
struct Whole(__m512i);

intrinsics! {
    fn half_times(x: __m256i, factor: u64) -> __m256i {
        let low = _mm256_set1_epi64x(factor as i64);
        let high = _mm256_set1_epi64x((factor >> 32) as i64);
        let upper = _mm256_mul_epu32(_mm256_srli_epi64::<32>(x), low);
        let cross = _mm256_add_epi64(upper, _mm256_mul_epu32(x, high));
        _mm256_add_epi64(_mm256_mul_epu32(x, low), _mm256_slli_epi64::<32>(cross))
    }

    fn half_ones(x: __m256i) -> __m256i {
        let ones_of_nibble = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
        let (table, nibble) = (_mm256_broadcastsi128_si256(ones_of_nibble), _mm256_set1_epi8(15));
        let low = _mm256_shuffle_epi8(table, _mm256_and_si256(x, nibble));
        let high = _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16::<4>(x), nibble));
        _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256())
    }

    fn add_halves(low: __m256i, high: __m256i, counter: &mut Counter) {
        let before = transmute::<Counter, __m256i>(*counter);
        let after = _mm256_add_epi64(before, _mm256_add_epi64(low, high));
        *counter = transmute::<__m256i, Counter>(after);
    }
}

impl Vector for Pair {
    intrinsics! {
        fn load(word: &Word) -> Self { transmute::<Word, Self>(*word) }

        fn word(self) -> Word { transmute::<Self, Word>(self) }

        fn splat(part: u64) -> Self {
            Self(_mm256_set1_epi64x(part as i64), _mm256_set1_epi64x(part as i64))
        }

        fn is_zero(self) -> bool {
            let any = _mm256_or_si256(self.0, self.1);
            _mm256_testz_si256(any, any) == 1
        }

        fn plus(self, other: Self) -> Self {
            Self(_mm256_add_epi64(self.0, other.0), _mm256_add_epi64(self.1, other.1))
        }

        fn shift_right(self, bits: i32) -> Self {
            let bits = _mm_cvtsi32_si128(bits);
            Self(_mm256_srl_epi64(self.0, bits), _mm256_srl_epi64(self.1, bits))
        }
    }

    #[inline(always)]
    fn times(self, factor: u64) -> Self {
        Self(half_times(self.0, factor), half_times(self.1, factor))
    }

    #[inline(always)]
    fn ones(self) -> Self {
        Self(half_ones(self.0), half_ones(self.1))
    }

    #[inline(always)]
    fn add_to(self, counter: &mut Counter) {
        add_halves(self.0, self.1, counter);
    }

    #[inline(always)]
    fn ternary<const TABLE: i32>(a: Self, b: Self, c: Self) -> Self {
        expand(TABLE, [a, b, c], [Self::splat(0), Self::splat(!0)])
    }
}

impl Vector for Whole {
    intrinsics! {
        fn load(word: &Word) -> Self { transmute::<Word, Self>(*word) }

        fn word(self) -> Word { transmute::<Self, Word>(self) }

        fn splat(part: u64) -> Self { Self(_mm512_set1_epi64(part as i64)) }

        fn is_zero(self) -> bool { _mm512_test_epi64_mask(self.0, self.0) == 0 }

        fn plus(self, other: Self) -> Self { Self(_mm512_add_epi64(self.0, other.0)) }

        fn times(self, factor: u64) -> Self {
            Self(_mm512_mullo_epi64(self.0, Self::splat(factor).0))
        }

        fn shift_right(self, bits: i32) -> Self {
            Self(_mm512_srl_epi64(self.0, _mm_cvtsi32_si128(bits)))
        }

        fn ones(self) -> Self { Self(_mm512_popcnt_epi64(self.0)) }

        fn add_to(self, counter: &mut Counter) {
            let high = _mm512_extracti64x4_epi64::<1>(self.0);
            add_halves(_mm512_castsi512_si256(self.0), high, counter);
        }

        fn ternary<const TABLE>(a: Self, b: Self, c: Self) -> Self {
            Self(_mm512_ternarylogic_epi64::<TABLE>(a.0, b.0, c.0))
        }
    }
}
