//! Joining runs with different parameters into tables, which start with those parameters.

use std::{cmp::Ordering, collections::BTreeMap};

use indexmap::IndexMap;
use itertools::Itertools;

use super::{Prints, Stored};
use crate::diag::{Error, Result};

type Parameters = BTreeMap<String, String>;
type Row = IndexMap<String, Stored>;

/// Single values share one table, with a row for each point. Each printed table becomes another,
/// with the rows of all points.
pub(super) fn join(points: Vec<(&Parameters, Prints)>) -> Result<Prints> {
    let names = points.iter().flat_map(|point| point.0.keys()).sorted().dedup();
    let swept = names.filter(|&name| !points.iter().map(|point| point.0.get(name)).all_equal());
    let swept = swept.collect_vec();
    let start = |parameters: &Parameters| -> Row {
        swept.iter().map(|&name| (name.clone(), setting(parameters.get(name)))).collect()
    };
    let mut points = points.iter().map(|point| (start(point.0), &point.1)).collect_vec();
    points.sort_by(|a, b| compare(&a.0, &b.0));
    let shape = |prints: &Prints| prints.iter().map(Vec::len).collect_vec();
    if let Some(odd) = points.iter().find(|point| shape(point.1) != shape(points[0].1)) {
        let [first, other] = [&points[0], odd].map(|point| Stored::Record(point.0.clone()).line());
        let message =
            format!("the runs with {first} and {other} print different numbers of values");
        return Err(Error::invalid(message).hint("print one table, which may have any length"));
    }

    let starts = points.iter().map(|point| point.0.clone()).collect_vec();
    let (mut summary, mut tables) = (starts.clone(), Prints::new());
    for (print, length) in shape(points[0].1).into_iter().enumerate() {
        let mut label = None;
        for at in 0..length {
            let values = points.iter().map(|point| &point.1[print][at]).collect_vec();
            match values[0] {
                Stored::Text(text)
                    if label.is_none() && at + 1 < length && values.iter().all_equal() =>
                {
                    label = Some(text.trim_end_matches([':', '=', ' ']));
                }
                _ => place(label.take(), &values, &starts, &mut summary, &mut tables),
            }
        }
    }
    if summary[0].len() > swept.len() {
        tables.insert(0, vec![Stored::List(summary.into_iter().map(Stored::Record).collect())]);
    }
    Ok(tables)
}

/// Adds one value of each point to the summary or to the tables.
fn place(
    label: Option<&str>,
    values: &[&Stored],
    starts: &[Row],
    summary: &mut [Row],
    tables: &mut Prints,
) {
    let rows =
        |value: &'_ Stored| value.items().map(|rows| rows.iter().all(|row| row.fields().is_some()));
    let records: Option<Vec<_>> = values.iter().map(|value| value.fields()).collect();
    let has_rows = values.iter().any(|value| value.items().is_some_and(|rows| !rows.is_empty()));
    if has_rows && values.iter().all(|value| rows(value) == Some(true)) {
        let (mut joined, mut own) = (Vec::new(), Vec::new());
        for (start, table) in starts.iter().zip(values) {
            own.extend(table.items().into_iter().flatten().filter_map(Stored::fields));
            joined.resize(own.len(), start.clone());
        }
        for title in own.iter().flat_map(|row| row.keys()).unique() {
            let cells = own.iter().map(|row| row.get(title).unwrap_or(&Stored::Nothing));
            add_column(&mut joined, title, &cells.collect_vec());
        }
        let table = Stored::List(joined.into_iter().map(Stored::Record).collect());
        tables.push(
            label.map(|label| Stored::Text(label.into())).into_iter().chain([table]).collect(),
        );
    } else if let Some(records) = records {
        for key in records.iter().flat_map(|fields| fields.keys()).unique() {
            let cells = records.iter().map(|fields| fields.get(key).unwrap_or(&Stored::Nothing));
            let title = label.into_iter().chain([&**key]).join(".");
            place(Some(&title), &cells.collect_vec(), starts, summary, tables);
        }
    } else {
        add_column(summary, label.unwrap_or("value"), values);
    }
}

/// A column that is there already is left out, and one whose title is taken gets a number.
fn add_column(rows: &mut [Row], title: &str, cells: &[&Stored]) {
    if rows.iter().zip(cells).all(|(row, &cell)| row.get(title) == Some(cell)) {
        return;
    }
    let mut titles = [title.into()].into_iter().chain((2..).map(|n| format!("{title}_{n}")));
    let title = titles.find(|title| !rows[0].contains_key(title)).unwrap_or_default();
    for (row, &cell) in rows.iter_mut().zip(cells) {
        row.insert(title.clone(), cell.clone());
    }
}

/// What `--set` gave: a number if it reads as one, but for a bit string with a leading 0.
fn setting(text: Option<&String>) -> Stored {
    let Some(text) = text else { return Stored::Text("default".into()) };
    match (text.as_bytes(), text.parse()) {
        ([b'0', b'0'..=b'9', ..], _) | (_, Err(_)) => Stored::Text(text.clone()),
        (_, Ok(number)) => Stored::Number(number),
    }
}

fn compare(a: &Row, b: &Row) -> Ordering {
    let cells = a.values().zip(b.values()).map(|(a, b)| match (a.number(), b.number()) {
        (Some(a), Some(b)) => a.value().total_cmp(&b.value()),
        (None, None) => a.line().cmp(&b.line()),
        (a, b) => a.is_none().cmp(&b.is_none()),
    });
    cells.fold(Ordering::Equal, Ordering::then)
}
