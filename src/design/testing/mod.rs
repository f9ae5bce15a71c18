//! Tests for transient faults (Krishnaswamy et al., chapter 4).
//!
//! A vector either detects an event or does not. If it does, each application shows the event with
//! the event's own probability, so a confidence comes down to a number of applications.

mod climb;
mod cover;
mod cubes;
mod detector;
mod diagnosis;
mod pool;
mod sensitive;

pub(super) use detector::Detector;
pub use diagnosis::{coverage, diagnose};
use itertools::Itertools;
pub use sensitive::{MostSensitive, most_sensitive};

use self::{cover::Cover, cubes::Fate};
use super::{rates, require_plain_gates};
use crate::{
    analysis::{Column, Table},
    circuit::Circuit,
    diag::{Error, Result, count, listed},
    logic::{Random, bit_string},
    lower::Options,
    num::Number,
};

const MOST_APPLICATIONS: f64 = 1e15;

/// What a test is to achieve. Start from [`TestGoal::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TestGoal {
    /// The least probability of detecting each event: 0.99 by default.
    pub confidence: Option<f64>,
    /// In place of a confidence, so many applications, with as much confidence as they can give.
    pub length: Option<u64>,
    /// How vectors are chosen.
    pub method: TestMethod,
}

/// How the vectors of a test are chosen from the candidates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestMethod {
    /// The fewest applications, by an integer program (Fig. 4.5a).
    #[default]
    Shortest,
    /// The fewest expected detections, which tells events apart best (Fig. 4.5b).
    Resolution,
    /// Always the vector that detects the most events that still need it (Fig. 4.4).
    Greedy,
}

/// The table `vector, repeats` of a test for the `tsa` and `tmcsa` events of a combinational
/// circuit. A note names the events that it cannot detect.
pub fn tests(circuit: &Circuit, goal: &TestGoal, options: &Options) -> Result<Table> {
    let confidence = goal.confidence.unwrap_or(0.99);
    if !(confidence > 0.0 && confidence < 1.0) {
        return Err(Error::invalid("`confidence` must be above 0 and below 1"));
    } else if goal.confidence.is_some() && goal.length.is_some() {
        return Err(Error::invalid("give `confidence` or `length`, not both"));
    }
    let (detector, budget) = (detector("tests", circuit, options)?, &options.budget);
    let mut random = Random::new(options.seed);
    let fates = cubes::classify(&detector, &mut random, budget)?;
    for (fate, what) in
        [(Fate::Undetectable, "proved undetectable"), (Fate::Undecided, "too hard to decide")]
    {
        let names = fates
            .iter()
            .positions(|own| *own == fate)
            .map(|at| detector.events[at].name())
            .collect_vec();
        if !names.is_empty() {
            let (faults, names) = (count(names.len(), "fault"), listed(&names, 4));
            budget.note(&format!(
                "the test leaves out {faults}, {what}: {names}; `undetectable` lists all"
            ));
        }
    }
    let demand = |(event, fate): (&detector::Event, &Fate)| match fate {
        // With a length, the demands only set the mix.
        Fate::Detected { .. } if event.p > 0.0 => applications(event.p, confidence)
            .or_else(|error| goal.length.map(|_| MOST_APPLICATIONS as u64).ok_or(error)),
        _ => Ok(0),
    };
    let demands: Vec<u64> =
        detector.events.iter().zip(&fates).map(demand).collect::<Result<_>>()?;
    let (vectors, detected) = pool::candidates(&detector, &fates, &demands, &mut random, options)?;
    let cover =
        Cover { detected, demands, chances: detector.events.iter().map(|event| event.p).collect() };
    let mut repeats = cover.solve(goal.method, budget)?;
    if let Some(length) = goal.length {
        repeats = cover.resized(&repeats, length, budget)?;
    }
    let used = vectors
        .iter()
        .zip(repeats)
        .filter(|own| own.1 > 0)
        .sorted_by_key(|own| std::cmp::Reverse(own.1));
    let (vectors, repeats) =
        used.map(|(vector, repeats)| (spelt(vector).into(), Number::from(repeats as i64))).unzip();
    Ok(Table::new(vec![("vector", Column::Text(vectors)), ("repeats", Column::Numbers(repeats))]))
}

/// The table `site, fault, status` of the events that no vector detects. The status is `proved`, or
/// `undecided` where the SAT solver gave up.
pub fn undetectable(circuit: &Circuit, options: &Options) -> Result<Table> {
    let detector = detector("undetectable", circuit, options)?;
    let fates = cubes::classify(&detector, &mut Random::new(options.seed), &options.budget)?;
    let lost = fates.iter().positions(|fate| !matches!(fate, Fate::Detected { .. })).collect_vec();
    let status = lost
        .iter()
        .map(|&at| if fates[at] == Fate::Undetectable { "proved" } else { "undecided" }.into());
    Ok(detector.table(&lost, [("status", Column::Text(status.collect()))]))
}

fn detector(query: &str, circuit: &Circuit, options: &Options) -> Result<Detector> {
    options.allow_only(
        query,
        if query == "tests" { &["outputs", "operations"] } else { &["outputs"] },
    )?;
    require_plain_gates(circuit, query)?;
    require_logic(query, circuit)?;
    let struck = rates::struck(circuit)?;
    if struck.faults.event_sizes().iter().sum::<usize>() < struck.faults.strikes.len() {
        return Err(Error::invalid(format!("`{query}` takes only `tsa` and `tmcsa` faults"))
            .hint("for other noise, repeat the vector of `most_sensitive(c)`"));
    }
    rates::note_assumed(circuit, &options.budget);
    Ok(Detector::of_upsets(&struck, options)?.0)
}

fn require_logic(query: &str, circuit: &Circuit) -> Result<()> {
    match circuit.is_sequential() {
        true => Err(Error::invalid(format!("`{query}` needs a circuit without flip-flops"))
            .hint("`scan(c)` makes them inputs and outputs, as a scan chain does")),
        false => Ok(()),
    }
}

/// How often an event of probability `p` must be given its chance.
fn applications(p: f64, confidence: f64) -> Result<u64> {
    let needed = ((-confidence).ln_1p() / (-p).ln_1p() * (1.0 - 1e-12)).ceil().max(1.0);
    match needed <= MOST_APPLICATIONS {
        true => Ok(needed as u64),
        false => Err(Error::limit(format!(
            "a fault of probability {p:e} needs {needed:.1e} applications"
        ))
        .hint("give the probability under test, where strikes are made frequent")),
    }
}

fn spelt(vector: &[bool]) -> String {
    bit_string(vector.iter().copied())
}
