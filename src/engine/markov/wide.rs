//! Floats that neither underflow nor overflow.
//!
//! Thirty faults at 1e-15 each are rare, but a chain that took them for impossible could have other
//! closed classes, or never fail.

use std::{
    cmp::Ordering,
    ops::{Add, AddAssign, Div, Mul},
};

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::weight::Weight;
use crate::num::Number;

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

const SCALE_BITS: i64 = 512;
const SCALE: f64 = power_of_two(SCALE_BITS);
/// The range of a mantissa. It holds all everyday probabilities, which so share one exponent.
const LEAST: f64 = power_of_two(-400);
const BEYOND: f64 = LEAST * SCALE;

/// `mantissa × SCALE^exponent`, never negative. Each value has one form, and 0 is all zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, packed(4))]
pub(super) struct Wide {
    mantissa: f64,
    exponent: i32,
}

impl Wide {
    #[inline(always)]
    fn new(mantissa: f64, exponent: i32) -> Self {
        match mantissa {
            LEAST..BEYOND => Self { mantissa, exponent },
            0.0 => Self::default(),
            _ => Self::rescaled(mantissa, exponent),
        }
    }

    #[cold]
    fn rescaled(mut mantissa: f64, mut exponent: i32) -> Self {
        while mantissa < LEAST {
            (mantissa, exponent) = (mantissa * SCALE, exponent.saturating_sub(1));
        }
        while mantissa >= BEYOND && mantissa.is_finite() {
            (mantissa, exponent) = (mantissa / SCALE, exponent.saturating_add(1));
        }
        Self { mantissa, exponent }
    }

    #[inline]
    fn add_unlike(self, other: Self) -> Self {
        let (small, large) = if self < other { (self, other) } else { (other, self) };
        match large.exponent.saturating_sub(small.exponent) {
            1 => Self::new(large.mantissa + small.mantissa / SCALE, large.exponent),
            _ => large,
        }
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let key = |wide: &Self| (!wide.is_zero(), wide.exponent, wide.mantissa);
        key(self).partial_cmp(&key(other))
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        match self.exponent == other.exponent {
            true => Self::new(self.mantissa + other.mantissa, self.exponent),
            false => self.add_unlike(other),
        }
    }
}

impl AddAssign for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent.saturating_add(other.exponent))
    }
}

impl Mul<&Self> for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: &Self) -> Self {
        self * *other
    }
}

impl Div<&Self> for Wide {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: &Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent.saturating_sub(other.exponent))
    }
}

impl Zero for Wide {
    fn zero() -> Self {
        Self::default()
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.mantissa == 0.0
    }
}

impl One for Wide {
    fn one() -> Self {
        Self { mantissa: 1.0, exponent: 0 }
    }
}

impl From<Wide> for Number {
    fn from(wide: Wide) -> Self {
        wide.float().into()
    }
}

impl Weight for Wide {
    const EXACT: bool = false;

    fn of(number: &Number) -> Self {
        let float = number.value();
        let Some(ratio) = (float < LEAST).then(|| number.to_rational()).flatten() else {
            return Self::from_float(float);
        };
        let steps = ratio.denom().bits().saturating_sub(ratio.numer().bits()) / SCALE_BITS as u64;
        let numerator = ratio.numer() << (steps * SCALE_BITS as u64);
        Self::new(BigRational::new_raw(numerator, ratio.denom().clone()).float(), -(steps as i32))
    }

    #[inline(always)]
    fn count(count: u32) -> Self {
        Self { mantissa: count.into(), exponent: 0 }
    }

    #[inline(always)]
    fn from_float(float: f64) -> Self {
        Self::new(float.max(0.0), 0)
    }

    #[inline(always)]
    fn float(&self) -> f64 {
        let factor = if self.exponent < 0 { 1.0 / SCALE } else { SCALE };
        (0..self.exponent.unsigned_abs().min(4)).fold(self.mantissa, |float, _| float * factor)
    }

    fn fraction(&self) -> Option<&BigRational> {
        None
    }

    fn cost(&self) -> u64 {
        2
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_fractions_far_beyond_the_range_of_floats() {
        let texts = ["0", "1", "0.3", "7e-121", "3e-120", "2e-275", "5e-400", "1e-2000", "9e33"];
        let numbers = texts.map(|text| text.parse::<Number>().unwrap());
        let fraction = |wide: Wide| {
            let scale = <BigRational as Weight>::from_float(SCALE).pow(wide.exponent);
            <BigRational as Weight>::from_float(wide.mantissa) * scale
        };
        for (a, b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
            let (wide, exact) = ([a, b].map(Wide::of), [a, b].map(BigRational::of));
            assert_eq!(wide[0].partial_cmp(&wide[1]), exact[0].partial_cmp(&exact[1]));
            let mut pairs = vec![
                (wide[0] + wide[1], &exact[0] + &exact[1]),
                (wide[0] * wide[1], &exact[0] * &exact[1]),
            ];
            if !b.is_zero() {
                pairs.push((wide[0] / &wide[1], &exact[0] / &exact[1]));
            }
            for (found, right) in pairs {
                assert_eq!(found.is_zero(), right.is_zero());
                assert!(right.is_zero() || ((fraction(found) / right).float() - 1.0).abs() < 1e-15);
            }
        }
    }
}
