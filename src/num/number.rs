//! The one number type of the language and of every result.

use std::{
    cmp::Ordering,
    hash::{Hash, Hasher},
    str::FromStr,
    sync::Arc,
};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::{Estimate, Polynomial};
use crate::diag::{Error, Result};

/// What a number rests on, from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Method {
    /// Rational arithmetic throughout.
    Exact,
    /// No sampling, but floating-point rounding.
    Float,
    /// Random sampling: the number has a 95% interval.
    Sampled,
    /// An approximation whose error is not bounded.
    Heuristic,
}

impl Method {
    /// As JSON and the language spell it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Float => "float",
            Self::Sampled => "sampled",
            Self::Heuristic => "heuristic",
        }
    }
}

/// An exact rational, a float, a sampled estimate or a polynomial.
///
/// `==` holds between numbers of the same kind and value; [`Number::compare`] works across kinds.
#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    pub(super) repr: Repr,
    pub(super) heuristic: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Repr {
    /// Whole numbers that fit are always held so, which keeps loops and indices cheap.
    Small(i64),
    Rational(Arc<BigRational>),
    Float(f64),
    Sampled(Arc<Estimate>),
    /// Never a constant.
    Symbolic(Arc<Polynomial>),
}

impl Number {
    pub(crate) const ZERO: Self = Self::new(Repr::Small(0));
    pub(crate) const ONE: Self = Self::new(Repr::Small(1));

    pub(super) const fn new(repr: Repr) -> Self {
        Self { repr, heuristic: false }
    }

    pub(crate) fn half() -> Self {
        BigRational::new(1.into(), 2.into()).into()
    }

    /// An unknown, which makes a polynomial of every result that depends on it.
    pub fn symbol(name: &str) -> Self {
        Polynomial::unknown(name).into()
    }

    /// The same number, marked as resting on a heuristic.
    pub(crate) fn into_heuristic(self) -> Self {
        Self { heuristic: true, ..self }
    }

    /// What the number rests on.
    pub fn method(&self) -> Method {
        match self.repr {
            _ if self.heuristic => Method::Heuristic,
            Repr::Small(_) | Repr::Rational(_) | Repr::Symbolic(_) => Method::Exact,
            Repr::Float(_) => Method::Float,
            Repr::Sampled(_) => Method::Sampled,
        }
    }

    /// The nearest float; NaN for a polynomial.
    pub fn value(&self) -> f64 {
        match &self.repr {
            Repr::Small(whole) => *whole as f64,
            Repr::Rational(ratio) => ratio.to_f64().unwrap_or(f64::NAN),
            Repr::Float(value) => *value,
            Repr::Sampled(estimate) => estimate.value,
            Repr::Symbolic(_) => f64::NAN,
        }
    }

    /// The lower end of the 95% interval, or the value if it was not sampled.
    pub fn low(&self) -> f64 {
        self.interval().low
    }

    /// The upper end of the 95% interval, or the value if it was not sampled.
    pub fn high(&self) -> f64 {
        self.interval().high
    }

    /// How many samples the number rests on; 0 if it was not sampled.
    pub fn samples(&self) -> u64 {
        self.interval().samples
    }

    /// The exact value, if it is known.
    pub fn to_rational(&self) -> Option<BigRational> {
        match &self.repr {
            Repr::Small(whole) => Some(BigInt::from(*whole).into()),
            Repr::Rational(ratio) => Some((**ratio).clone()),
            _ => None,
        }
    }

    /// The value, if it is exactly a whole number that fits.
    pub(crate) fn to_i64(&self) -> Option<i64> {
        match self.repr {
            Repr::Small(whole) => Some(whole),
            _ => None,
        }
    }

    pub(crate) fn as_estimate(&self) -> Option<Estimate> {
        match &self.repr {
            Repr::Sampled(estimate) => Some(**estimate),
            _ => None,
        }
    }

    pub(crate) fn as_polynomial(&self) -> Option<&Polynomial> {
        match &self.repr {
            Repr::Symbolic(polynomial) => Some(polynomial),
            _ => None,
        }
    }

    /// An exact number or a polynomial, as a polynomial.
    pub(crate) fn to_polynomial(&self) -> Option<Polynomial> {
        self.as_polynomial().cloned().or_else(|| self.to_rational().map(Polynomial::constant))
    }

    pub(crate) fn interval(&self) -> Estimate {
        self.as_estimate().unwrap_or_else(|| Estimate::known(self.value()))
    }

    /// Whether it is known to be 0, which an estimate never is.
    pub(crate) fn is_zero(&self) -> bool {
        matches!(self.repr, Repr::Small(0) | Repr::Float(0.0))
    }

    /// Whether it is a rational too small or too large for a float to hold its digits.
    pub(crate) fn is_beyond_floats(&self) -> bool {
        matches!(self.repr, Repr::Rational(_)) && !self.value().is_normal()
    }

    /// A finite float as the rational that it is. Any other number stays as it is.
    pub(super) fn unrounded(&self) -> Self {
        let Repr::Float(value) = self.repr else { return self.clone() };
        BigRational::from_float(value).map_or_else(|| self.clone(), |it| self.with_value(it.into()))
    }

    /// Orders by value: exactly where both are exact. `None` for a polynomial against another number.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if let (Repr::Small(a), Repr::Small(b)) = (&self.repr, &other.repr) {
            return Some(a.cmp(b));
        }
        if self.repr == other.repr {
            return Some(Ordering::Equal);
        }
        if let Some((a, b)) = self.to_rational().and_then(|a| Some((a, other.to_rational()?))) {
            return Some(a.cmp(&b));
        }
        // As a float, 1e-400 would tie with 0, and 1e400 with infinity.
        let side = |number: &Self| match number.value() {
            _ if !number.is_beyond_floats() => Ordering::Equal,
            0.0 => number.compare(&Self::ZERO).unwrap_or(Ordering::Equal),
            value if value.is_infinite() => 0f64.total_cmp(&value),
            _ => Ordering::Equal,
        };
        Some(self.value().partial_cmp(&other.value())?.then_with(|| side(self).cmp(&side(other))))
    }

    /// Whether the two have the same value, be they of different kinds.
    pub(crate) fn equals(&self, other: &Self) -> bool {
        self.compare(other) == Some(Ordering::Equal)
    }

    /// Fails unless the number can be the probability called `what`.
    pub(crate) fn check_probability(&self, what: &str) -> Result<()> {
        let within = match &self.repr {
            Repr::Symbolic(_) => true,
            Repr::Rational(ratio) => (&BigInt::ZERO..=ratio.denom()).contains(&ratio.numer()),
            Repr::Small(_) | Repr::Float(_) => (0.0..=1.0).contains(&self.value()),
            Repr::Sampled(_) => {
                let message = format!("{what} is an estimate, and its interval would be lost");
                return Err(Error::invalid(message).hint("take its `.value`, `.low` or `.high`"));
            }
        };
        if within {
            return Ok(());
        }
        Err(Error::invalid(format!("{what} must be between 0 and 1, but is {self}")))
    }

    /// Whether a sum of probabilities is 1: exactly, or within rounding if it is a float.
    pub(crate) fn is_whole_probability(&self) -> bool {
        const ROUNDING: f64 = 1e-12;
        match self.repr {
            Repr::Float(value) => (value - 1.0).abs() <= ROUNDING,
            _ => self.repr == Repr::Small(1),
        }
    }
}

// Arithmetic refuses to make a NaN, so equality is reflexive.
impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.repr {
            Repr::Small(whole) => whole.hash(state),
            // Ratios are kept in lowest terms, so their own slow hash is not needed.
            Repr::Rational(ratio) => (ratio.numer(), ratio.denom()).hash(state),
            Repr::Float(_) | Repr::Sampled(_) => (self.value() + 0.0).to_bits().hash(state),
            Repr::Symbolic(polynomial) => polynomial.hash(state),
        }
    }
}

impl From<i64> for Number {
    fn from(whole: i64) -> Self {
        Self::new(Repr::Small(whole))
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self::new(Repr::Float(value))
    }
}

impl From<BigRational> for Number {
    fn from(ratio: BigRational) -> Self {
        match ratio.is_integer().then(|| ratio.numer().to_i64()).flatten() {
            Some(whole) => whole.into(),
            None => Self::new(Repr::Rational(Arc::new(ratio))),
        }
    }
}

impl From<Estimate> for Number {
    fn from(estimate: Estimate) -> Self {
        Self::new(Repr::Sampled(Arc::new(estimate)))
    }
}

impl From<Polynomial> for Number {
    fn from(polynomial: Polynomial) -> Self {
        match polynomial.as_constant() {
            Some(constant) => constant.into(),
            None => Self::new(Repr::Symbolic(Arc::new(polynomial))),
        }
    }
}

/// Reads `3`, `0.05`, `1e-9` or `1/3` as an exact rational.
impl FromStr for Number {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/') {
            Some((numerator, denominator)) => decimal(numerator)?.over(&decimal(denominator)?),
            None => decimal(text),
        }
    }
}

fn decimal(text: &str) -> Result<Number> {
    /// A few letters must not stand for a fraction that takes minutes to reduce.
    const LARGEST_EXPONENT: u64 = 10_000;
    let malformed = || Error::invalid(format!("`{text}` is not a number"));
    let text = text.trim().replace('_', "");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(malformed());
    }
    let digits: BigInt = format!("{whole}{fraction}").parse().map_err(|_| malformed())?;
    let exponent: i64 = exponent.parse().map_err(|_| malformed())?;
    let exponent = exponent.saturating_sub(fraction.len() as i64);
    if exponent.unsigned_abs() > LARGEST_EXPONENT {
        let message =
            format!("the exponent of this number is past the limit of {LARGEST_EXPONENT}");
        return Err(Error::limit(message));
    }
    let scale = Number::from(10).pow(&exponent.into())?;
    Number::from(BigRational::from(digits)).times(&scale)
}
