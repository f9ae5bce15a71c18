//! Numbers as text. `{}` writes a rational as a decimal where a short one is exact; `{:#}` always
//! writes the fraction.

use std::fmt::{self, Display, Formatter};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::{Estimate, Number, Polynomial, number::Repr, polynomial};

/// Significant digits of a float, and of the longest decimal that counts as short.
const DIGITS: usize = 12;

impl Display for Number {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = match &self.repr {
            Repr::Small(whole) => whole.to_string(),
            Repr::Rational(ratio) if f.alternate() || ratio.is_integer() => ratio.to_string(),
            Repr::Rational(ratio) => match rounded(ratio) {
                (decimal, true) => decimal,
                (decimal, false) => format!("{ratio} ≈ {decimal}"),
            },
            Repr::Float(value) => float(*value, DIGITS),
            Repr::Sampled(estimate) => interval(estimate),
            Repr::Symbolic(polynomial) => terms(polynomial),
        };
        f.pad(&if self.heuristic { text + " (heuristic)" } else { text })
    }
}

/// A ratio that is not 0, to [`DIGITS`] digits however large or small it is.
pub(crate) fn decimal(ratio: &BigRational) -> String {
    rounded(ratio).0
}

/// The ratio to [`DIGITS`] digits, and whether that is exact. It may lie far outside a float's range.
fn rounded(ratio: &BigRational) -> (String, bool) {
    let bits = ratio.numer().bits() as f64 - ratio.denom().bits() as f64;
    let mut exponent = ((bits - 1.0) * std::f64::consts::LOG10_2).floor() as i32;
    loop {
        let shift = DIGITS as i32 - 1 - exponent;
        let power = BigInt::from(10).pow(shift.unsigned_abs());
        let (top, bottom) = match shift {
            0.. => (ratio.numer().abs() * power, ratio.denom().clone()),
            _ => (ratio.numer().abs(), ratio.denom() * power),
        };
        let digits = ((&top + &bottom / 2u8) / &bottom).to_string();
        if digits.len() <= DIGITS {
            return (place(ratio.is_negative(), &digits, exponent), (top % bottom).is_zero());
        }
        exponent += 1;
    }
}

fn float(value: f64, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits - 1, value.abs());
    match scientific.split_once('e') {
        Some((mantissa, exponent)) => {
            place(value < 0.0, &mantissa.replace('.', ""), exponent.parse().unwrap_or(0))
        }
        None => value.to_string(),
    }
}

/// Writes `d.ddd × 10^exponent`, in plain notation unless it is very large or small.
fn place(negative: bool, digits: &str, exponent: i32) -> String {
    let digits = digits.trim_end_matches('0');
    let with_point = |whole: usize| match digits.split_at_checked(whole) {
        Some((head, tail)) if !tail.is_empty() => format!("{head}.{tail}"),
        _ => format!("{digits:0<whole$}"),
    };
    let magnitude = match exponent {
        -4..0 => format!("0.{}{digits}", "0".repeat((-1 - exponent) as usize)),
        0..12 => with_point(exponent as usize + 1),
        _ => format!("{}e{exponent}", with_point(1)),
    };
    if negative { format!("-{magnitude}") } else { magnitude }
}

/// The value and its interval, with two digits of the interval's width.
fn interval(estimate: &Estimate) -> String {
    let Estimate { value, low, high, cut_short, .. } = *estimate;
    let magnitude = |x: f64| x.abs().log10().floor();
    let show = |x: f64| {
        let digits = magnitude(x) - magnitude(high - low) + 2.0;
        float(x, (digits as usize).clamp(3, DIGITS))
    };
    let mark = if cut_short { " (cut short)" } else { "" };
    format!("{} [{}, {}]{mark}", show(value), show(low), show(high))
}

/// Lowest degree first, in a form that the language reads back.
fn terms(polynomial: &Polynomial) -> String {
    let mut terms: Vec<_> = polynomial.terms().collect();
    terms.sort_by_key(|(monomial, _)| polynomial::degree(monomial));
    let mut text = String::new();
    for (monomial, coefficient) in terms {
        text += match (text.is_empty(), coefficient.is_negative()) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        let size = coefficient.abs();
        let number = (monomial.is_empty() || !size.is_one()).then(|| size.to_string());
        let powers = monomial.iter().map(|(name, power)| match power {
            1 => name.to_string(),
            _ => format!("{name}^{power}"),
        });
        text += &number.into_iter().chain(powers).collect::<Vec<_>>().join("*");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rationals_print_as_short_decimals_or_fractions() {
        let show = |text: &str| text.parse::<Number>().unwrap().to_string();
        assert_eq!(show("913/1250"), "0.7304");
        assert_eq!(show("-1/3"), "-1/3 ≈ -0.333333333333");
        assert_eq!(show("1e-400"), "1e-400");
        assert_eq!(show("1200.5"), "1200.5");
        assert_eq!(format!("{:#}", Number::half()), "1/2");
    }

    #[test]
    fn floats_hide_rounding_noise() {
        let show = |value: f64| Number::from(value).to_string();
        assert_eq!(show(0.1 + 0.2), "0.3");
        assert_eq!(show(0.0), "0");
        assert_eq!(show(1500.0), "1500");
        assert_eq!(show(3.8e-18), "3.8e-18");
        assert_eq!(show(f64::INFINITY), "inf");
    }

    #[test]
    fn estimates_print_with_their_interval() {
        let estimate = Estimate { low: 0.72841, high: 0.73383, ..Estimate::known(0.731104) };
        assert_eq!(Number::from(estimate).to_string(), "0.7311 [0.7284, 0.7338]");
    }
}
