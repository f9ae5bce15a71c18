//! Results at the prompt: no more than fits a screen, and matrices with their bits.

use super::{Data, Rationals, text};
use crate::{diag::count, num::Matrix};

/// A table or a matrix with more rows than the first shows only the second.
const ROWS: [usize; 2] = [32, 16];
const COLUMNS: [usize; 2] = [16, 8];
const ITEMS: [usize; 2] = [64, 32];

/// How many of `all` are shown.
fn shown(all: usize, [most, cut]: [usize; 2]) -> usize {
    if all > most { cut } else { all }
}

fn omitted(more: usize, noun: &str) -> String {
    format!("… {}; `print _` shows all", count(more, &format!("more {noun}")))
}

/// Whether it is a list that is cut short, or a record that holds one.
fn is_long(data: &Data) -> bool {
    match data {
        Data::List(items) => items.len() > ITEMS[0],
        Data::Record(fields) => fields.iter().any(|(_, value)| is_long(value)),
        _ => false,
    }
}

pub(crate) fn glance(data: &Data, rationals: Rationals) -> String {
    match data {
        Data::Matrix(matrix) => labelled(matrix, rationals),
        Data::List(items) => match text::table(items) {
            Some(rows) => {
                let (head, rest) = rows.split_at(shown(rows.len(), ROWS));
                let more = (!rest.is_empty()).then(|| format!("\n{}", omitted(rest.len(), "row")));
                text::aligned_table(head, rationals) + &more.unwrap_or_default()
            }
            None if items.len() > ITEMS[0] => {
                let (head, rest) = items.split_at(ITEMS[1]);
                let head: Vec<_> = head.iter().map(|item| text::line(item, rationals)).collect();
                format!("[{}, {}]", head.join(", "), omitted(rest.len(), "item"))
            }
            None => text::line(data, rationals),
        },
        Data::Record(fields) if text::needs_lines(data) || is_long(data) => {
            let field = |(key, value): &(&str, Data)| match glance(value, rationals) {
                tall if tall.contains('\n') => format!("{key}:\n  {}", tall.replace('\n', "\n  ")),
                flat => format!("{key}: {flat}"),
            };
            fields.iter().map(field).collect::<Vec<_>>().join("\n")
        }
        _ => text::text(data, rationals),
    }
}

/// Each row and column under its bits, or its number if the shape is not that of a circuit.
fn labelled(matrix: &Matrix, rationals: Rationals) -> String {
    let (rows, columns) = matrix.shape();
    let (height, width) = (shown(rows, ROWS), shown(columns, COLUMNS));
    let are_bits = rows.is_power_of_two() && columns.is_power_of_two();
    let label = |at: usize, all: usize| match all {
        _ if !are_bits => format!("[{at}]"),
        1 => String::new(),
        _ => format!("{at:0bits$b}", bits = all.ilog2() as usize),
    };
    let entries = matrix.rows().take(height).flat_map(|row| &row[..width]);
    let mut entries: Vec<_> = entries.map(|entry| text::number(entry, rationals)).collect();
    let marks = text::shared_marks(&mut entries);
    let mut lines = vec![vec![String::new(), "│".into()]];
    lines[0].extend((0..width).map(|column| label(column, columns)));
    for (at, row) in entries.chunks(width.max(1)).enumerate() {
        lines.push([&[label(at, rows), "│".into()], row].concat());
    }
    let mut text = text::align(&lines, "  ").join("\n");
    if (height, width) != (rows, columns) {
        text += &format!("\n… of {rows} rows and {columns} columns; `print _` shows all");
    }
    if marks.is_empty() { text } else { format!("{text}\n{}", marks.trim_start()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_is_cut_short_within_a_record() {
        let list = Data::List((0..100).map(|_| Data::Bool(true)).collect());
        let shown = glance(&Data::Record(vec![("bits", list)]), Rationals::Decimal);
        assert!(shown.starts_with("bits: [true, ") && shown.contains("68 more items"), "{shown}");
    }
}
