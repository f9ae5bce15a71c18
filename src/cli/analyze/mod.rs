//! `ptml analyze`: the usual report on a netlist, with no script.

mod rates;
mod report;
mod request;
mod study;
mod views;

use std::{
    io::Write,
    sync::{Arc, Mutex, PoisonError},
};

use report::Report;
pub(super) use request::Request;
use study::Study;

use super::{Session, console, fail, status, stop};
use crate::{
    budget::{Budget, Observer},
    diag::{Error, Result},
    formats,
    interp::Settings,
    render::Rationals,
};

/// Passes each note on once, and keeps it for the report.
struct Notes {
    outer: Budget,
    kept: Mutex<Vec<String>>,
}

impl Observer for Notes {
    fn note(&self, message: &str) {
        // The queries advise in the terms of a script.
        let flag =
            if message.contains("`inputs: {") { "; here, with `--input NAME=P`" } else { "" };
        let message = &format!("{message}{flag}");
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if !kept.iter().any(|earlier| earlier == message) {
            kept.push(message.into());
            self.outer.note(message);
        }
    }

    fn progress(&self, task: &str, done: f64) {
        self.outer.progress(task, done);
    }
}

/// Returns the exit status.
pub(super) fn run(session: &Session, request: &Request) -> u8 {
    if let Err(mistake) = request.check(&session.settings) {
        console::report(&mistake);
        return status::USAGE;
    }
    let budget = session.start_run();
    stop::on_interrupt(&session.interrupted);
    analyze(request, &session.settings, &budget)
        .map_or_else(|error| fail(&error), |()| status::SUCCESS)
}

fn analyze(request: &Request, settings: &Settings, budget: &Budget) -> Result<()> {
    let notes = Arc::new(Notes { outer: budget.clone(), kept: Mutex::default() });
    let budget = budget.clone().with_observer(notes.clone());
    let study = Study::of(request, settings, &budget)?;
    let notes = notes.kept.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let report = Report::of(&study, request, notes)?;
    let rationals = if settings.exact { Rationals::Fraction } else { Rationals::Decimal };
    // The page comes first, since a reader of standard output that leaves ends the process.
    if let Some(path) = &request.html {
        formats::write_whole(path, views::html(&report, &study, request.rows)?.as_bytes())?;
    }
    let text = match (settings.json, request.csv) {
        (true, _) => views::json(&report, request.rows, rationals),
        (_, true) => views::csv(&report, request.rows)?,
        _ => views::text(&report, request.rows),
    };
    (console::Output.write_all(text.as_bytes()).and_then(|()| console::Output.flush()))
        .map_err(|cause| Error::invalid(format!("cannot write the output: {cause}")))?;
    budget.poll()
}
