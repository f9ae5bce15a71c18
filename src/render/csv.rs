//! Tables as CSV.

use super::Data;
use crate::{
    diag::{Error, Result},
    num::{Number, decimal},
};

/// A table, or a record as one row; a matrix or a list has no header. A sampled column is followed
/// by the ends of its intervals, `…_low` and `…_high`.
pub(crate) fn csv(data: &Data) -> Result<String> {
    let rows: Vec<Vec<String>> = match data {
        Data::Matrix(matrix) => matrix.rows().map(|row| row.iter().map(number).collect()).collect(),
        Data::Record(_) => table(std::slice::from_ref(data))?,
        Data::List(rows) if matches!(rows.first(), Some(Data::Record(_))) => table(rows)?,
        Data::List(rows) => {
            let row = |row: &Data| {
                if let Data::List(cells) = row {
                    cells.iter().map(cell).collect()
                } else {
                    Ok(vec![cell(row)?])
                }
            };
            rows.iter().map(row).collect::<Result<_>>()?
        }
        _ => return Err(Error::invalid("a CSV file holds a table, a record, a list or a matrix")),
    };
    Ok(rows.into_iter().map(|row| row.join(",") + "\n").collect())
}

fn fields<'a>(row: &'a Data) -> &'a [(&'a str, Data<'a>)] {
    if let Data::Record(fields) = row { fields } else { &[] }
}

fn table(rows: &[Data]) -> Result<Vec<Vec<String>>> {
    let titles = || fields(&rows[0]).iter().map(|field| field.0);
    if rows.iter().any(|row| !fields(row).iter().map(|field| field.0).eq(titles())) {
        return Err(Error::invalid("the rows of a table must all have the same columns"));
    }
    let mut lines = vec![Vec::new(); rows.len() + 1];
    for (at, title) in titles().enumerate() {
        let cells = || rows.iter().map(|row| &fields(row)[at].1);
        let is_sampled =
            cells().any(|cell| matches!(cell, Data::Number(number) if number.samples() > 0));
        lines[0].push(text(title));
        lines[0].extend(
            ["low", "high"]
                .iter()
                .filter(|_| is_sampled)
                .map(|end| text(&format!("{title}_{end}"))),
        );
        for (line, value) in lines[1..].iter_mut().zip(cells()) {
            line.push(
                cell(value).map_err(|error| {
                    error.hint(format!("save `{title}` on its own, or as JSON"))
                })?,
            );
            let ends = if let Data::Number(number) = value {
                [number.low(), number.high()].map(float)
            } else {
                Default::default()
            };
            line.extend(ends.into_iter().filter(|_| is_sampled));
        }
    }
    Ok(lines)
}

fn cell(value: &Data) -> Result<String> {
    match value {
        Data::Nothing => Ok(String::new()),
        Data::Bool(value) => Ok(value.to_string()),
        Data::Number(value) => Ok(number(value)),
        Data::Text(value) => Ok(text(value)),
        Data::Summary(value) => Ok(text(value)),
        _ => Err(Error::invalid("a cell of a CSV file cannot hold a list, a table or a record")),
    }
}

fn number(number: &Number) -> String {
    match number.to_rational() {
        Some(ratio) if ratio.is_integer() => ratio.to_string(),
        Some(ratio) if number.is_beyond_floats() => decimal(&ratio),
        _ if number.as_polynomial().is_some() => text(&number.to_string()),
        _ => float(number.value()),
    }
}

fn float(value: f64) -> String {
    format!("{:?}", value + 0.0)
}

/// An apostrophe keeps a spreadsheet from running the text as a formula, or changing it as a number or a date.
fn text(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r']);
    let is_plain_count =
        text.len() < 12 && text.parse::<u64>().is_ok_and(|count| count.to_string() == text);
    let is_numeric =
        text.starts_with(|first: char| first.is_ascii_digit() || first == '.') && !is_plain_count;
    let guarded = if is_formula || is_numeric { format!("'{text}") } else { text.into() };
    match guarded.contains([',', ';', '"', '\n', '\r', '\t', '|', ' ', '#']) || guarded.is_empty() {
        true => format!("\"{}\"", guarded.replace('"', "\"\"")),
        false => guarded,
    }
}
