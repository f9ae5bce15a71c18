//! Which records belong together: runs of one program, each with a seed or parameters of its own.

use std::collections::{BTreeMap, BTreeSet};

use super::{Prints, Record, Stored, pool::Pool, sweep};
use crate::{
    budget::Budget,
    diag::{Error, Result, count, listed},
};

/// A record, with the name of its file.
type Run = (String, Record);

/// Pools the runs that have the same parameters, and joins those that do not into tables.
pub(crate) fn merge(runs: &[Run], budget: &Budget) -> Result<Prints> {
    check_program(runs)?;
    let mut points: BTreeMap<_, Vec<&Run>> = BTreeMap::new();
    for run in runs {
        points.entry(&run.1.parameters).or_default().push(run);
    }
    let (mut pooled, mut pool) = (Vec::new(), Pool::default());
    for (parameters, mut runs) in points {
        // So that the order of the files changes no digit.
        runs.sort_by_key(|(_, record)| record.seed);
        check_seeds(&runs)?;
        let prints: Vec<_> = runs.iter().map(|(name, record)| (&**name, &record.prints)).collect();
        let prints = check_files(&runs).and_then(|()| pool.prints(&prints)).map_err(|error| {
            match runs.iter().find(|(_, record)| !record.finished) {
                Some((name, _)) => error.hint(format!("`{name}` was stopped early: leave it out")),
                None => error,
            }
        })?;
        pooled.push((parameters, prints));
    }
    let stopped: Vec<_> = runs.iter().filter(|run| !run.1.finished).map(|run| &run.0).collect();
    if !stopped.is_empty() {
        let (runs, names) = (count(stopped.len(), "run"), listed(stopped, 3));
        budget.note(&format!("{runs} stopped early, and may not have printed everything: {names}"));
    }
    pool.notes().for_each(|note| budget.note(&note));
    if pooled.len() == 1 { Ok(pooled.remove(0).1) } else { sweep::join(pooled) }
}

fn check_program(runs: &[Run]) -> Result<()> {
    let Some((first, model)) = runs.first() else { return Ok(()) };
    let mut files = BTreeMap::new();
    for (name, record) in runs {
        let refusal = |why: String| {
            Error::invalid(format!("`{first}` and `{name}` come from different programs")).hint(why)
        };
        if record.ptml != model.ptml {
            return Err(refusal(format!("they ran on ptml {} and {}", model.ptml, record.ptml)));
        } else if record.program != model.program {
            return Err(refusal("the script, or a file that it uses, is not the same".into()));
        } else if record.exact != model.exact {
            return Err(refusal("only one of them ran with `--exact`".into()));
        }
        for (path, hash) in &record.files {
            let (earlier, known) = *files.entry(path).or_insert((name, hash));
            if known != hash {
                return Err(other_files(earlier, name).hint(format!("`{path}` is not the same")));
            }
        }
    }
    Ok(())
}

fn other_files(first: &str, second: &str) -> Error {
    Error::invalid(format!("`{first}` and `{second}` come from programs that read different files"))
}

/// Only the contents count, since each machine may keep the files in a place of its own.
fn check_files(runs: &[&Run]) -> Result<()> {
    let contents = |run: &Run| run.1.files.values().cloned().collect::<BTreeSet<_>>();
    let odd = runs.iter().find(|run| contents(run) != contents(runs[0]));
    odd.map_or(Ok(()), |(name, _)| Err(other_files(&runs[0].0, name)))
}

/// Runs that share a random stream share their errors, and would only seem to confirm each other.
fn check_seeds(runs: &[&Run]) -> Result<()> {
    let (mut seeds, mut streams) = (BTreeMap::new(), BTreeMap::new());
    for (name, record) in runs {
        let repeat = |earlier, seed| {
            Error::invalid(format!("`{earlier}` and `{name}` repeat the seed {seed}"))
        };
        if let Some(earlier) = seeds.insert(record.seed, name) {
            return Err(repeat(earlier, record.seed).hint("give each job its own `--seed`"));
        }
        let is_sampled = record.prints.iter().flatten().any(Stored::is_sampled);
        for &stream in record.streams.iter().filter(|_| is_sampled) {
            if let Some(earlier) = streams.insert(stream, name) {
                return Err(repeat(earlier, stream)
                    .hint("a `seed:` in the script overrides `--seed`: take it out"));
            }
        }
    }
    Ok(())
}
