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
            let mut cells: Vec<_> = items.iter().map(|item| line(item, rationals)).collect();
            let marks = if are_numbers(items) { shared_marks(&mut cells) } else { String::new() };
            format!("[{}]{marks}", cells.join(", "))
        }
        Data::Record(fields) => {
            let field = |(key, value): &(&str, Data)| match is_name(key) {
                true => format!("{key}: {}", line(value, rationals)),
                false => format!("{key:?}: {}", line(value, rationals)),
            };
            format!("{{{}}}", commas(fields.iter().map(field)))
        }
        Data::Matrix(matrix) => {
            let (cells, marks) = entries(matrix, rationals);
            let rows = cells.chunks(matrix.shape().1.max(1)).map(|row| row.join(", "));
            let end = if matrix.shape().0 == 1 { ";" } else { "" };
            format!("[{}{end}]{marks}", rows.collect::<Vec<_>>().join("; "))
        }
    }
}

pub(super) fn number(number: &Number, rationals: Rationals) -> String {
    match rationals {
        Rationals::Decimal => format!("{number}"),
        Rationals::Fraction => format!("{number:#}"),
    }
}

fn are_numbers<'a>(items: impl IntoIterator<Item = &'a Data<'a>>) -> bool {
    items.into_iter().all(|item| matches!(item, Data::Number(_)))
}

/// Takes the marks that all these numbers end with off them, so that they are said once.
pub(super) fn shared_marks(numbers: &mut [String]) -> String {
    let mut marks = String::new();
    for mark in [" (heuristic)", " (cut short)"] {
        if !numbers.is_empty() && numbers.iter().all(|number| number.ends_with(mark)) {
            numbers.iter_mut().for_each(|number| number.truncate(number.len() - mark.len()));
            marks.insert_str(0, mark);
        }
    }
    marks
}

fn entries(matrix: &Matrix, rationals: Rationals) -> (Vec<String>, String) {
    let mut cells: Vec<_> = matrix.entries().iter().map(|x| number(x, rationals)).collect();
    let marks = shared_marks(&mut cells);
    (cells, marks)
}

fn commas(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn is_name(key: &str) -> bool {
    key.starts_with(|first: char| !first.is_numeric())
        && key.chars().all(|char| char.is_alphanumeric() || char == '_')
}

pub(super) fn needs_lines(data: &Data) -> bool {
    match data {
        Data::List(items) => table(items).is_some(),
        Data::Record(fields) => fields.iter().any(|(_, value)| needs_lines(value)),
        Data::Matrix(matrix) => matrix.shape().0 > 1,
        _ => false,
    }
}

pub(super) type Row<'a> = &'a [(&'a str, Data<'a>)];

/// The rows, if `items` are records with the same keys.
pub(super) fn table<'a>(items: &'a [Data<'a>]) -> Option<Vec<Row<'a>>> {
    let Data::Record(first) = items.first()? else { return None };
    let keys = |row: Row<'a>| row.iter().map(|field| field.0);
    let row = |item: &'a Data| match item {
        Data::Record(row) if !row.is_empty() && keys(row).eq(keys(first)) => Some(&row[..]),
        _ => None,
    };
    items.iter().map(row).collect()
}

pub(super) fn aligned_table(rows: &[Row], rationals: Rationals) -> String {
    let cell = |(_, value): &(&str, Data)| match value {
        Data::Text(text) => (*text).to_owned(),
        _ => line(value, rationals),
    };
    let mut lines = vec![Vec::new(); rows.len() + 1];
    for (at, (title, _)) in rows[0].iter().enumerate() {
        let mut cells: Vec<_> = rows.iter().map(|row| cell(&row[at])).collect();
        let is_numeric = are_numbers(rows.iter().map(|row| &row[at].1));
        let marks = if is_numeric { shared_marks(&mut cells) } else { String::new() };
        lines[0].push(format!("{title}{marks}"));
        lines[1..].iter_mut().zip(cells).for_each(|(line, cell)| line.push(cell));
    }
    align(&lines, "  ").join("\n")
}

fn aligned_matrix(matrix: &Matrix, rationals: Rationals) -> String {
    let (rows, columns) = matrix.shape();
    if rows == 1 {
        return line(&Data::Matrix(matrix), rationals);
    }
    let (entries, marks) = entries(matrix, rationals);
    let cell = |(column, entry)| format!("{entry}{}", if column + 1 < columns { "," } else { "" });
    let rows = entries.chunks(columns.max(1));
    let cells: Vec<_> = rows.map(|row| row.iter().enumerate().map(cell).collect()).collect();
    format!("[{}]{marks}", align(&cells, " ").join(";\n "))
}

/// Each row as a line, with the cells of each column starting at one place.
pub(super) fn align(rows: &[Vec<String>], gap: &str) -> Vec<String> {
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
