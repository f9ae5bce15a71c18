//! Times as whole numbers, so that paths of the same delay meet exactly.

use std::ops::RangeInclusive;

use crate::{
    diag::{Error, Result},
    num::Number,
};

/// A power of ten of a second: a femtosecond, if the period then has one of [`DIGITS`] digits.
pub(crate) type Ticks = i64;
/// A start and an end.
pub(crate) type Span = [Ticks; 2];

const DIGITS: RangeInclusive<i32> = 8..=13;
const FEMTO: i32 = 15;
/// Where ticks are longer than a femtosecond, rounding may change a time by this share.
const MOST_ROUNDING: f64 = 1e-3;
/// A longer time is taken for a slip of units.
const MOST_PERIODS: f64 = 1000.0;

#[derive(Clone)]
pub(crate) struct Clock {
    pub period: Ticks,
    /// The period as it was given.
    pub seconds: Number,
    /// The ticks in a second.
    rate: Number,
    /// The period in ticks, before rounding.
    length: f64,
    /// Whether results are to be rationals.
    exact: bool,
}

impl Clock {
    pub fn new(seconds: Number, exact: bool) -> Result<Self> {
        let whole = seconds.value().log10().floor() as i32 + 1;
        let power = FEMTO.clamp(DIGITS.start() - whole, DIGITS.end() - whole);
        let rate = Number::from(10).pow(&i64::from(power).into())?;
        let length = seconds.times(&rate)?.value();
        let clock = Self { period: length.round() as Ticks, seconds, rate, length, exact };
        clock.given(&clock.seconds, "the period")?;
        Ok(clock)
    }

    /// A time that the user gives, which an exact answer needs to be a whole number of ticks.
    pub fn given(&self, seconds: &Number, what: &str) -> Result<f64> {
        match !self.exact || seconds.times(&self.rate)?.to_i64().is_some() {
            true if seconds.value().is_finite() => Ok(seconds.value()),
            true => Err(Error::invalid(format!("{what} must be a number, but is {seconds}"))),
            false => Err(self.inexact(&format!("{what} is no short decimal"))),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Fails if the answer has to be exact.
    pub fn allow_floats(&self, cause: &str) -> Result<()> {
        if self.exact { Err(self.inexact(cause)) } else { Ok(()) }
    }

    fn inexact(&self, cause: &str) -> Error {
        Error::invalid(format!("there is no exact answer: {cause}"))
            .hint("ask for a float result with `exact: false`")
    }

    pub fn ticks(&self, seconds: f64, what: &str) -> Result<Ticks> {
        let ticks = seconds * self.rate();
        let moved = (ticks - ticks.round()).abs();
        let is_lost =
            moved > MOST_ROUNDING * ticks.abs() && moved > self.rate() / 10f64.powi(FEMTO);
        let hint = match ticks.abs() <= MOST_PERIODS * self.length {
            true if !is_lost => return Ok(ticks.round() as Ticks),
            true => "times are kept to 13 digits of the period",
            false => "times are in seconds: write `50 * ps` or `1 * ns`",
        };
        let (time, period) = (spelt(seconds), spelt(self.seconds.value()));
        Err(Error::invalid(format!("{what} is {time}, against a period of {period}")).hint(hint))
    }

    /// The ticks in a second.
    pub fn rate(&self) -> f64 {
        self.length / self.seconds.value()
    }

    /// In seconds.
    pub fn time(&self, ticks: Ticks) -> Result<Number> {
        if self.exact { ticks.into() } else { Number::from(ticks as f64) }.over(&self.rate)
    }

    /// As a share of the period.
    pub fn share(&self, ticks: Ticks) -> Result<Number> {
        match self.exact {
            true => Number::from(ticks).over(&self.period.into()),
            false if ticks >= self.period => Ok(1.0.into()),
            false => Ok((ticks as f64 / self.length).into()),
        }
    }

    pub fn spell(&self, ticks: Ticks) -> String {
        spelt(ticks as f64 / self.rate())
    }
}

/// A time in the unit that suits it, to four digits.
pub(super) fn spelt(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"), (1e-12, "ps")];
    let fits = |unit: &(f64, &str)| seconds.abs() >= 0.99995 * unit.0;
    let (unit, name) = units.into_iter().find(fits).unwrap_or(units[4]);
    let rounded: f64 = format!("{:.3e}", seconds / unit).parse().unwrap_or(seconds / unit);
    format!("{rounded} {name}")
}
