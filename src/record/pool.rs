//! Pooling what runs printed: estimates are combined, and all else must agree.

use itertools::Itertools;

use super::{Prints, Stored, rows};
use crate::{
    diag::{Error, Result, count},
    num::{self, Estimate, Matrix, Method, Number, Pooling},
};

/// Floats from different machines may differ by this share.
const ROUNDING: f64 = 1e-9;

/// Goes through the values of several runs in step.
#[derive(Default)]
pub(super) struct Pool<'a> {
    /// The file of each run.
    names: Vec<&'a str>,
    /// The way to the value at hand, for messages.
    place: Vec<String>,
    bounds: usize,
    discordant: Vec<String>,
}

impl<'a> Pool<'a> {
    pub fn prints(&mut self, runs: &[(&'a str, &Prints)]) -> Result<Prints> {
        if let [(_, only)] = runs {
            return Ok((*only).clone());
        }
        self.names = runs.iter().map(|run| run.0).collect();
        self.place = vec!["the output".into()];
        self.agree(runs, |run| count(run.1.len(), "`print`"))?;
        let print = |at: usize| {
            self.place = vec![format!("`print` {}", at + 1)];
            let prints: Vec<_> = runs.iter().map(|run| &run.1[at]).collect();
            self.agree(&prints, |values| count(values.len(), "value"))?;
            (0..prints[0].len())
                .map(|at| self.value(&prints.iter().map(|values| &values[at]).collect_vec()))
                .collect()
        };
        (0..runs[0].1.len()).map(print).collect()
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let bounds = (self.bounds > 0).then(|| {
            let intervals = count(self.bounds, "interval");
            format!("pooling cannot narrow {intervals}: bounds, or items of a sorted list")
        });
        let discordant = self.discordant.first().map(|place| {
            format!(
                "the runs differ by more than chance in {}, first in {place}; such an interval \
                 spans those of all runs",
                count(self.discordant.len(), "value")
            )
        });
        bounds.into_iter().chain(discordant)
    }

    fn value(&mut self, runs: &[&Stored]) -> Result<Stored> {
        if let Some(numbers) = every(runs, Stored::number) {
            self.number(&numbers, false).map(Stored::Number)
        } else if let Some(lists) = every(runs, Stored::items) {
            self.list(&lists).map(Stored::List)
        } else if let Some(records) = every(runs, Stored::fields) {
            self.agree(&records, |fields| {
                format!("the fields {:?}", fields.keys().sorted().collect_vec())
            })?;
            let field = |key: &String| {
                let cells = records.iter().map(|fields| &fields[key]).collect_vec();
                Ok((key.clone(), self.within(format!("`{key}`"), |this| this.value(&cells))?))
            };
            records[0].keys().map(field).collect::<Result<_>>().map(Stored::Record)
        } else if let Some(matrices) =
            every(runs, |run| if let Stored::Matrix(matrix) = run { Some(matrix) } else { None })
        {
            self.agree(&matrices, |matrix| format!("the shape {:?}", matrix.shape()))?;
            let entries = (0..matrices[0].entries().len()).map(|at| {
                self.number(&matrices.iter().map(|m| &m.entries()[at]).collect_vec(), false)
            });
            let entries = entries.collect::<Result<_>>()?;
            Ok(Stored::Matrix(Matrix::from_entries(matrices[0].shape().1, entries)))
        } else {
            self.agree(runs, |run| run.line()).map_err(only_estimates)?;
            Ok(runs[0].clone())
        }
    }

    fn list(&mut self, runs: &[&[Stored]]) -> Result<Vec<Stored>> {
        if let Some(columns) = rows::key_columns(runs) {
            let matched = rows::matched(runs, &columns, &self.names).map_err(|e| self.placed(e))?;
            let pooled = matched
                .iter()
                .map(|(key, row)| self.within(format!("the row {key}"), |this| this.value(row)));
            return pooled.collect::<Result<_>>().map(|pooled| rows::ranked_like(pooled, runs));
        }
        self.agree(runs, |items| count(items.len(), "item"))?;
        let ranked = may_be_ranked(runs);
        let item = |at: usize| {
            let items = runs.iter().map(|items| &items[at]).collect_vec();
            self.within(format!("item {at}"), |this| match every(&items, Stored::number) {
                Some(numbers) => this.number(&numbers, ranked[at]).map(Stored::Number),
                None => this.value(&items),
            })
        };
        (0..runs[0].len()).map(item).collect()
    }

    fn number(&mut self, runs: &[&Number], is_bound: bool) -> Result<Number> {
        let is_symbolic = runs.iter().any(|run| run.as_polynomial().is_some());
        let pooled = if is_symbolic || runs.iter().all(|run| run.samples() == 0) {
            if let Some(odd) = runs.iter().position(|run| !is_same(run, runs[0])) {
                let [first, other] = [0, odd].map(|run| runs[run].to_string());
                return Err(only_estimates(self.difference(odd, &first, &other)));
            }
            runs[0].clone()
        } else {
            let mark = |run: Estimate| if is_bound { run.into_bound() } else { run };
            let (pooled, how) =
                num::pool(&runs.iter().map(|run| mark(run.interval())).collect_vec());
            match how {
                Pooling::Narrowed => {}
                Pooling::Bound => self.bounds += 1,
                Pooling::Discordant => self.discordant.push(self.place.join(", ")),
            }
            Number::from_interval(pooled)?
        };
        let is_heuristic = runs.iter().any(|run| run.method() == Method::Heuristic);
        Ok(if is_heuristic { pooled.into_heuristic() } else { pooled })
    }

    fn within<T>(&mut self, step: String, work: impl FnOnce(&mut Self) -> T) -> T {
        self.place.push(step);
        let result = work(self);
        self.place.pop();
        result
    }

    /// Fails unless all runs have the same description.
    fn agree<T>(&self, runs: &[T], describe: impl Fn(&T) -> String) -> Result<()> {
        let first = describe(&runs[0]);
        let odd = runs.iter().map(describe).find_position(|other| *other != first);
        odd.map_or(Ok(()), |(odd, other)| Err(self.difference(odd, &first, &other)))
    }

    fn difference(&self, odd: usize, first: &str, other: &str) -> Error {
        let [one, another] = [self.names[0], self.names[odd]];
        self.placed(Error::invalid(format!(
            "`{one}` has {first:.100}, but `{another}` has {other:.100}"
        )))
    }

    fn placed(&self, error: Error) -> Error {
        let message = format!("cannot pool {}: {}", self.place.join(", "), error.message());
        error.hints().iter().fold(Error::invalid(message), Error::hint)
    }
}

fn every<'a, T>(runs: &[&'a Stored], part: impl Fn(&'a Stored) -> Option<T>) -> Option<Vec<T>> {
    runs.iter().copied().map(part).collect()
}

fn is_same(a: &Number, b: &Number) -> bool {
    let are_exact = a.to_rational().is_some() && b.to_rational().is_some();
    let scale = a.value().abs().min(b.value().abs());
    a.equals(b) || !are_exact && (a.value() - b.value()).abs() / scale <= ROUNDING
}

fn only_estimates(error: Error) -> Error {
    error.hint(
        "all but estimates must agree: print an estimate itself, as in `print \"error\", e`, and \
         not its `.value` or a string that holds it",
    )
}

/// For each item, whether a sort may have put it there. The largest of several like estimates is
/// too high in every run, so a mean of those would be narrow and wrong.
fn may_be_ranked(runs: &[&[Stored]]) -> Vec<bool> {
    let mut ranked = vec![false; runs[0].len()];
    let intervals = |items: &&[Stored]| {
        items.iter().map(|item| item.number().map(Number::interval)).collect::<Option<Vec<_>>>()
    };
    let Some(runs) = runs.iter().map(intervals).collect::<Option<Vec<_>>>() else { return ranked };
    let is_sorted = |sign: f64| runs.iter().all(|run| run.is_sorted_by_key(|it| sign * it.value));
    if is_sorted(1.0) || is_sorted(-1.0) {
        for (at, pair) in runs.iter().flat_map(|run| run.windows(2).enumerate()) {
            if pair[0].low <= pair[1].high && pair[1].low <= pair[0].high {
                ranked[at..at + 2].fill(true);
            }
        }
    }
    ranked
}
