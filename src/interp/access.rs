//! Parts of values: `x[i]`, `x[a..b]` and `x.name`.

use super::{
    Interpreter,
    collections::{List, check_size},
    convert::Bits,
    value::Value,
};
use crate::{
    diag::{Error, Result, count},
    num::Number,
};

pub(super) const NUMBER_FIELDS: [&str; 5] = ["value", "low", "high", "samples", "method"];

/// Where `index` points among so many items. A negative one counts from the end.
pub(super) fn position(index: i64, length: usize) -> Result<usize> {
    let at = if index < 0 { index + length as i64 } else { index };
    usize::try_from(at).ok().filter(|&at| at < length).ok_or_else(|| {
        let items = count(length, "item");
        let error =
            Error::invalid(format!("index {index} is out of range for {items}, counted from 0"));
        if at > 0 && at == length as i64 {
            error.hint("the first item is `x[0]`, and the last `x[-1]`")
        } else {
            error
        }
    })
}

impl Interpreter {
    pub(super) fn index(&mut self, whole: &Value, index: &Value) -> Result<Value> {
        match (whole, index) {
            (_, Value::List(indices)) => {
                Value::try_list(indices.iter().map(|index| self.index(whole, index)))
            }
            (Value::Record(_) | Value::List(_) | Value::Wire(_), Value::Text(key)) => {
                self.field(whole, key)
            }
            (Value::Record(_), _) => Err(index.mismatch("the name of a field")),
            (Value::Wire(bus), _) => Ok(self.draft_of(*bus)?.item(*bus, index.to()?)?.into()),
            (Value::List(list), _) => {
                let item = list.item(position(index.to()?, list.len())?);
                // `carry[i - 1]` must not wrap round to the last wire.
                if let Value::Wire(_) = item {
                    index.to::<usize>()?;
                }
                Ok(item)
            }
            (Value::Matrix(matrix), _) => {
                let (rows, columns) = matrix.shape();
                let row = match index {
                    Value::Text(_) => row_of_bits(&index.to::<Bits>()?.0, rows)?,
                    _ => position(index.to()?, rows)?,
                };
                Value::list(matrix.entries()[row * columns..][..columns].to_vec())
            }
            (Value::Text(text), _) => {
                let at = position(index.to()?, text.chars().count())?;
                Ok(text.chars().skip(at).take(1).collect::<String>().into())
            }
            _ => Err(Error::invalid(format!("{} cannot be indexed", whole.describe()))),
        }
    }

    pub(super) fn slice(
        &mut self,
        whole: Value,
        start: Option<i64>,
        end: Option<i64>,
        inclusive: bool,
    ) -> Result<Value> {
        // A bus may still be growing, so its wires are asked for one by one.
        if let (Value::Wire(_), Some(end)) = (&whole, end) {
            let (start, end) = (start.unwrap_or(0), end.saturating_add(inclusive.into()));
            check_size(end as f64 - start as f64, &self.budget)?;
            return Value::try_list(
                (start..end).map(|i| self.index(&whole, &Number::from(i).into())),
            );
        }
        let items: List = self.unbundle(whole.clone())?.to()?;
        let length = items.len() as i64;
        let place = |bound: i64| if bound < 0 { bound + length } else { bound };
        let start = start.map_or(0, place);
        let end = end.map_or(length, |end| place(end).saturating_add(inclusive.into()));
        if start < 0 || start > end || end > length {
            let items = count(length, "item");
            return Err(Error::invalid(format!(
                "the slice {start}..{end} is out of range for {items}"
            ))
            .hint("`take` and `drop` stop at the end of a list"));
        }
        like(&whole, &items[start as usize..end as usize])
    }

    /// The field of a list is the list of its items' fields: a column of a table.
    pub(super) fn field(&mut self, whole: &Value, name: &str) -> Result<Value> {
        if let Value::List(rows) = whole
            && let Some(cells) = rows.column(name)
        {
            return Value::list(cells);
        }
        match whole {
            Value::Record(record) => {
                record.get(name).cloned().ok_or_else(|| no_field(whole, name, record.keys()))
            }
            Value::Number(number) => {
                number_field(number, name).ok_or_else(|| no_field(whole, name, NUMBER_FIELDS))
            }
            Value::List(items) => match items.first() {
                Some(Value::Record(row)) if row.get(name).is_none() => {
                    Err(no_field(whole, name, row.keys()))
                }
                Some(Value::Number(_)) if !NUMBER_FIELDS.contains(&name) => {
                    Err(no_field(whole, name, []))
                }
                _ => Value::try_list(items.iter().map(|item| self.field(item, name))),
            },
            Value::Matrix(_) if NUMBER_FIELDS.contains(&name) => {
                let rows = self.field(&Value::List(whole.to()?), name)?;
                if name == "method" { Ok(rows) } else { rows.to().map(Value::Matrix) }
            }
            Value::Wire(wire) => self.draft_of(*wire)?.port(*wire, name).map(Value::Wire),
            _ => Err(no_field(whole, name, [])),
        }
    }
}

/// Some of the items of `whole`, as a string or a matrix if it is one.
pub(super) fn like(whole: &Value, items: &[Value]) -> Result<Value> {
    let list = Value::list(items.to_vec())?;
    match whole {
        Value::Text(_) => Ok(list.to::<Vec<String>>()?.concat().into()),
        Value::Matrix(_) if !items.is_empty() => list.to().map(Value::Matrix),
        _ => Ok(list),
    }
}

fn row_of_bits(bits: &[bool], rows: usize) -> Result<usize> {
    if !rows.is_power_of_two() || rows.ilog2() as usize != bits.len() {
        let (bits, rows) = (count(bits.len(), "bit"), count(rows, "row"));
        return Err(Error::invalid(format!("{bits} cannot pick one of {rows}")));
    }
    Ok(bits.iter().fold(0, |row, &bit| row << 1 | usize::from(bit)))
}

fn number_field(number: &Number, name: &str) -> Option<Value> {
    let end = |end: fn(&Number) -> f64| match number.as_estimate() {
        Some(_) => number.with_value(end(number).into()),
        None => number.clone(),
    };
    Some(match name {
        "value" => end(Number::value).into(),
        "low" => end(Number::low).into(),
        "high" => end(Number::high).into(),
        "samples" => (number.samples() as usize).into(),
        "method" => number.method().name().to_owned().into(),
        _ => return None,
    })
}

fn no_field<'a>(whole: &Value, name: &str, fields: impl IntoIterator<Item = &'a str>) -> Error {
    const MOST_LISTED: usize = 12;
    let fields: Vec<_> = fields.into_iter().collect();
    let noun = if let Value::List(_) = whole { "column" } else { "field" };
    let error = Error::invalid(format!("{} has no {noun} `{name}`", whole.kind()));
    let error = error.suggest(name, fields.iter().copied());
    match fields.len() {
        _ if !matches!(whole, Value::Record(_)) && super::builtins::find(name).is_some() => {
            error.hint(format!("`{name}` is a function: write `{name}(x)`"))
        }
        0 => super::foreign::advice(name).into_iter().fold(error, Error::hint),
        1..=MOST_LISTED => error.hint(format!("its {noun}s are: {}", fields.join(", "))),
        _ => error,
    }
}
