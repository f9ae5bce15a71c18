//! Results for people to read.

use super::{Data, Rationals};
use crate::num::{Matrix, Number};

/// The full form: a string as it is, and tables and matrices in aligned rows.
pub(crate) fn text(data: &Data, rationals: Rationals) -> String {
    match data {
        Data::Text(text) => (*text).to_owned(),
        Data::Summary(text) => text.clone(),
        Data::Picture(picture) => picture.text.clone(),
        Data::Matrix(matrix) => aligned_matrix(matrix, rationals),
        Data::List(items) => match table(items) {
            Some(rows) => aligned_table(&rows, rationals),
            None => line(data, rationals),
        },
        Data::Record(fields) if fields.iter().any(|(_, value)| needs_lines(value)) => {
            let field = |(key, value): &(&str, Data)| match needs_lines(value) {
                true => format!("{key}:\n  {}", text(value, rationals).replace('\n', "\n  ")),
                false => format!("{key}: {}", text(value, rationals)),
            };
            fields.iter().map(field).collect::<Vec<_>>().join("\n")
        }
        _ => line(data, rationals),
    }
}

/// On one line, much as a script would write it.
pub(crate) fn line(data: &Data, rationals: Rationals) -> String {
    match data {
        Data::Nothing => "nothing".into(),
        Data::Bool(value) => value.to_string(),
        Data::Number(value) => number(value, rationals),
        Data::Text(text) => format!("{text:?}"),
        Data::Summary(text) => format!("<{text}>"),
        Data::Picture(picture) => format!("<{}>", picture.summary),
        Data::List(items) => {
            format!("[{}]", commas(items.iter().map(|item| line(item, rationals))))
        }
        Data::Record(fields) => {
            let field = |(key, value): &(&str, Data)| match is_name(key) {
                true => format!("{key}: {}", line(value, rationals)),
                false => format!("{key:?}: {}", line(value, rationals)),
            };
            format!("{{{}}}", commas(fields.iter().map(field)))
        }
        Data::Matrix(matrix) => {
            let rows = matrix.rows().map(|row| commas(row.iter().map(|x| number(x, rationals))));
            let end = if matrix.shape().0 == 1 { ";" } else { "" };
            format!("[{}{end}]", rows.collect::<Vec<_>>().join("; "))
        }
    }
}

fn number(number: &Number, rationals: Rationals) -> String {
    match rationals {
        Rationals::Decimal => format!("{number}"),
        Rationals::Fraction => format!("{number:#}"),
    }
}

fn commas(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn is_name(key: &str) -> bool {
    key.starts_with(|first: char| !first.is_numeric())
        && key.chars().all(|char| char.is_alphanumeric() || char == '_')
}

fn needs_lines(data: &Data) -> bool {
    match data {
        Data::List(items) => table(items).is_some(),
        Data::Record(fields) => fields.iter().any(|(_, value)| needs_lines(value)),
        Data::Matrix(matrix) => matrix.shape().0 > 1,
        _ => false,
    }
}

type Row<'a> = &'a [(&'a str, Data<'a>)];

/// The rows, if `items` are records with the same keys.
fn table<'a>(items: &'a [Data<'a>]) -> Option<Vec<Row<'a>>> {
    let Data::Record(first) = items.first()? else { return None };
    let keys = |row: Row<'a>| row.iter().map(|field| field.0);
    let row = |item: &'a Data| match item {
        Data::Record(row) if !row.is_empty() && keys(row).eq(keys(first)) => Some(&row[..]),
        _ => None,
    };
    items.iter().map(row).collect()
}

fn aligned_table(rows: &[Row], rationals: Rationals) -> String {
    let cell = |(_, value): &(&str, Data)| match value {
        Data::Text(text) => (*text).to_owned(),
        _ => line(value, rationals),
    };
    let mut cells = vec![rows[0].iter().map(|(key, _)| (*key).to_owned()).collect()];
    cells.extend(rows.iter().map(|row| row.iter().map(cell).collect()));
    align(&cells, "  ").join("\n")
}

fn aligned_matrix(matrix: &Matrix, rationals: Rationals) -> String {
    let (rows, columns) = matrix.shape();
    if rows == 1 {
        return line(&Data::Matrix(matrix), rationals);
    }
    let cell =
        |(column, entry)| number(entry, rationals) + if column + 1 < columns { "," } else { "" };
    let cells: Vec<_> =
        matrix.rows().map(|row| row.iter().enumerate().map(cell).collect()).collect();
    format!("[{}]", align(&cells, " ").join(";\n "))
}

/// Each row as a line, with the cells of each column starting at one place.
fn align(rows: &[Vec<String>], gap: &str) -> Vec<String> {
    let mut widths = vec![0; rows[0].len()];
    for (column, cell) in rows.iter().flat_map(|row| row.iter().enumerate()) {
        widths[column] = cell.chars().count().max(widths[column]);
    }
    let line = |row: &Vec<String>| {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line.extend([cell, &*" ".repeat(width - cell.chars().count()), gap]);
        }
        line.truncate(line.trim_end().len());
        line
    };
    rows.iter().map(line).collect()
}
