//! Matching the rows of sampled tables, which each run may have sorted differently.

use indexmap::IndexMap;
use itertools::Itertools;

use super::Stored;
use crate::diag::{Error, Result};

fn cell<'a>(row: &'a Stored, title: &str) -> &'a Stored {
    row.fields().and_then(|fields| fields.get(title)).unwrap_or(&Stored::Nothing)
}

fn key(row: &Stored, columns: &[&str]) -> String {
    columns.iter().map(|title| cell(row, title).line()).join(" ")
}

/// The columns that tell the rows apart, if these are sampled tables: those of text, or failing
/// that, all that hold no estimate.
pub(super) fn key_columns<'a>(runs: &[&'a [Stored]]) -> Option<Vec<&'a str>> {
    let rows = || runs.iter().copied().flatten();
    if !rows().all(|row| row.fields().is_some()) || !rows().any(Stored::is_sampled) {
        return None;
    }
    let titles = rows().next()?.fields()?.keys().map(String::as_str);
    let columns = |is_key: fn(&Stored) -> bool| {
        titles.clone().filter(|title| rows().all(|row| is_key(cell(row, title)))).collect_vec()
    };
    let names = columns(|cell| matches!(cell, Stored::Text(_)));
    let suffice = runs.iter().all(|rows| rows.iter().map(|row| key(row, &names)).all_unique());
    Some(if suffice { names } else { columns(|cell| !cell.is_sampled()) })
}

/// Each key, with its row from each run, in the order of the first.
pub(super) fn matched<'a>(
    runs: &[&'a [Stored]],
    columns: &[&str],
    names: &[&str],
) -> Result<IndexMap<String, Vec<&'a Stored>>> {
    let mut matched: IndexMap<String, Vec<&Stored>> = IndexMap::new();
    let missing = |key: &str, has: usize, lacks: usize| {
        Error::invalid(format!(
            "`{}` has the row {key}, but `{}` does not",
            names[has], names[lacks]
        ))
        .hint("print whole tables: which rows come out on top differs from run to run")
    };
    for (run, rows) in runs.iter().enumerate() {
        for row in *rows {
            let key = key(row, columns);
            match matched.get(&key).map_or(0, Vec::len) {
                seen if seen < run => return Err(missing(&key, run, 0)),
                seen if seen > run => {
                    return Err(Error::invalid("its rows differ only in their estimates")
                        .hint("add a column that names each row"));
                }
                _ => matched.entry(key).or_default().push(row),
            }
        }
        if let Some((key, _)) = matched.iter().find(|(_, rows)| rows.len() <= run) {
            return Err(missing(key, 0, run));
        }
    }
    Ok(matched)
}

/// Sorts the pooled rows by the first sampled column that all runs are sorted by.
pub(super) fn ranked_like(mut pooled: Vec<Stored>, runs: &[&[Stored]]) -> Vec<Stored> {
    let rank = |row: &Stored, (title, sign): &(String, f64)| {
        cell(row, title).number().map_or(f64::NAN, |number| sign * number.value() + 0.0)
    };
    let titles = pooled.first().and_then(Stored::fields).into_iter().flat_map(IndexMap::keys);
    let order = titles
        .filter(|title| pooled.iter().any(|row| cell(row, title).is_sampled()))
        .flat_map(|title| [(title.clone(), -1.0), (title.clone(), 1.0)])
        .find(|order| runs.iter().all(|rows| rows.is_sorted_by_key(|row| rank(row, order))));
    if let Some(order) = order {
        pooled.sort_by(|a, b| rank(a, &order).total_cmp(&rank(b, &order)));
    }
    pooled
}
