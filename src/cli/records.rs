//! `--record` and `ptml merge`.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use sha2::{Digest, Sha256};

use super::{Session, console};
use crate::{
    diag::{Error, ErrorKind, Result, Source},
    formats::watch_reads,
    interp::{Interpreter, Script, Settings, Value},
    record::{self, Prints, Record, Stored},
    render::{self, Rationals},
};

/// Gathers the record of a run.
pub(super) struct Recorder<'a> {
    path: &'a Path,
    /// The hash of each script, and of each file that they use.
    sources: Vec<String>,
    streams: BTreeSet<u64>,
    prints: Prints,
}

/// The path and the hash of each file that has been read.
fn files_read() -> MutexGuard<'static, Vec<(String, String)>> {
    static FILES: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl<'a> Recorder<'a> {
    pub fn new<'s>(path: &'a Path, scripts: impl Iterator<Item = &'s Source>) -> Result<Self> {
        Record::check_target(path)?;
        watch_reads(|path, bytes| files_read().push((path.display().to_string(), hash(bytes))));
        let sources = scripts.map(|script| hash(script.text().as_bytes())).collect();
        Ok(Self { path, sources, streams: BTreeSet::new(), prints: Prints::new() })
    }

    /// Counts the files read so far, which are those that the scripts use, as part of the program.
    pub fn add_imports(&mut self) {
        self.sources.extend(files_read().drain(..).map(|(_, hash)| hash));
    }

    pub fn run(
        &mut self,
        interpreter: &mut Interpreter,
        script: Script,
        show: bool,
    ) -> Result<Value> {
        interpreter.keep_printed();
        let outcome = interpreter.run(script, show);
        self.streams.extend(&interpreter.streams);
        self.prints.extend(interpreter.printed().map(|all| all.iter().map(Stored::of).collect()));
        outcome
    }

    /// Writes the record, unless the run failed. One that was only stopped has sound estimates.
    pub fn finish(self, settings: &Settings, failure: Option<&Error>) -> Result<()> {
        if !matches!(
            failure.map(Error::kind),
            None | Some(ErrorKind::Timeout | ErrorKind::Interrupted)
        ) {
            return Ok(());
        }
        let record = Record {
            ptml: env!("CARGO_PKG_VERSION").into(),
            program: hash(self.sources.concat().as_bytes()),
            files: files_read().drain(..).collect(),
            parameters: settings.parameters.clone(),
            exact: settings.exact,
            seed: settings.seed,
            streams: self.streams,
            finished: failure.is_none(),
            prints: self.prints,
        };
        record.write(self.path)
    }
}

pub(super) fn merge(paths: &[PathBuf], session: &Session) -> Result<()> {
    let read =
        |path: &PathBuf| Ok((path.display().to_string(), Record::read(path, &session.budget)?));
    let runs = paths.iter().map(read).collect::<Result<Vec<_>>>()?;
    let is_exact = session.settings.exact || runs.iter().any(|(_, record)| record.exact);
    let rationals = if is_exact { Rationals::Fraction } else { Rationals::Decimal };
    record::merge(&runs, &session.budget)?.iter().try_for_each(|values| {
        let values: Vec<_> = values.iter().map(Stored::data).collect();
        console::write(&render::printed(&values, session.settings.json, rationals))
    })
}
