//! The benchmarks behind `docs/performance.md`.
//!
//! ```sh
//! PTML_DATA=… PTML_PYTHON=… cargo bench                  # all of them
//! cargo bench -- exact design                            # some
//! cargo bench -- design retiming                         # a section of one
//! cargo bench -- sequential --storm 170 s382 s526        # other circuits, and Storm's seconds
//! ```
//!
//! A section that lacks its data is skipped, and a peer that is not installed is left out.

mod choice;
mod common;
mod design;
mod exact;
mod heuristics;
mod masking;
mod nested;
mod peers;
mod reading;
mod scaling;
mod sequential;
mod simulation;

use std::process::ExitCode;

use choice::Choice;
use common::{Missing, Result};

/// That of the `ptml` command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The name of a benchmark, the name of a part of it, and what runs that part.
type Section = (&'static str, &'static str, fn(&Choice) -> Result);

/// `scale` goes first, so that the process's peak memory is its own.
const SECTIONS: &[Section] = &[
    ("simulation", "scale", |_| simulation::scale()),
    ("simulation", "patterns", |_| simulation::patterns()),
    ("simulation", "masks", |_| simulation::masks()),
    ("simulation", "approx", |_| simulation::approx()),
    ("simulation", "rare", |_| simulation::rare()),
    ("simulation", "ser", |_| simulation::ser()),
    ("exact", "netlists", |_| exact::netlists()),
    ("exact", "generated", |_| exact::generated()),
    ("sequential", "susceptibility", sequential::susceptibility),
    ("nested", "saving", |_| nested::saving()),
    ("nested", "reach", |_| nested::reach()),
    ("masking", "accuracy", |_| masking::accuracy()),
    ("masking", "speed", |_| masking::speed()),
    ("heuristics", "errors", |_| heuristics::errors()),
    ("heuristics", "reach", |_| heuristics::reach()),
    ("design", "tests", |_| design::tests()),
    ("design", "logic", |_| design::logic()),
    ("design", "retiming", |_| design::retiming()),
    ("design", "hardening", |_| design::hardening()),
    ("reading", "files", |_| reading::files()),
    ("scaling", "jobs", |_| scaling::jobs()),
];

fn main() -> ExitCode {
    let choice = match Choice::new(std::env::args().skip(1), SECTIONS) {
        Ok(choice) => choice,
        Err(error) => {
            eprintln!("{error}");
            return ExitCode::FAILURE;
        }
    };
    let (mut skipped, mut failed) = (0, 0);
    for (benchmark, section, run) in &choice.sections {
        println!("\n## {benchmark} {section}\n");
        match run(&choice) {
            Ok(()) => {}
            Err(error) if error.is::<Missing>() => {
                println!("Skipped: {error}");
                skipped += 1;
            }
            Err(error) => {
                println!("FAILED: {error}");
                failed += 1;
            }
        }
    }
    println!(
        "\n{} done, {skipped} skipped, {failed} failed",
        choice.sections.len() - skipped - failed
    );
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
