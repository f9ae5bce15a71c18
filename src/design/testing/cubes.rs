//! For each event, some input values that detect it whatever the others are, or a proof that none do.

use hashbrown::HashSet;

use super::detector::{Bench, Detector, Lanes, all, random_lanes, value};
use crate::{
    budget::Budget,
    diag::Result,
    engine::Effect,
    logic::{Lit, Node, Random, Sat, Verdict},
};

const RANDOM_ROUNDS: usize = 8;
const CONFLICTS: usize = 50_000;
/// After so many solutions, all the open events are simulated on them.
const SOLUTIONS_PER_ROUND: usize = 16;

/// Positions of inputs, each with its value.
pub(super) type Cube = Vec<(usize, bool)>;

#[derive(Clone, PartialEq)]
pub(super) enum Fate {
    /// `ease` is about the share of random vectors that detect it.
    Detected {
        cube: Cube,
        ease: f64,
    },
    Undetectable,
    Undecided,
}

pub(super) fn classify(
    detector: &Detector,
    random: &mut Random,
    budget: &Budget,
) -> Result<Vec<Fate>> {
    let (mut bench, mut fates) = (detector.bench(), vec![Fate::Undecided; detector.events.len()]);
    let mut open: Vec<usize> = (0..fates.len()).collect();
    for round in 1..=RANDOM_ROUNDS {
        bench.apply(detector.inputs.iter().map(|_| random_lanes(random)));
        drop_detected(&mut bench, &mut open, &mut fates, round, budget)?;
    }
    let (mut tried, total) = (0, open.len());
    while tried < open.len() {
        budget.progress("finding tests", 1.0 - (open.len() - tried) as f64 / total as f64);
        let mut lanes: Vec<Lanes> = detector.inputs.iter().map(|_| random_lanes(random)).collect();
        let (mut solutions, mut hard) = (0, Vec::new());
        for &event in &open[tried..] {
            let (mut logic, mut sat) = (detector.logic.clone(), Sat::new(budget));
            let seen = detector.miter(&detector.events[event], &mut logic);
            match sat.solve(&logic, &[seen], CONFLICTS)? {
                Verdict::Possible => {
                    let own: Lanes = 0xff << (8 * solutions);
                    for (lanes, &input) in lanes.iter_mut().zip(&detector.inputs) {
                        *lanes = sat
                            .value(input)
                            .map_or(*lanes, |level| *lanes & !own | all(level) & own);
                    }
                    solutions += 1;
                }
                Verdict::Impossible => fates[event] = Fate::Undetectable,
                Verdict::Unknown => hard.push(event),
            }
            if solutions == SOLUTIONS_PER_ROUND {
                break;
            }
        }
        hard.extend(&open[..tried]);
        open.retain(|&event| fates[event] != Fate::Undetectable);
        bench.apply(lanes.into_iter());
        drop_detected(&mut bench, &mut open, &mut fates, 1 << 16, budget)?;
        open.sort_by_key(|event| !hard.contains(event));
        tried = open.partition_point(|event| hard.contains(event));
    }
    budget.progress("finding tests", 1.0);
    Ok(fates)
}

/// `rounds` is how many rounds of random vectors it took to get here.
fn drop_detected(
    bench: &mut Bench,
    open: &mut Vec<usize>,
    fates: &mut [Fate],
    rounds: usize,
    budget: &Budget,
) -> Result<()> {
    for &event in open.iter() {
        budget.poll()?;
        let seen = bench.detects(event);
        if seen != 0 {
            let ease = f64::from(seen.count_ones()) / f64::from(Lanes::BITS) / rounds as f64;
            fates[event] =
                Fate::Detected { cube: justify(bench, event, seen.trailing_zeros()), ease };
        }
    }
    open.retain(|&event| fates[event] == Fate::Undecided);
    Ok(())
}

/// The inputs that account for the right and the wrong value of one output, in one lane.
fn justify(bench: &Bench, event: usize, lane: u32) -> Cube {
    let (detector, event) = (bench.detector, &bench.detector.events[event]);
    let is_one = |lit: Lit, is_bad: bool| {
        value(if is_bad { &bench.bad } else { &bench.good }, lit) >> lane & 1 == 1
    };
    let output = detector.outputs.iter().find(|&&lit| is_one(lit, true) != is_one(lit, false));
    let mut pending: Vec<(usize, bool)> =
        output.into_iter().flat_map(|lit| [(lit.node(), true), (lit.node(), false)]).collect();
    let first = event.hits.iter().map(|hit| hit.0.node()).min().unwrap_or(0);
    let (mut known, mut cube) = (HashSet::new(), Vec::new());
    while let Some((node, is_bad)) =
        pending.pop().map(|(node, is_bad)| (node, is_bad && node >= first))
    {
        if !known.insert((node, is_bad))
            || is_bad && matches!(event.effect_on(node), Some(Effect::Force(_)))
        {
            continue;
        }
        let is_known =
            |lit: &Lit| known.contains(&(lit.node(), false)) || known.contains(&(lit.node(), true));
        let operands = match detector.logic.nodes()[node] {
            Node::Input => {
                cube.extend(
                    detector
                        .inputs
                        .binary_search(&Lit::of(node))
                        .map(|at| (at, is_one(Lit::of(node), false))),
                );
                continue;
            }
            Node::And(a, b) if !(is_one(a, is_bad) && is_one(b, is_bad)) => {
                let zeros = [a, b].into_iter().filter(|&lit| !is_one(lit, is_bad));
                zeros.min_by_key(|lit| !is_known(lit)).into_iter().collect()
            }
            Node::Mux(select, high, low) => {
                vec![select, if is_one(select, is_bad) { high } else { low }]
            }
            other => other.operands().collect(),
        };
        pending.extend(operands.into_iter().map(|lit: Lit| (lit.node(), is_bad)));
    }
    cube
}
