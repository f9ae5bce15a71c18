//! Fills the random ports.
//!
//! A coin is a few fair words combined by the binary digits of its bias. What those digits leave
//! over, and every draw that seldom leaves its quiet pattern, comes from one Poisson process of
//! *strikes*: a draw that is not quiet with probability q is struck at the rate −ln(1 − q), its
//! *hazard*, and two strikes act as one. So the cost follows the number of strikes, for any mix
//! of probabilities.

use std::{rc::Rc, sync::Arc};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{
    crew::Batch,
    kernel::{LANES, Vector, Word},
    ports::Ports,
    random::{Choice, Counts, Purpose, Stream, below},
};
use crate::{
    engine::{Draw, Law, Model, Role},
    num::Number,
};

const MOST_DIGITS: u32 = 16;
/// The operations for one fair word, and for one strike.
const WORD_COST: f64 = 1.5;
const STRIKE_COST: f64 = 8.0;

/// How the drawn ports of a cone get their values.
pub(super) struct Draws {
    coins: Vec<Coin>,
    background: Shower,
    strikes_per_word: Counts,
    /// The noise, if it is set apart to be planned.
    noise: Shower,
    /// Draws that are seldom quiet, and so are picked in every lane.
    dense: Vec<Target>,
}

/// A port before its strikes: 1 with probability `numerator / 2^digits`.
#[derive(Clone, Copy, Default)]
struct Coin {
    numerator: u16,
    digits: u8,
    /// Whether the port is inverted after its strikes.
    inverted: bool,
}

/// What a strike does.
enum Target {
    Port(u32),
    /// Sets the ports of one outcome.
    Outcomes(Box<(Choice, Vec<SmallVec<[u32; 2]>>)>),
}

/// Targets, each struck at its own rate.
struct Shower {
    targets: Vec<Target>,
    choice: Choice,
    hazard: f64,
}

/// A law in floats.
struct Weights {
    quiet: f64,
    outcomes: Vec<f64>,
}

/// The strikes on one batch.
#[derive(Default)]
pub(super) struct Strikes {
    /// For each port, one more than the index of its latest hit in this cycle.
    latest: Vec<u32>,
    hits: Vec<Hit>,
    /// The cycle, target and lane of the planned strikes that are yet to come, the last first.
    planned: Vec<(u64, u32, u32)>,
}

#[derive(Clone, Copy)]
struct Hit {
    port: u32,
    lane: u32,
    earlier: u32,
}

/// The random ports of one batch in one cycle.
#[derive(Clone, Copy)]
pub(super) struct Drawn<'a> {
    coins: &'a [Coin],
    strikes: &'a Strikes,
    stream: Stream,
    first_word: u64,
}

impl Draws {
    /// With `plan_noise`, noise strikes only as [`Self::plan`] says; its hazard must be finite.
    pub fn new(model: &Model, ports: &Ports, plan_noise: bool) -> Self {
        let mut coins = vec![Coin::default(); ports.count - ports.held()];
        let (mut background, mut noise, mut dense) = (Vec::new(), Vec::new(), Vec::new());
        for (draw, weights) in weighed(model, ports) {
            let planned = plan_noise && draw.role == Role::Noise;
            let (mut chances, mut outcomes) = reaching(draw, &weights, ports);
            let loud: f64 = chances.iter().sum();
            if draw.law.width == 1 && loud > 0.0 && !planned {
                let (port, (coin, hazard)) = (outcomes[0][0], Coin::nearest(loud, weights.quiet));
                coins[port as usize] = coin;
                background.push((Target::Port(port), hazard));
            } else if planned || loud < 0.5 {
                let shower = if planned { &mut noise } else { &mut background };
                shower.push((Target::new(&chances, outcomes), hazard(loud)));
            } else {
                chances.push((1.0 - loud).max(0.0));
                outcomes.push(SmallVec::new());
                dense.push(Target::new(&chances, outcomes));
            }
        }
        let (background, noise) = (Shower::new(background), Shower::new(noise));
        let strikes_per_word = Counts::poisson(background.hazard * LANES as f64, 0);
        Self { coins, background, strikes_per_word, noise, dense }
    }

    /// The mean number of strikes of noise on a cone in one cycle.
    pub fn noise_hazard(model: &Model, ports: &Ports) -> f64 {
        let noise = weighed(model, ports).filter(|(draw, _)| draw.role == Role::Noise);
        noise.map(|(draw, weights)| hazard(reaching(draw, &weights, ports).0.iter().sum())).sum()
    }

    /// The operations for one word in one cycle.
    pub fn cost(&self) -> f64 {
        let words: f64 = self.coins.iter().map(|coin| f64::from(coin.digits)).sum();
        words * WORD_COST + self.strikes_per_word() * STRIKE_COST
    }

    pub fn bytes_per_word(&self) -> f64 {
        self.strikes_per_word() * size_of::<Hit>() as f64
    }

    fn strikes_per_word(&self) -> f64 {
        (self.background.hazard + self.dense.len() as f64) * LANES as f64
    }

    /// Gives each lane a number of noise strikes from `counts`, spread over `cycles`.
    pub fn plan(&self, counts: &Counts, cycles: u64, batch: Batch, strikes: &mut Strikes) {
        strikes.planned.clear();
        let stream = batch.stream.part(Purpose::Plan);
        for lane in 0..batch.lanes as u32 {
            let own = stream.fork(batch.first_lane() + u64::from(lane));
            for strike in 0..counts.pick(own.at(0)) {
                let target = self.noise.choice.pick(own.at(2 * strike + 1)) as u32;
                strikes.planned.push((below(cycles, own.at(2 * strike + 2)).0, target, lane));
            }
        }
        strikes.planned.sort_unstable_by_key(|&(cycle, ..)| std::cmp::Reverse(cycle));
    }

    /// Decides the strikes of a cycle.
    pub fn draw<'a>(&'a self, batch: Batch, cycle: u64, strikes: &'a mut Strikes) -> Drawn<'a> {
        strikes.latest.resize(self.coins.len(), 0);
        for hit in strikes.hits.drain(..) {
            strikes.latest[hit.port as usize] = 0;
        }
        let stream = |purpose| batch.stream.part(purpose).fork(cycle);
        let outcomes = stream(Purpose::Outcomes);
        let strike = |kind: u64, targets: &[Target], target: usize, lane: u32, list: &mut _| {
            // Keyed by target and lane, so that a second strike repeats the outcome of the first.
            let lane_key = batch.first_lane() + u64::from(lane);
            let random = || outcomes.fork(3 * target as u64 + kind).at(lane_key);
            targets[target].strike(lane, random, list);
        };
        for word in (0..batch.width).take_while(|_| self.background.hazard > 0.0) {
            let own = stream(Purpose::Strikes).fork(batch.first_word + word as u64);
            for index in 0..self.strikes_per_word.pick(own.at(0)) {
                let random = own.at(index + 1);
                let lane = word * LANES + random as usize % LANES;
                if lane < batch.lanes {
                    let Shower { targets, choice, .. } = &self.background;
                    strike(0, targets, choice.pick(random), lane as u32, strikes);
                }
            }
        }
        for target in 0..self.dense.len() {
            (0..batch.lanes as u32).for_each(|lane| strike(1, &self.dense, target, lane, strikes));
        }
        while let Some((_, target, lane)) = strikes.planned.pop_if(|strike| strike.0 == cycle) {
            strike(2, &self.noise.targets, target as usize, lane, strikes);
        }
        let (stream, first_word) = (stream(Purpose::Coins), batch.first_word);
        Drawn { coins: &self.coins, strikes, stream, first_word }
    }
}

impl Drawn<'_> {
    #[inline(always)]
    pub fn fill<V: Vector>(&self, port: usize, valid: &[Word], row: &mut [Word]) {
        let Coin { numerator, digits, inverted } = self.coins[port];
        let stream = self.stream.fork(port as u64);
        for (index, (word, valid)) in (self.first_word..).zip(row.iter_mut().zip(valid)) {
            let mut value = V::splat(0);
            for digit in 0..digits {
                let fair = stream.vector(index * u64::from(MOST_DIGITS) + u64::from(digit));
                // The majority is an OR where the digit is 1, and an AND where it is 0.
                let digit = V::splat(u64::from(numerator >> digit & 1).wrapping_neg());
                value = V::ternary::<0xe8>(value, fair, digit);
            }
            *word = (value & V::load(valid)).word();
        }
        let mut next = self.strikes.latest[port];
        while next != 0 {
            let hit = self.strikes.hits[next as usize - 1];
            Word::set(row, hit.lane as usize);
            next = hit.earlier;
        }
        if inverted {
            for (word, valid) in row.iter_mut().zip(valid) {
                *word = (V::load(word) ^ V::load(valid)).word();
            }
        }
    }
}

impl Coin {
    /// The cheapest way to toss a coin: some leading digits, and the hazard that makes up the rest.
    fn nearest(heads: f64, tails: f64) -> (Self, f64) {
        let (p, inverted) = (heads.min(tails), tails < heads);
        let (mut best, mut least) = ((Self::default(), 0.0), f64::INFINITY);
        for digits in 0..=MOST_DIGITS {
            let words = f64::from(digits) * WORD_COST;
            if words >= least {
                break;
            }
            let scale = f64::from(1u32 << digits);
            let numerator = (p * scale).floor();
            let rest = (p * scale - numerator) / (scale - numerator);
            let cost = words + rest * LANES as f64 * STRIKE_COST;
            if cost < least {
                let coin = Self { numerator: numerator as u16, digits: digits as u8, inverted };
                (best, least) = ((coin, rest), cost);
            }
        }
        (best.0, hazard(best.1))
    }
}

impl Target {
    fn new(chances: &[f64], outcomes: Vec<SmallVec<[u32; 2]>>) -> Self {
        match &outcomes[..] {
            [only] if only.len() == 1 => Self::Port(only[0]),
            _ => Self::Outcomes(Box::new((Choice::new(chances), outcomes))),
        }
    }

    #[inline(always)]
    fn strike(&self, lane: u32, random: impl FnOnce() -> u64, strikes: &mut Strikes) {
        let ports = match self {
            Self::Port(port) => std::slice::from_ref(port),
            Self::Outcomes(outcomes) => &outcomes.1[outcomes.0.pick(random())],
        };
        for &port in ports {
            strikes.hits.push(Hit { port, lane, earlier: strikes.latest[port as usize] });
            strikes.latest[port as usize] = strikes.hits.len() as u32;
        }
    }
}

impl Shower {
    fn new(targets: Vec<(Target, f64)>) -> Self {
        let (targets, hazards): (Vec<Target>, Vec<f64>) =
            targets.into_iter().filter(|&(_, hazard)| hazard > 0.0).unzip();
        Self { targets, choice: Choice::new(&hazards), hazard: hazards.iter().sum() }
    }
}

fn hazard(loud: f64) -> f64 {
    -(-loud.min(1.0)).ln_1p()
}

/// The draws of a cone, each shared law being turned into floats once.
fn weighed<'a>(model: &'a Model, ports: &Ports) -> impl Iterator<Item = (&'a Draw, Rc<Weights>)> {
    let mut known: HashMap<*const Law, Rc<Weights>> = HashMap::new();
    ports.draws(model).map(move |draw| {
        let weights = known.entry(Arc::as_ptr(&draw.law)).or_insert_with(|| {
            let outcomes = floats(draw.law.outcomes.iter().map(|outcome| &outcome.weight));
            Rc::new(Weights { quiet: draw.law.quiet.value(), outcomes })
        });
        (draw, Rc::clone(weights))
    })
}

/// Converting a rational is slow, so a run of equal numbers is converted once.
pub(super) fn floats<'a>(numbers: impl Iterator<Item = &'a Number>) -> Vec<f64> {
    let mut last = None;
    let convert = |number| match last {
        Some((previous, value)) if previous == number => value,
        _ => last.insert((number, Number::value(number))).1,
    };
    numbers.map(convert).collect()
}

/// The chances and the drawn ports of those outcomes that reach the cone.
fn reaching(draw: &Draw, weights: &Weights, ports: &Ports) -> (Vec<f64>, Vec<SmallVec<[u32; 2]>>) {
    let port = |bit: &usize| Some((ports.of(draw.first + bit)? - ports.held()) as u32);
    let outcomes = draw.law.outcomes.iter().map(|outcome| outcome.ones.iter().filter_map(port));
    (weights.outcomes.iter().copied().zip(outcomes.map(SmallVec::from_iter)))
        .filter(|(chance, ports)| *chance > 0.0 && !ports.is_empty())
        .unzip()
}
