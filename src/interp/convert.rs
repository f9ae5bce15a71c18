//! From values of the language to those of Rust.

use super::{
    call::Function,
    collections::{List, Record},
    fault::Faults,
    value::{Text, Value},
};
use crate::{
    circuit::{Circuit, Port},
    diag::{Error, Result},
    formats::Workload,
    num::{Matrix, Number},
};

pub(crate) trait FromValue: Sized {
    fn from_value(value: &Value) -> Result<Self>;
}

impl Value {
    pub fn to<T: FromValue>(&self) -> Result<T> {
        T::from_value(self)
    }

    /// The one of the `choices` whose name this string is.
    pub fn choose<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let name = self.to::<Text>()?;
        choices.iter().find(|choice| *choice.0 == *name).map(|choice| choice.1).ok_or_else(|| {
            let names: Vec<String> =
                choices.iter().map(|choice| format!("{:?}", choice.0)).collect();
            self.mismatch(&names.join(" or "))
        })
    }
}

impl Record {
    pub fn to_pairs<T: FromValue>(&self) -> Result<Vec<(String, T)>> {
        self.fields().map(|(key, value)| Ok((key.to_owned(), value.to()?))).collect()
    }
}

macro_rules! variants {
    ($($variant:ident($type:ty) is $wanted:literal),* $(,)?) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Result<Self> {
                match value {
                    Value::$variant(inner) => Ok(inner.clone()),
                    _ => Err(value.mismatch($wanted)),
                }
            }
        }
    )*};
}

variants! {
    Bool(bool) is "`true` or `false`",
    Number(Number) is "a number",
    Text(Text) is "a string",
    Record(Record) is "a record",
    Circuit(Circuit) is "a circuit",
    Fault(Faults) is "a fault",
    Workload(Workload) is "a workload",
    Function(Function) is "a function",
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(value.clone())
    }
}

impl FromValue for String {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(value.to::<Text>()?.to_string())
    }
}

impl FromValue for f64 {
    fn from_value(value: &Value) -> Result<Self> {
        match value.to::<Number>()?.value() {
            float if float.is_nan() => Err(value.mismatch("a number with no symbols")),
            float => Ok(float),
        }
    }
}

impl FromValue for i64 {
    fn from_value(value: &Value) -> Result<Self> {
        let Value::Number(number) = value else { return Err(value.mismatch("a whole number")) };
        number.to_i64().ok_or_else(|| match number.to_rational() {
            Some(ratio) if ratio.is_integer() => {
                Error::limit(format!("{} is too large for a count or an index", value.brief()))
            }
            _ => (value.mismatch("an exact whole number"))
                .hint("`round`, `floor` and `ceil` make one"),
        })
    }
}

impl FromValue for usize {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<i64>()?.try_into().map_err(|_| value.mismatch("a whole number from 0 up"))
    }
}

/// The items of a list, the rows of a matrix, or the characters of a string.
impl FromValue for List {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::List(list) => Ok(list.clone()),
            Value::Matrix(matrix) => {
                Value::try_list(matrix.rows().map(|row| Value::list(row.to_vec())))?.to()
            }
            Value::Text(text) => Value::list(text.chars().map(String::from))?.to(),
            Value::Record(_) => Err(value.mismatch("a list").hint("take its `keys` or `values`")),
            _ => Err(value.mismatch("a list")),
        }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Text(_) => Err(value.mismatch("a list")),
            _ => value.to::<List>()?.iter().map(T::from_value).collect(),
        }
    }
}

/// A matrix, a list of rows, or a list of numbers as one row.
impl FromValue for Matrix {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Matrix(matrix) => Ok(matrix.clone()),
            Value::List(rows) if matches!(rows.first(), Some(Value::List(_))) => {
                Self::from_rows(value.to()?)
            }
            Value::List(_) => Self::from_rows(vec![value.to()?]),
            Value::Circuit(_) => Err(value.mismatch("a matrix").hint("its PTM is `matrix(c)`")),
            _ => Err(value.mismatch("a matrix")),
        }
    }
}

impl FromValue for Port {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Text(name) => Ok(Self::Named(name.to_string())),
            Value::Number(_) => value.to().map(Self::At),
            _ => Err(value.mismatch("the name or the position of a port")),
        }
    }
}

/// One item, or a list of them.
pub(super) struct Several<T>(pub Vec<T>);

impl<T: FromValue> FromValue for Several<T> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::List(_) => value.to().map(Self),
            _ => Ok(Self(vec![value.to()?])),
        }
    }
}

/// 0 or 1, `false` or `true`.
pub(super) struct Bit(pub bool);

impl FromValue for Bit {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Bool(bit) => Ok(Self(*bit)),
            Value::Number(number) if matches!(number.to_i64(), Some(0 | 1)) => {
                Ok(Self(!number.is_zero()))
            }
            _ => Err(value.mismatch("0 or 1")),
        }
    }
}

/// A string such as `"0110"`, or a list of bits.
pub(super) struct Bits(pub Vec<bool>);

impl FromValue for Bits {
    fn from_value(value: &Value) -> Result<Self> {
        let wrong = || value.mismatch("a string of 0s and 1s");
        let bits: Result<_> = match value {
            Value::Text(text) => (text.chars().filter(|char| !matches!(char, '_' | ' ')))
                .map(|char| char.to_digit(2).map(|bit| bit == 1).ok_or_else(wrong))
                .collect(),
            Value::List(bits) => bits.iter().map(|bit| Ok(bit.to::<Bit>()?.0)).collect(),
            _ => Err(wrong()),
        };
        bits.map(Self)
    }
}

/// Runs source text whose last statement is a circuit, such as `"NAND"` or `"use arith; adder(8)"`.
impl std::str::FromStr for Circuit {
    type Err = Error;

    fn from_str(code: &str) -> Result<Self> {
        let value = super::Interpreter::new().eval(code)?;
        value
            .circuit()
            .cloned()
            .ok_or_else(|| Error::invalid(format!("expected a circuit, but found {value:?}")))
    }
}
