//! A printed value as a record holds it, with nothing lost of its numbers.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::{
    diag::{Error, Result},
    num::{Estimate, Matrix, Method, Number},
    render::{self, Data, Rationals},
};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stored {
    Nothing,
    Bool(bool),
    Number(#[serde(with = "number")] Number),
    Text(String),
    Summary(String),
    List(Vec<Stored>),
    Record(IndexMap<String, Stored>),
    Matrix(#[serde(with = "matrix")] Matrix),
}

impl Stored {
    pub fn of(data: &Data) -> Self {
        match data {
            Data::Nothing => Self::Nothing,
            Data::Bool(value) => Self::Bool(*value),
            Data::Number(number) => Self::Number((*number).clone()),
            Data::Text(text) => Self::Text((*text).into()),
            Data::Summary(text) => Self::Summary(text.clone()),
            Data::Picture(picture) => Self::Summary(picture.summary.clone()),
            Data::List(items) => Self::List(items.iter().map(Self::of).collect()),
            Data::Record(fields) => {
                Self::Record(fields.iter().map(|(key, it)| ((*key).into(), Self::of(it))).collect())
            }
            Data::Matrix(matrix) => Self::Matrix((*matrix).clone()),
        }
    }

    pub fn data(&self) -> Data<'_> {
        match self {
            Self::Nothing => Data::Nothing,
            Self::Bool(value) => Data::Bool(*value),
            Self::Number(number) => Data::Number(number),
            Self::Text(text) => Data::Text(text),
            Self::Summary(text) => Data::Summary(text.clone()),
            Self::List(items) => Data::List(items.iter().map(Self::data).collect()),
            Self::Record(fields) => {
                Data::Record(fields.iter().map(|(key, value)| (&**key, value.data())).collect())
            }
            Self::Matrix(matrix) => Data::Matrix(matrix),
        }
    }

    pub(super) fn number(&self) -> Option<&Number> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub(super) fn fields(&self) -> Option<&IndexMap<String, Self>> {
        if let Self::Record(fields) = self { Some(fields) } else { None }
    }

    pub(super) fn items(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    pub(super) fn is_sampled(&self) -> bool {
        let mut is_sampled = false;
        self.data().visit_numbers(&mut |number| is_sampled |= number.samples() > 0);
        is_sampled
    }

    pub(super) fn line(&self) -> String {
        render::line(&self.data(), Rationals::Decimal)
    }
}

/// A number in the file.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Written {
    Exact(String),
    Float(Real),
    Sampled {
        value: Real,
        low: Real,
        high: Real,
        slack: Real,
        samples: u64,
        cut_short: bool,
    },
    /// Each coefficient, with the power of each symbol.
    Polynomial(Vec<(String, IndexMap<String, u32>)>),
    Heuristic(Box<Written>),
}

/// JSON has no infinity.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Real {
    Finite(f64),
    Infinite(String),
}

impl Real {
    fn of(value: f64) -> Self {
        if value.is_finite() { Self::Finite(value) } else { Self::Infinite(value.to_string()) }
    }

    fn value(self) -> Result<f64> {
        match self {
            Self::Finite(value) => Ok(value),
            Self::Infinite(text) if text == "inf" => Ok(f64::INFINITY),
            Self::Infinite(text) if text == "-inf" => Ok(f64::NEG_INFINITY),
            Self::Infinite(text) => Err(Error::invalid(format!("`{text}` is not a number"))),
        }
    }
}

impl Written {
    fn of(number: &Number) -> Self {
        let plain = if let Some(ratio) = number.to_rational() {
            Self::Exact(ratio.to_string())
        } else if let Some(polynomial) = number.as_polynomial() {
            let terms = polynomial.terms().map(|(monomial, coefficient)| {
                let powers = monomial.iter().map(|(name, power)| (name.to_string(), *power));
                (coefficient.to_string(), powers.collect())
            });
            Self::Polynomial(terms.collect())
        } else if number.samples() > 0 {
            let Estimate { value, low, high, slack, samples, cut_short } = number.interval();
            let [value, low, high, slack] = [value, low, high, slack].map(Real::of);
            Self::Sampled { value, low, high, slack, samples, cut_short }
        } else {
            Self::Float(Real::of(number.value()))
        };
        if number.method() == Method::Heuristic { Self::Heuristic(plain.into()) } else { plain }
    }

    fn number(self) -> Result<Number> {
        match self {
            Self::Exact(text) => text.parse(),
            Self::Float(value) => value.value().map(Number::from),
            Self::Heuristic(plain) => plain.number().map(Number::into_heuristic),
            Self::Sampled { value, low, high, slack, samples, cut_short } => {
                let (value, low, high) = (value.value()?, low.value()?, high.value()?);
                let slack = slack.value()?;
                // An end may lie a rounding error on the wrong side.
                let margin = if value.is_finite() { 1e-12 * value.abs() } else { 0.0 };
                if low > value + margin || high < value - margin || slack < 0.0 || samples == 0 {
                    return Err(Error::invalid("an estimate has an impossible interval"));
                }
                Ok(Estimate { value, low, high, samples, cut_short, slack }.into())
            }
            Self::Polynomial(terms) => {
                terms.iter().try_fold(Number::ZERO, |sum, (size, powers)| {
                    let mut term: Number = size.parse()?;
                    for (name, &power) in powers {
                        term = term.times(&Number::symbol(name).pow(&i64::from(power).into())?)?;
                    }
                    sum.plus(&term)
                })
            }
        }
    }
}

mod number {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    use super::{Number, Written};

    pub fn serialize<S: Serializer>(number: &Number, to: S) -> Result<S::Ok, S::Error> {
        Written::of(number).serialize(to)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Number, D::Error> {
        Written::deserialize(from)?.number().map_err(Error::custom)
    }
}

mod matrix {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    use super::{Matrix, Written};

    pub fn serialize<S: Serializer>(matrix: &Matrix, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(matrix.rows().map(|row| row.iter().map(Written::of).collect::<Vec<_>>()))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Matrix, D::Error> {
        let rows = Vec::<Vec<Written>>::deserialize(from)?.into_iter();
        let rows = rows.map(|row| row.into_iter().map(Written::number).collect());
        rows.collect::<Result<_, _>>().and_then(Matrix::from_rows).map_err(Error::custom)
    }
}
