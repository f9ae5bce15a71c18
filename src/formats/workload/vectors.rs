//! Files with a vector on each line: bare bits, or a table with a column for each input or bus.

use std::sync::Arc;

use num_bigint::BigUint;

use super::{Shape, Signal, Trace, Wave, ranged};
use crate::{
    budget::Budget,
    circuit::Builder,
    diag::{Error, Result, Source, count},
    formats::sheet::{Row, Sheet},
    num::Number,
};

/// The least significant first.
type Bits = Vec<Option<bool>>;

pub(super) fn read(source: &Arc<Source>, budget: &Budget) -> Result<Trace> {
    let (sheet, mut trace) =
        (Sheet::new(source, true), Trace { scopes: vec![String::new()], ..Trace::default() });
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
        }
        if let Err(error) = trace.add_column(name, rows, at, budget) {
            budget.poll()?;
            trace.signals.push(Signal {
                scope: 0,
                name: ranged(name).map_or(&**name, |(bus, _)| bus).into(),
                bits: 0..0,
                shape: Shape::Unreadable(error),
            });
        }
    }
    let flaw = |signal: &Signal| {
        if let Shape::Unreadable(error) = &signal.shape { Some(error.clone()) } else { None }
    };
    let flaws: Option<Vec<Error>> = trace.signals.iter().map(flaw).collect();
    flaws.into_iter().flatten().next().map_or(Ok(()), Err)?;
    Ok(Trace { cycles: rows.len(), ..trace })
}

/// From a string of bits for each cycle.
pub(super) fn listed(vectors: &[String], budget: &Budget) -> Result<Trace> {
    let mut trace = Trace { scopes: vec![String::new()], ..Trace::default() };
    let mut width = None;
    let vector = |text: &String| {
        let own = bits(&text.replace(' ', ""))
            .ok_or_else(|| Error::invalid(format!("{text:?} is no vector of `0`, `1` and `x`")))?;
        match *width.get_or_insert(own.len()) {
            first if first == own.len() => Ok(own),
            first => Err(Error::invalid(format!(
                "expected {}, as in the first vector, but found {text:?}",
                count(first, "bit")
            ))),
        }
    };
    trace.add("", Shape::Unnamed, vectors.iter().map(vector), budget)?;
    Ok(trace)
}

impl Trace {
    fn add_column(&mut self, name: &str, rows: &[Row], at: usize, budget: &Budget) -> Result<()> {
        // `0x1` is also three bits, but not in a column of such numbers.
        let is_hex = |text: &str| text.to_lowercase().starts_with("0x") && word(text).is_some();
        let strings: Option<Vec<usize>> = match rows.iter().all(|row| is_hex(row.text(at))) {
            true => None,
            false => rows.iter().map(|row| bits(row.text(at)).map(|bits| bits.len())).collect(),
        };
        let width = strings.iter().flatten().copied().max().filter(|&width| width > 1);
        let is_short = |(own, _): &(&usize, &Row)| width.is_some_and(|width| **own < width);
        if let Some((_, short)) = strings.iter().flatten().zip(rows).find(is_short) {
            return Err(Error::invalid(format!("the values of `{name}` could be decimal numbers, or bits that have lost their leading zeros"))
                .or_at(&short.place)
                .hint("write bits in full, or start each value with `0b` or `0x`"));
        }
        let wrong = |row: &Row| {
            Error::invalid(format!("`{}` is no value for `{name}`", row.cell(at)))
                .or_at(&row.place)
                .hint("a value is 0, 1, x, a bit string or a whole number")
        };
        let read = if strings.is_some() { bits } else { word };
        let values = rows.iter().map(|row| read(row.text(at)).ok_or_else(|| wrong(row)));
        let Some((bus, shape @ Shape::Vector(left, right))) = ranged(name) else {
            return self.add(name, Shape::Word { is_sized: width.is_some() }, values, budget);
        };
        let wanted = left.abs_diff(right) as usize + 1;
        Builder::check_room(wanted as f64, budget)?;
        let fit = |(bits, row): (Result<Bits>, &Row)| {
            let mut bits = Some(bits?)
                .filter(|bits| bits.len() <= wanted && width.is_none_or(|width| width == wanted))
                .ok_or_else(|| wrong(row))?;
            bits.resize(wanted, Some(false));
            Ok(bits)
        };
        self.add(bus, shape, values.zip(rows).map(fit), budget)
    }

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
    // Verilog's `4'b1000`, `8'hff` and `8'd20`.
    let based = text.split_once('\'').and_then(|(_, rest)| rest.split_at_checked(1));
    let prefix = |base| {
        [("b", "0b"), ("h", "0x"), ("d", "")]
            .into_iter()
            .find(|known| known.0 == base)
            .map(|known| known.1)
    };
    let text = based
        .and_then(|(base, digits)| Some([prefix(base)?, digits].concat()))
        .unwrap_or(text.clone());
    let number = match (text.split_at_checked(2), &*text) {
        (Some(("0x", digits)), _) => BigUint::parse_bytes(digits.as_bytes(), 16)?,
        (Some(("0b", digits)), _) => BigUint::parse_bytes(digits.as_bytes(), 2)?,
        (_, "false" | "true") => u8::from(text == "true").into(),
        // A spreadsheet that writes a large number with an exponent has rounded it.
        _ => {
            let ratio =
                text.parse::<Number>().ok()?.to_rational().filter(|ratio| ratio.is_integer())?;
            ratio
                .to_integer()
                .to_biguint()
                .filter(|number| !text.contains('e') || number.bits() <= 16)?
        }
    };
    Some((0..number.bits().max(1)).map(|bit| Some(number.bit(bit))).collect())
}
