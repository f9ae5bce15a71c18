//! Every pattern of a few coins, in several states, 512 cases at a time.

use hashbrown::HashMap;

use super::{
    step::{Fate, State, Step},
    weight::Weight,
};
use crate::{
    budget::Budget,
    diag::Result,
    logic::{Lit, Node},
    num::Number,
};

const WORDS: usize = 8;
type Block = [u64; WORDS];

/// The lanes of a word in which each of the first six coins is 1.
const COIN_LANES: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Case `k` has the state `k >> coins`, and the coins' pattern in its low bits.
pub(super) fn enumerate<W: Weight>(
    step: &Step,
    states: &[State],
    budget: &Budget,
) -> Result<Vec<Fate<W>>> {
    let coins = step.draws.len();
    let (cases, span) = (states.len() << coins, 1 << coins.min(6));
    // The lanes that the first state of a word has.
    let own = u64::MAX >> (64 - span);
    let needed = step.logic.cone(step.roots());
    let gates: Vec<(usize, Node)> = step
        .logic
        .nodes()
        .iter()
        .copied()
        .enumerate()
        .filter(|&(index, node)| needed[index] && node != Node::Input)
        .collect();
    let mut values = vec![[0; WORDS]; needed.len()];
    let mut tally = Tally::new(step);
    let mut fates = Vec::with_capacity(states.len());
    for start in (0..cases).step_by(64 * WORDS) {
        let words = || (start..cases).step_by(64).take(WORDS).enumerate();
        for (word, first) in words() {
            for (coin, (_, bits)) in step.draws.iter().enumerate() {
                let whole = ((first >> coin & 1) as u64).wrapping_neg();
                values[bits[0].node()][word] = COIN_LANES.get(coin).copied().unwrap_or(whole);
            }
            for (bit, now) in step.now.iter().enumerate().filter(|(_, now)| !now.is_constant()) {
                let lanes =
                    |(at, state): (usize, &State)| ((state >> bit & 1) as u64 * own) << (at * span);
                values[now.node()][word] =
                    states[first >> coins..].iter().take(64 / span).enumerate().map(lanes).sum();
            }
        }
        evaluate(&gates, &mut values);
        let mut survivors = 0;
        for (word, first) in words() {
            let read =
                |lit: &Lit| values[lit.node()][word] ^ u64::from(lit.is_inverted()).wrapping_neg();
            let alive = read(&step.alive);
            let mut next = [[0; 64]; 2];
            for (half, bits) in next.iter_mut().zip(step.next.chunks(64)).filter(|_| alive != 0) {
                half.iter_mut().zip(bits).for_each(|(row, bit)| *row = read(bit));
                transpose(half);
            }
            for case in (first..cases.min(first + 64)).step_by(span) {
                let (shift, pattern) = (case - first, case & ((1 << coins) - 1));
                for (mark, bit) in step.marks.iter().enumerate() {
                    tally.mark(mark, pattern, read(bit) >> shift & own);
                }
                for lane in ones(alive >> shift & own) {
                    let state = State::from(next[1][shift + lane]) << 64
                        | State::from(next[0][shift + lane]);
                    tally.reach(state, pattern + lane);
                    survivors += 1;
                }
                if pattern + span == 1 << coins {
                    fates.push(tally.take());
                }
            }
        }
        budget.spend(
            (3 * gates.len() + 8 * step.marks.len() * 64 / span + 15 * survivors + 1000) as u64,
        )?;
    }
    budget.spend(W::COST * fates.iter().map(|fate| fate.next.len() as u64).sum::<u64>())?;
    Ok(fates)
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn evaluate(gates: &[(usize, Node)], values: &mut [Block]) {
    for &(index, node) in gates {
        let read = |lit: Lit| {
            values[lit.node()].map(|word| word ^ u64::from(lit.is_inverted()).wrapping_neg())
        };
        let mux =
            |s: Block, a: Block, b: Block| std::array::from_fn(|at| s[at] & a[at] | !s[at] & b[at]);
        values[index] = match node {
            Node::False | Node::Input => continue,
            Node::Tap(a) => read(a),
            Node::And(a, b) => mux(read(a), read(b), [0; WORDS]),
            Node::Xor(a, b) => mux(read(a), read(!b), read(b)),
            Node::Mux(select, a, b) => mux(read(select), read(a), read(b)),
        };
    }
}

fn ones(word: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

/// Turns bit `j` of row `i` into bit `i` of row `j`, by swapping ever smaller squares.
fn transpose(rows: &mut [u64; 64]) {
    for (level, upper) in COIN_LANES.into_iter().enumerate() {
        let size = 1 << level;
        for (low, high) in rows.chunks_exact_mut(2 * size).map(|square| square.split_at_mut(size)) {
            for (low, high) in low.iter_mut().zip(high) {
                let change = (*low >> size ^ *high) & !upper;
                (*low, *high) = (*low ^ change << size, *high ^ change);
            }
        }
    }
}

/// The fate of one state, as its patterns come in. Fair coins need only counting.
struct Tally<W> {
    /// The weight of each pattern; empty if all weigh `unit`.
    weights: Vec<W>,
    unit: W,
    next: HashMap<State, (u32, W)>,
    marks: Vec<(u32, W)>,
}

impl<W: Weight> Tally<W> {
    fn new(step: &Step) -> Self {
        let laws = || step.draws.iter().map(|(draw, _)| &draw.law);
        let mut weights = Vec::new();
        if laws().any(|law| law.quiet != law.outcomes[0].weight) {
            weights.push(W::one());
            for law in laws() {
                let sides = [W::of(&law.quiet), W::of(&law.outcomes[0].weight)];
                weights = sides
                    .iter()
                    .flat_map(|side| weights.iter().map(|weight| weight.times(side)))
                    .collect();
            }
        }
        let unit = W::one() / &W::of(&Number::from(1 << step.draws.len()));
        Self { weights, unit, next: HashMap::new(), marks: vec![(0, W::zero()); step.marks.len()] }
    }

    fn mark(&mut self, mark: usize, first_pattern: usize, lanes: u64) {
        let (count, weight) = &mut self.marks[mark];
        match self.weights.is_empty() {
            true => *count += lanes.count_ones(),
            false => {
                ones(lanes).for_each(|lane| *weight += self.weights[first_pattern + lane].clone())
            }
        }
    }

    fn reach(&mut self, state: State, pattern: usize) {
        let (count, weight) = self.next.entry(state).or_insert_with(|| (0, W::zero()));
        match self.weights.get(pattern) {
            None => *count += 1,
            Some(share) => *weight += share.clone(),
        }
    }

    fn take(&mut self) -> Fate<W> {
        let total =
            |(count, weight): (u32, W)| weight + W::of(&i64::from(count).into()) * &self.unit;
        let mut next: Vec<_> = self.next.drain().map(|(state, sum)| (state, total(sum))).collect();
        next.sort_unstable_by_key(|&(state, _)| state);
        let marks = self.marks.iter_mut().map(|sum| total(std::mem::replace(sum, (0, W::zero()))));
        Fate { next, marks: marks.collect() }
    }
}
