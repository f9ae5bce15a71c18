//! Functions of numbers. Each is exact where it can be, and carries an interval along.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::{Estimate, Number};
use crate::diag::{Error, Result};

impl Number {
    /// `value`, which rests on a heuristic if this number does.
    pub(crate) fn with_value(&self, value: Self) -> Self {
        Self { heuristic: self.heuristic || value.heuristic, ..value }
    }

    pub(crate) fn abs(&self) -> Result<Self> {
        if let Some(ratio) = self.to_rational() {
            return Ok(self.with_value(ratio.abs().into()));
        }
        let interval = self.real()?;
        let size = interval.map(f64::abs);
        self.with_interval(if interval.spans_zero() {
            size.covering(0.0).into_bound()
        } else {
            size
        })
    }

    /// The remainder, with the sign of the divisor.
    pub(crate) fn modulo(&self, divisor: &Self) -> Result<Self> {
        if let (Some(a), Some(b @ 1..)) = (self.to_i64(), divisor.to_i64()) {
            return Ok(self.with_value(divisor.with_value(a.rem_euclid(b).into())));
        }
        let is_rational = |x: &Self| x.is_finite_float() || x.to_rational().is_some();
        // A rounded quotient would lose the very digits that the remainder has.
        if self.is_finite_float() && is_rational(divisor)
            || divisor.is_finite_float() && is_rational(self)
        {
            return self.rounded_once(divisor, Self::modulo);
        }
        self.minus(&self.over(divisor)?.floor()?.times(divisor)?)
    }

    pub(crate) fn max(&self, other: &Self) -> Result<Self> {
        self.extreme(other, Ordering::Less, f64::max)
    }

    pub(crate) fn min(&self, other: &Self) -> Result<Self> {
        self.extreme(other, Ordering::Greater, f64::min)
    }

    pub(crate) fn floor(&self) -> Result<Self> {
        self.whole(BigRational::floor, f64::floor)
    }

    pub(crate) fn ceil(&self) -> Result<Self> {
        self.whole(BigRational::ceil, f64::ceil)
    }

    /// To the nearest whole number; halves go away from 0.
    pub(crate) fn round(&self) -> Result<Self> {
        self.whole(BigRational::round, f64::round)
    }

    /// To so many decimal places. A float stays one.
    pub(crate) fn round_to(&self, places: i64) -> Result<Self> {
        let scale = Self::from(10).pow(&places.into())?;
        let exactly = |x: Self| x.times(&scale)?.round()?.over(&scale);
        if self.to_rational().is_some() {
            return exactly(self.clone());
        }
        self.map(|x| match BigRational::from_float(x).map(|ratio| exactly(ratio.into())) {
            Some(Ok(rounded)) => rounded.value(),
            _ => x,
        })
    }

    pub(crate) fn round_to_significant(&self, digits: i64) -> Result<Self> {
        let magnitude = self.abs()?.ln()?.value() / std::f64::consts::LN_10;
        match magnitude.is_finite() {
            true => self.round_to((digits - 1).saturating_sub(magnitude.floor() as i64)),
            false => Ok(self.clone()),
        }
    }

    pub(crate) fn sqrt(&self) -> Result<Self> {
        let interval = self.not_negative("square root")?;
        if let Some(ratio) = self.to_rational() {
            let root = BigRational::new(ratio.numer().sqrt(), ratio.denom().sqrt());
            if &root * &root == ratio {
                return Ok(self.with_value(root.into()));
            } else if !interval.value.is_normal() {
                return self.ln()?.map(|logarithm| (logarithm / 2.0).exp());
            }
        }
        self.with_interval(interval.map(f64::sqrt))
    }

    pub(crate) fn ln(&self) -> Result<Self> {
        let interval = self.not_negative("logarithm")?;
        // A rational may lie beyond the range of a float, or closer to 1 than a float can tell.
        let ln = |whole: &BigInt| {
            let excess = whole.bits().saturating_sub(64);
            (whole >> excess).to_f64().unwrap_or(0.0).ln() + excess as f64 * std::f64::consts::LN_2
        };
        self.with_interval(match self.to_rational() {
            Some(ratio) if !interval.value.is_normal() => {
                Estimate::known(ln(ratio.numer()) - ln(ratio.denom()))
            }
            Some(_) if (0.5..2.0).contains(&interval.value) => {
                Estimate::known(self.minus(&Self::ONE)?.value().ln_1p())
            }
            _ => interval.map(f64::ln),
        })
    }

    /// The logarithm to `base`: exact for an exact power of it.
    pub(crate) fn log(&self, base: &Self) -> Result<Self> {
        let logarithm = self.ln()?.over(&base.ln()?)?;
        let whole = logarithm.round()?;
        let is_power = self.to_rational().is_some() && base.pow(&whole).is_ok_and(|x| x == *self);
        Ok(if is_power { whole } else { logarithm })
    }

    /// Applies a monotonic function of floats.
    pub(crate) fn map(&self, f: impl Fn(f64) -> f64) -> Result<Self> {
        self.with_interval(self.real()?.map(f))
    }

    /// Applies a function of floats whose values and slope are between -1 and 1.
    pub(crate) fn wave(&self, f: fn(f64) -> f64) -> Result<Self> {
        let x = self.real()?;
        let (y, reach) = (Estimate { low: x.value, high: x.value, ..x }.map(f), x.high - x.low);
        self.with_interval(
            y.covering((y.value - reach).max(-1.0)).covering((y.value + reach).min(1.0)),
        )
    }

    fn whole(&self, exact: fn(&BigRational) -> BigRational, float: fn(f64) -> f64) -> Result<Self> {
        let ratio = self.to_rational().or_else(|| BigRational::from_float(self.value()));
        match ratio.filter(|_| self.as_estimate().is_none()) {
            Some(ratio) => Ok(self.with_value(exact(&ratio).into())),
            None => self.map(float),
        }
    }

    fn extreme(&self, other: &Self, losing: Ordering, pick: fn(f64, f64) -> f64) -> Result<Self> {
        let interval = self.real()?.combine(other.real()?, pick);
        let extreme = match self.compare(other) {
            _ if interval.samples > 0 => Self::from_interval(interval)?,
            order if order == Some(losing) => other.clone(),
            _ => self.clone(),
        };
        Ok(self.with_value(other.with_value(extreme)))
    }

    fn with_interval(&self, interval: Estimate) -> Result<Self> {
        Self::from_interval(interval).map(|value| self.with_value(value))
    }

    fn real(&self) -> Result<Estimate> {
        match self.as_polynomial() {
            Some(_) => Err(Error::invalid("this needs a number, not a polynomial")
                .hint("`substitute` a value for each symbol first")),
            None => Ok(self.interval()),
        }
    }

    /// The interval, without any part below 0.
    fn not_negative(&self, result: &str) -> Result<Estimate> {
        let interval = self.real()?;
        if self.compare(&Self::ZERO) == Some(Ordering::Less) {
            return Err(Error::invalid(format!("{self} is negative, and has no {result}")));
        }
        Ok(Estimate { low: interval.low.max(0.0), ..interval })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(number: Result<Number>) -> [f64; 3] {
        number.map(|x| [x.low(), x.value(), x.high()]).unwrap()
    }

    #[test]
    fn intervals_cover_every_value_of_the_function() {
        let x = Estimate { low: -1.0, high: 9.0, samples: 8, ..Estimate::known(4.0) };
        let x = Number::from(x);
        assert_eq!(ends(x.abs()), [0.0, 4.0, 9.0]);
        assert_eq!(ends(x.sqrt()), [0.0, 2.0, 3.0]);
        assert_eq!(ends(x.max(&5.into())), [5.0, 5.0, 9.0]);
        assert_eq!(ends(x.ln())[0], f64::NEG_INFINITY);
    }

    #[test]
    fn the_remainder_of_a_large_float_is_right() {
        assert_eq!(Number::from(1e17).modulo(&7.into()).unwrap(), Number::from(5.0));
        assert_eq!(Number::from(-5.5).modulo(&2.0.into()).unwrap(), Number::from(0.5));
    }

    #[test]
    fn logarithms_keep_their_digits() {
        let ln = |text: &str| text.parse::<Number>().unwrap().ln().unwrap().value();
        assert!((ln("1e-400") / 10f64.ln() + 400.0).abs() < 1e-12);
        assert_eq!(ln("1.00000000000000000001"), 1e-20);
    }
}
