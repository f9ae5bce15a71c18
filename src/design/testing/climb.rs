//! The vector that detects the greatest weight of events, by hill climbing on 128 neighbours at once.

use super::{
    cubes::{Cube, Fate},
    detector::{Bench, LANES, Lanes, all, each, random_lanes},
};
use crate::{budget::Budget, diag::Result, logic::Random};

/// A climb ends after so many steps with no gain.
const PATIENCE: usize = 3;

pub(super) struct Climber<'a> {
    pub bench: Bench<'a>,
    pub fates: &'a [Fate],
    pub random: &'a mut Random,
    pub budget: &'a Budget,
}

impl Climber<'_> {
    /// For each event, the lanes of the bench in which it is detected.
    pub fn seen(&mut self, events: &[(usize, f64)]) -> Result<Vec<Lanes>> {
        events
            .iter()
            .map(|event| self.budget.poll().map(|()| self.bench.detects(event.0)))
            .collect()
    }

    /// `events` have their weights, the heaviest first. The climb may start from a vector that is `known`,
    /// and stops early after so many `operations`.
    pub fn climb(
        &mut self,
        events: &[(usize, f64)],
        known: Option<&[bool]>,
        operations: f64,
    ) -> Result<Vec<bool>> {
        let end = self.bench.operations as f64 + operations;
        let mut lanes = self.merged_cubes(events);
        lanes
            .iter_mut()
            .zip(known.unwrap_or_default())
            .for_each(|(own, &bit)| *own = *own & !1 | Lanes::from(bit));
        let (mut best, mut idle) = (0.0, 0);
        loop {
            self.budget.poll()?;
            self.bench.apply(lanes.iter().copied());
            let seen = self.seen(events)?;
            let mut scores = [0.0; LANES];
            for (&seen, &(_, weight)) in seen.iter().zip(events) {
                each(seen).for_each(|lane| scores[lane] += weight);
                self.bench.operations += 2 * u64::from(seen.count_ones());
            }
            // Among equals any will do, so that the climb wanders over a plateau.
            let turn = self.random.below(LANES);
            let lane = (0..LANES)
                .map(|at| (at + turn) % LANES)
                .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
                .unwrap_or(0);
            idle = if scores[lane] > best * (1.0 + 1e-9) { 0 } else { idle + 1 };
            best = scores[lane];
            let vector = self.bench.vector(lane);
            let missed: Vec<usize> = events
                .iter()
                .zip(seen)
                .filter(|own| own.1 >> lane & 1 == 0)
                .map(|own| own.0.0)
                .collect();
            if idle == PATIENCE
                || missed.is_empty()
                || vector.is_empty()
                || self.bench.operations as f64 > end
            {
                return Ok(vector);
            }
            lanes = self.neighbours(&vector, &missed);
        }
    }

    fn cube(fates: &[Fate], event: usize) -> &Cube {
        const NONE: &Cube = &Vec::new();
        if let Fate::Detected { cube, .. } = &fates[event] { cube } else { NONE }
    }

    /// Each lane has the cubes that fit beside one another, of all or of some of the events.
    fn merged_cubes(&mut self, events: &[(usize, f64)]) -> Vec<Lanes> {
        let mut lanes: Vec<Lanes> =
            self.bench.detector.inputs.iter().map(|_| random_lanes(self.random)).collect();
        let mut fixed = vec![0; lanes.len()];
        for &(event, _) in events {
            let cube = Self::cube(self.fates, event);
            let clashes = cube
                .iter()
                .fold(0, |clashes, &(at, level)| clashes | fixed[at] & (lanes[at] ^ all(level)));
            let taken = !clashes & (random_lanes(self.random) | 0xffff);
            for &(at, level) in cube {
                (lanes[at], fixed[at]) =
                    (lanes[at] & !taken | all(level) & taken, fixed[at] | taken);
            }
            self.bench.operations += 4 * cube.len() as u64;
        }
        lanes
    }

    /// Lane 0 is the vector itself. Others differ in a bit or two, or by the cube of a missed event.
    fn neighbours(&mut self, vector: &[bool], missed: &[usize]) -> Vec<Lanes> {
        let mut lanes: Vec<Lanes> = vector.iter().map(|&bit| all(bit)).collect();
        let mut bits: Vec<usize> = (0..vector.len()).collect();
        self.random.keep(&mut bits, 2 * LANES / 3);
        for lane in 1..LANES {
            match bits.get(lane - 1) {
                Some(&at) => lanes[at] ^= 1 << lane,
                None if lane % 4 == 0 => {
                    (0..2).for_each(|_| lanes[self.random.below(vector.len())] ^= 1 << lane)
                }
                None => {
                    let event = missed
                        [self.random.below(missed.len()).min(self.random.below(missed.len()))];
                    let wrong = Self::cube(self.fates, event)
                        .iter()
                        .filter(|&&(at, level)| vector[at] != level);
                    let share = if lane % 4 == 1 { 0.5 } else { 1.0 };
                    wrong
                        .filter(|_| self.random.share() <= share)
                        .for_each(|&(at, _)| lanes[at] ^= 1 << lane);
                }
            }
        }
        lanes
    }
}
