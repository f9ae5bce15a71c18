//! Candidate vectors for a test, and the events that each detects.
//!
//! Each new vector is the best that can be found for the events that the earlier ones serve worst.
//! That is the method of multiplicative weights, whose vectors tend to an optimal fractional cover.

use bitvec::vec::BitVec;
use indexmap::IndexMap;
use itertools::Itertools;

use super::{
    climb::Climber,
    cubes::Fate,
    detector::{Bench, Detector},
};
use crate::{diag::Result, logic::Random, lower::Options};

/// The work that goes into better vectors once every event has one, unless `operations` says.
const USUAL_OPERATIONS: f64 = 4e9;
const MOST_FURTHER_VECTORS: usize = 400;
const PER_CLIMB: f64 = 5e7;
/// A climb looks at so many of the heaviest events.
const WATCHED: usize = 400;
/// An event's weight falls by this factor with each vector that detects it.
const FADING: f64 = 0.6;

pub(super) fn candidates(
    detector: &Detector,
    fates: &[Fate],
    demands: &[u64],
    random: &mut Random,
    options: &Options,
) -> Result<(Vec<Vec<bool>>, Vec<BitVec>)> {
    let mut climber = Climber { bench: detector.bench(), fates, random, budget: &options.budget };
    let mut pool: IndexMap<Vec<bool>, BitVec> = IndexMap::new();
    let wanted = (0..demands.len()).filter(|&event| demands[event] > 0).collect_vec();
    let hardness = |event: usize| {
        if let Fate::Detected { ease, .. } = fates[event] { 1.0 - ease.ln() } else { 0.0 }
    };
    let heaviest = |weights: Vec<(usize, f64)>| {
        weights.into_iter().k_largest_by(WATCHED, |a, b| a.1.total_cmp(&b.1)).collect_vec()
    };
    let mut open = wanted.clone();
    while !open.is_empty() {
        options
            .budget
            .progress("choosing vectors", 0.5 - 0.5 * open.len() as f64 / wanted.len() as f64);
        let vector = climber.climb(
            &heaviest(open.iter().map(|&event| (event, hardness(event).powi(2))).collect()),
            None,
            PER_CLIMB,
        )?;
        let detected = detected_by(&mut climber.bench, &vector);
        open.retain(|&event| !detected[event]);
        pool.insert(vector, detected);
    }
    let most = demands.iter().max().map_or(1.0, |&most| most as f64);
    let (start, operations) =
        (climber.bench.operations, options.operations.unwrap_or(USUAL_OPERATIONS));
    let mut served = vec![0.0; demands.len()];
    for round in 0..(20 * pool.len()).min(MOST_FURTHER_VECTORS) {
        let done = ((climber.bench.operations - start) as f64 / operations)
            .max(round as f64 / MOST_FURTHER_VECTORS as f64);
        if done >= 1.0 {
            break;
        }
        options.budget.progress("choosing vectors", 0.5 + 0.5 * done);
        let least = wanted.iter().map(|&event| served[event]).fold(f64::MAX, f64::min);
        let weight = |event: usize| {
            FADING.powf(served[event] - least) * hardness(event) * most / demands[event] as f64
        };
        let events = heaviest(
            wanted.iter().map(|&event| (event, weight(event))).filter(|own| own.1 > 1e-3).collect(),
        );
        let score = |detected: &BitVec| {
            events.iter().filter(|event| detected[event.0]).map(|event| event.1).sum::<f64>()
        };
        let known = pool
            .iter()
            .map(|(vector, detected)| (score(detected), vector))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let vector = climber.climb(&events, known.map(|own| &own.1[..]), PER_CLIMB)?;
        let detected =
            pool.entry(vector).or_insert_with_key(|vector| detected_by(&mut climber.bench, vector));
        wanted
            .iter()
            .filter(|&&event| detected[event])
            .for_each(|&event| served[event] += most / demands[event] as f64);
    }
    options.budget.progress("choosing vectors", 1.0);
    Ok(pool.into_iter().unzip())
}

fn detected_by(bench: &mut Bench, vector: &[bool]) -> BitVec {
    bench.apply(vector.iter().map(|&bit| super::detector::all(bit)));
    (0..bench.detector.events.len()).map(|event| bench.detects(event) != 0).collect()
}
