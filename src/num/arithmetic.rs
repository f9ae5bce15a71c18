//! Arithmetic across the kinds of number. The result is of the weaker kind.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Pow, Signed};

use super::{Estimate, Number, Polynomial, number::Repr};
use crate::diag::{Error, Result};

/// The most bits in the numerator or denominator of a number that arithmetic makes.
const MOST_BITS: f64 = (1 << 22) as f64;
/// The highest degree of a polynomial that arithmetic makes.
const HIGHEST_DEGREE: f64 = 4096.0;
/// The most pairs of terms that one product or power of polynomials multiplies.
const MOST_PAIRS: usize = 1 << 22;

/// Two numbers, brought to one kind.
enum Pair {
    Exact(BigRational, BigRational),
    Inexact(Estimate, Estimate),
    Symbolic(Polynomial, Polynomial),
}

impl Number {
    /// The sum.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        self.apply(other, i64::checked_add, |pair| match pair {
            Pair::Exact(a, b) if are_whole(&a, &b) => Ok(whole(a.numer() + b.numer())),
            Pair::Exact(a, b) => Ok((a + b).into()),
            Pair::Inexact(a, b) => inexact(a.plus(b)),
            Pair::Symbolic(a, b) => Ok(a.plus(&b).into()),
        })
    }

    /// The difference.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.plus(&other.times(&(-1).into())?)
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Result<Self> {
        if self.needs_more_range(other) {
            return self.rounded_once(other, Self::times);
        }
        self.apply(other, i64::checked_mul, |pair| match pair {
            Pair::Exact(a, b) => {
                check_bits(bits(&a) + bits(&b)).map(|()| match are_whole(&a, &b) {
                    true => whole(a.numer() * b.numer()),
                    false => (a * b).into(),
                })
            }
            Pair::Inexact(a, b) => inexact(a.combine(b, |a, b| a * b)),
            Pair::Symbolic(a, b) => polynomial_product(&a, &b, &mut 0).map(Self::from),
        })
    }

    /// The quotient.
    pub fn over(&self, other: &Self) -> Result<Self> {
        if other.is_zero() || other.as_estimate().is_some_and(|divisor| divisor.value == 0.0) {
            return Err(Error::invalid("division by zero"));
        } else if self.needs_more_range(other) {
            return self.rounded_once(other, Self::over);
        }
        let evenly = |a: i64, b: i64| a.checked_div(b).filter(|quotient| quotient * b == a);
        self.apply(other, evenly, |pair| match pair {
            Pair::Exact(a, b) => check_bits(bits(&a) + bits(&b)).map(|()| (a / b).into()),
            Pair::Inexact(a, b) if b.low < 0.0 && b.high >= 0.0 => {
                inexact(unbounded(a.combine(b, |a, b| a / b)))
            }
            Pair::Inexact(a, b) => inexact(a.combine(b, |a, b| a / b)),
            Pair::Symbolic(a, b) => match b.as_constant() {
                Some(divisor) => Ok(a.times(&Polynomial::constant(divisor.recip())).into()),
                None => {
                    let leading = a.terms().zip(b.terms()).map(|((_, a), (_, b))| a / b).next();
                    let ratio = Polynomial::constant(leading.unwrap_or_default());
                    let refusal = || Error::invalid("a polynomial divides only its own multiples");
                    (b.times(&ratio) == a).then(|| ratio.into()).ok_or_else(refusal)
                }
            },
        })
    }

    /// The power. It is exact for an exact base and a whole exponent.
    pub fn pow(&self, exponent: &Self) -> Result<Self> {
        let small = |a: i64, b: i64| a.checked_pow(b.try_into().ok()?);
        self.apply(exponent, small, |pair| match pair {
            Pair::Exact(base, power) if power.is_integer() => exact_power(base, &power),
            Pair::Exact(..) | Pair::Inexact(..) if self.is_beyond_floats() => {
                self.ln()?.times(exponent)?.map(f64::exp)
            }
            Pair::Exact(..) => inexact_power(self.interval(), exponent.interval()),
            Pair::Inexact(base, power) => inexact_power(base, power),
            Pair::Symbolic(base, _) => match exponent.to_i64() {
                Some(power @ 0..) => polynomial_power(&base, power),
                _ => Err(Error::invalid("the exponent of a polynomial must be 0, 1, 2, …")),
            },
        })
    }

    /// `1 / self` for a number that cannot be negative, and infinity for 0.
    pub(crate) fn reciprocal(&self) -> Result<Self> {
        match self.as_estimate() {
            Some(estimate) => inexact(estimate.map(|x| x.abs().recip())),
            None if self.is_zero() => Ok(f64::INFINITY.into()),
            None => Self::ONE.over(self),
        }
    }

    /// `1 - self`.
    pub(crate) fn complement(&self) -> Result<Self> {
        Self::ONE.minus(self)
    }

    /// The sum. A run of equal terms costs one multiplication, as a million equal rates may come.
    pub(crate) fn sum<'a>(terms: impl IntoIterator<Item = &'a Self>) -> Result<Self> {
        let mut terms = terms.into_iter().peekable();
        let mut total = Self::ZERO;
        while let Some(term) = terms.next() {
            let repeats = std::iter::from_fn(|| terms.next_if_eq(&term)).count() as i64;
            total = total.plus(&term.times(&(repeats + 1).into())?)?;
        }
        Ok(total)
    }

    /// Whether one is a finite float, and the other a rational that no float holds.
    fn needs_more_range(&self, other: &Self) -> bool {
        let holds = |a: &Self, b: &Self| a.is_finite_float() && b.is_beyond_floats();
        holds(self, other) || holds(other, self)
    }

    pub(super) fn is_finite_float(&self) -> bool {
        matches!(self.repr, Repr::Float(value) if value.is_finite())
    }

    /// Takes floats as the rationals that they are, and makes a float only of the result.
    pub(super) fn rounded_once(
        &self,
        other: &Self,
        operation: fn(&Self, &Self) -> Result<Self>,
    ) -> Result<Self> {
        operation(&self.unrounded(), &other.unrounded())?.map(|x| x)
    }

    fn apply(
        &self,
        other: &Self,
        small: impl FnOnce(i64, i64) -> Option<i64>,
        general: impl FnOnce(Pair) -> Result<Self>,
    ) -> Result<Self> {
        let result = match self.to_i64().zip(other.to_i64()).and_then(|(a, b)| small(a, b)) {
            Some(whole) => whole.into(),
            None => general(self.pair(other)?)?,
        };
        Ok(Self { heuristic: self.heuristic || other.heuristic, ..result })
    }

    fn pair(&self, other: &Self) -> Result<Pair> {
        match (&self.repr, &other.repr) {
            (Repr::Symbolic(_), _) | (_, Repr::Symbolic(_)) => {
                let both = self.to_polynomial().zip(other.to_polynomial());
                both.map(|(a, b)| Pair::Symbolic(a, b)).ok_or_else(|| {
                    Error::invalid("a polynomial has exact coefficients, and cannot take a float")
                        .hint("write the float as a decimal, or substitute for the symbol first")
                })
            }
            (Repr::Float(_) | Repr::Sampled(_), _) | (_, Repr::Float(_) | Repr::Sampled(_)) => {
                Ok(Pair::Inexact(self.interval(), other.interval()))
            }
            _ => {
                let exact = |number: &Self| number.to_rational().unwrap_or_default();
                Ok(Pair::Exact(exact(self), exact(other)))
            }
        }
    }

    /// An estimate, or a float if no samples went into it. Fails on NaN.
    pub(crate) fn from_interval(estimate: Estimate) -> Result<Self> {
        inexact(estimate)
    }
}

fn inexact(estimate: Estimate) -> Result<Number> {
    match estimate {
        Estimate { value, .. } if value.is_nan() => {
            Err(Error::invalid("the result is not a real number"))
        }
        Estimate { value, samples: 0, .. } => Ok(value.into()),
        _ => Ok(estimate.into()),
    }
}

fn unbounded(estimate: Estimate) -> Estimate {
    estimate.covering(f64::NEG_INFINITY).covering(f64::INFINITY)
}

/// Fractions take a gcd at each step, whose time is quadratic even against a denominator of 1.
fn are_whole(a: &BigRational, b: &BigRational) -> bool {
    a.is_integer() && b.is_integer()
}

fn whole(number: BigInt) -> Number {
    BigRational::from_integer(number).into()
}

fn bits(ratio: &BigRational) -> f64 {
    ratio.numer().bits().max(ratio.denom().bits()).saturating_sub(1) as f64
}

fn check_bits(bits: f64) -> Result<()> {
    if bits <= MOST_BITS {
        return Ok(());
    }
    let message = format!("an exact number of {bits:.3e} bits is past the limit of {MOST_BITS}");
    Err(Error::limit(message).hint("make one operand a float, with `float(x)`"))
}

fn exact_power(base: BigRational, power: &BigRational) -> Result<Number> {
    check_bits(bits(&base) * Number::from(power.abs()).value().min(f64::MAX))?;
    let magnitude = Number::from(Pow::pow(base, power.numer().magnitude()));
    if power.is_negative() { Number::ONE.over(&magnitude) } else { Ok(magnitude) }
}

fn inexact_power(base: Estimate, power: Estimate) -> Result<Number> {
    if base.value == 0.0 && power.value < 0.0 {
        return Err(Error::invalid("division by zero"));
    }
    let result = base.combine(power, f64::powf);
    inexact(match base.low < 0.0 && base.spans_zero() {
        true if power.low < 0.0 => unbounded(result),
        true if power.high > 0.0 => result.covering(0.0),
        _ => result,
    })
}

fn check_degree(degree: f64) -> Result<()> {
    if degree <= HIGHEST_DEGREE {
        return Ok(());
    }
    Err(Error::limit(format!(
        "a polynomial of degree {degree} is past the limit of {HIGHEST_DEGREE}"
    )))
}

/// `pairs` counts the pairs of terms that were multiplied.
fn polynomial_product(a: &Polynomial, b: &Polynomial, pairs: &mut usize) -> Result<Polynomial> {
    let widest = |own: &Polynomial| own.terms().map(|term| bits(term.1)).fold(0.0, f64::max);
    check_degree(f64::from(a.degree() + b.degree()))?;
    check_bits(widest(a) + widest(b))?;
    *pairs += a.terms().len() * b.terms().len();
    if *pairs > MOST_PAIRS {
        let message = format!("a product of polynomials may take {MOST_PAIRS} pairs of terms");
        return Err(Error::limit(message).hint("substitute for some symbols first"));
    }
    Ok(a.times(b))
}

fn polynomial_power(base: &Polynomial, power: i64) -> Result<Number> {
    check_degree(f64::from(base.degree()) * power as f64)?;
    let (scale, mut pairs) = (BigRational::from(base.denominator()), 0);
    let divisor = exact_power(scale.clone(), &BigRational::from_integer(power.into()))?;
    let whole = base.times(&Polynomial::constant(scale));
    let one = Polynomial::constant(BigRational::from_integer(1.into()));
    let product =
        (0..power).try_fold(one, |all, _| polynomial_product(&all, &whole, &mut pairs))?;
    Number::from(product).over(&divisor)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        text.parse().unwrap()
    }

    #[test]
    fn literals_are_exact() {
        assert_eq!(number("0.1").plus(&number("0.2")).unwrap(), number("3/10"));
        assert_eq!(number("2.5e-3"), number("1/400"));
        assert_eq!(number("2").pow(&number("-2")).unwrap(), number("0.25"));
        assert!("1.2.3".parse::<Number>().is_err());
    }

    #[test]
    fn huge_powers_are_refused() {
        assert!(number("2").pow(&number("1e12")).is_err());
        assert_eq!(number("1").pow(&number("1e12")).unwrap(), Number::ONE);
    }

    #[test]
    fn intervals_are_carried_along() {
        let sampled = Estimate { low: 0.25, high: 0.75, samples: 9, ..Estimate::known(0.5) };
        let result = number("2").minus(&sampled.into()).unwrap();
        assert_eq!((result.low(), result.high(), result.samples()), (1.25, 1.75, 9));
    }

    #[test]
    fn a_reciprocal_is_unbounded_on_the_side_of_its_interval() {
        let fidelity = Estimate { low: 0.8, high: 1.0, samples: 9, ..Estimate::known(0.9) };
        let rate = Number::from(fidelity).ln().unwrap().times(&(-1).into()).unwrap();
        for time in [Number::ONE.over(&rate).unwrap(), rate.pow(&(-1).into()).unwrap()] {
            assert_eq!((time.low().floor(), time.high()), (4.0, f64::INFINITY));
        }
    }

    #[test]
    fn rationals_beyond_the_range_of_floats_mix_with_them() {
        let (tiny, huge) = (number("1e-400"), number("1e400"));
        assert_eq!(huge.times(&1e-300.into()).unwrap().to_string(), "1e100");
        assert_eq!(Number::from(1e-300).over(&tiny).unwrap().to_string(), "1e100");
        assert_eq!(tiny.pow(&number("0.5")).unwrap().to_string(), "1e-200");
        let rising =
            [(0.0.into(), tiny), (huge, f64::INFINITY.into()), (number("-1e-400"), 0.0.into())];
        for (less, more) in rising {
            assert_eq!(less.compare(&more), Some(std::cmp::Ordering::Less), "{less}");
        }
    }

    #[test]
    fn products_of_polynomials_are_exact_and_bounded() {
        let half = Number::symbol("p").plus(&number("2/3")).unwrap().over(&2.into()).unwrap();
        let square = half.times(&half).unwrap();
        assert_eq!(square.to_string(), "1/9 + 1/3*p + 1/4*p^2");
        assert_eq!(half.pow(&4.into()).unwrap(), square.times(&square).unwrap());
        let symbols = Vec::from_iter((0..70).map(|at| Number::symbol(&format!("x{at}"))));
        let many = Number::sum(&symbols).unwrap().pow(&2.into()).unwrap();
        assert!(many.times(&many).unwrap_err().message().contains("pairs of terms"));
    }

    #[test]
    fn unknowns_cancel() {
        let p = Number::symbol("p");
        assert_eq!(p.complement().unwrap().plus(&p).unwrap(), Number::ONE);
        assert_eq!(p.complement().unwrap().pow(&2.into()).unwrap().to_string(), "1 - 2*p + p^2");
    }
}
