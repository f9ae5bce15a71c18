//! Files with a vector on each line: bare bits, or a table with a column for each input or bus.

use std::sync::Arc;

use num_bigint::BigUint;

use super::{Shape, Signal, Trace, Wave};
use crate::{
    budget::Budget,
    diag::{Error, Result, Source, count},
    formats::sheet::{Row, Sheet},
};

/// The least significant first.
type Bits = Vec<Option<bool>>;

pub(super) fn read(source: &Arc<Source>, budget: &Budget) -> Result<Trace> {
    let (sheet, mut trace) =
        (Sheet::new(source), Trace { scopes: vec![String::new()], ..Trace::default() });
    let joined = |row: &Row| bits(&row.cells.concat());
    // Inputs are often called `x` or `z`.
    let is_names =
        |row: &Row| row.cells.iter().all(|cell| cell.len() == 1 && cell.parse::<u8>().is_err());
    if let Some(first) = sheet.rows.first().filter(|row| !is_names(row)).and_then(joined) {
        let wrong = |row: &Row| {
            Error::invalid(format!("expected {}, as in the first row", count(first.len(), "bit")))
                .or_at(&row.place)
        };
        let vector =
            |row| joined(row).filter(|bits| bits.len() == first.len()).ok_or_else(|| wrong(row));
        trace.add("", Shape::Unnamed, sheet.rows.iter().map(vector), budget)?;
        return Ok(trace);
    }
    let (header, rows) = sheet.table(source)?;
    for (at, name) in header.cells.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        if trace.signals.iter().any(|signal| signal.name == *name) {
            return Err(
                Error::invalid(format!("two columns are called `{name}`")).or_at(&header.place)
            );
        } else if ["time", "cycle"].contains(&&*name.to_lowercase())
            && rows.iter().any(|row| word(row.text(at)).is_none())
        {
            continue;
        }
        let strings: Option<Vec<usize>> =
            rows.iter().map(|row| bits(row.text(at)).map(|bits| bits.len())).collect();
        let width = strings.iter().flatten().copied().max().filter(|&width| width > 1);
        if let Some(short) = strings
            .iter()
            .flatten()
            .zip(rows)
            .find(|(own, _)| width.is_some_and(|width| **own < width))
            .map(|(_, row)| row)
        {
            return Err(Error::invalid(format!("the values of `{name}` could be decimal numbers, or bits that have lost their leading zeros"))
                .or_at(&short.place)
                .hint("write bits in full, or start each value with `0b` or `0x`"));
        }
        let wrong = |row: &Row| {
            Error::invalid(format!("`{}` is no value for `{name}`", row.cell(at)))
                .or_at(&row.place)
                .hint("a value is 0, 1, x, a bit string or a whole number")
        };
        let value = |row: &Row| {
            if strings.is_some() { bits(row.text(at)) } else { word(row.text(at)) }
                .ok_or_else(|| wrong(row))
        };
        trace.add(
            name,
            Shape::Word { is_sized: width.is_some() },
            rows.iter().map(value),
            budget,
        )?;
    }
    Ok(trace)
}

impl Trace {
    /// A value that is shorter than others is filled with zeros.
    fn add(
        &mut self,
        name: &str,
        shape: Shape,
        values: impl Iterator<Item = Result<Bits>>,
        budget: &Budget,
    ) -> Result<()> {
        let mut waves = Vec::new();
        for (cycle, bits) in values.enumerate() {
            let bits = budget.poll().and(bits)?;
            waves.resize(bits.len().max(waves.len()), super::ZERO.clone());
            let levels = bits.into_iter().chain(std::iter::repeat(Some(false)));
            waves
                .iter_mut()
                .zip(levels)
                .for_each(|(wave, level): (&mut Wave, _)| wave.set(cycle, level));
            self.cycles = cycle + 1;
        }
        let first = self.waves.len();
        self.waves.extend(waves);
        self.signals.push(Signal {
            scope: 0,
            name: name.into(),
            bits: first..self.waves.len(),
            shape,
        });
        Ok(())
    }
}

fn bits(text: &str) -> Option<Bits> {
    let level = |symbol: char| match symbol {
        '0' | '1' => Some(Some(symbol == '1')),
        'x' | 'X' | 'z' | 'Z' | '-' => Some(None),
        _ => None,
    };
    text.chars()
        .rev()
        .filter(|symbol| !"_'".contains(*symbol))
        .map(level)
        .collect::<Option<Bits>>()
        .filter(|bits| !bits.is_empty())
}

/// A whole number, or a truth value.
fn word(text: &str) -> Option<Bits> {
    let text = text.to_lowercase();
    let (digits, radix) = match (text.split_at_checked(2), &*text) {
        (Some(("0x", digits)), _) => (digits, 16),
        (Some(("0b", digits)), _) => (digits, 2),
        (_, "false") => ("0", 2),
        (_, "true") => ("1", 2),
        _ => (text.strip_suffix(".0").unwrap_or(&text), 10),
    };
    let number = BigUint::parse_bytes(digits.as_bytes(), radix)?;
    Some((0..number.bits().max(1)).map(|bit| Some(number.bit(bit))).collect())
}
