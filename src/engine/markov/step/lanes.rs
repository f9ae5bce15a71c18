//! Simulating every case of a step, in several states, 512 lanes at a time.

use hashbrown::HashTable;

use super::{Fates, State, Step, cases::Cases};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        markov::{
            states::hash,
            weight::{Weight, dearest},
        },
        squares::transpose,
    },
    logic::{Lit, Node},
};

pub(super) const WORDS: usize = 8;
pub(super) const LANES: usize = 64 * WORDS;
pub(super) type Block = [u64; WORDS];

/// The operations that one state takes, about.
pub(super) fn cost(step: &Step, cases: f64) -> f64 {
    cases * (2.0 + block_cost(step) as f64 / LANES as f64)
}

/// The operations of a call, however few its states.
pub(super) fn least_cost(step: &Step) -> u64 {
    setup_cost(step) + block_cost(step) as u64
}

fn setup_cost(step: &Step) -> u64 {
    2000 + 4 * step.logic.nodes().len() as u64
}

fn block_cost(step: &Step) -> usize {
    3 * step.logic.nodes().len() + 8 * step.marks.len() + 200
}

pub(super) fn fates<W: Weight>(
    step: &Step,
    cases: &Cases<W>,
    states: &[State],
    budget: &Budget,
) -> Result<Fates<W>> {
    let Cases { span, inputs, weights, .. } = cases;
    budget.spend(setup_cost(step))?;
    let gates: Vec<(usize, Node)> = step.gates().collect();
    let tallied: Vec<Lit> = step.tallied().collect();
    let mut values = vec![[0; WORDS]; step.logic.nodes().len()];
    let mut next = vec![[[0; WORDS]; 64]; step.next.len().div_ceil(64)];
    let mut tally = Tally::new(weights, tallied.len());
    let mut fates = Fates::default();
    let (blocks, words) = (span.div_ceil(LANES), span.div_ceil(64).min(WORDS));
    let price = dearest(weights);
    for states in states.chunks((LANES / span).max(1)) {
        load(step, states, *span, &mut values);
        for block in 0..blocks {
            let patterns = inputs.iter().zip(&cases.patterns[block * inputs.len()..]);
            patterns.filter(|(input, _)| **input != 0).for_each(|(&at, &bits)| values[at] = bits);
            evaluate(&gates, &mut values);
            let alive = read(&values, step.alive);
            if alive != [0; WORDS] {
                for (squares, bits) in next.iter_mut().zip(step.next.chunks(64)) {
                    *squares = [[0; WORDS]; 64];
                    squares.iter_mut().zip(bits).for_each(|(row, &bit)| *row = read(&values, bit));
                    transpose(squares);
                }
            }
            let (known, mut survivors) = (fates.next.len(), 0);
            for first in (0..states.len()).map(|state| state * span) {
                let shift = first % 64;
                for (word, classes) in (first / 64..).zip(&cases.classes[block * WORDS..][..words])
                {
                    for &(lanes, class) in classes {
                        for (sum, bit) in tally.marks.iter_mut().zip(&tallied) {
                            let ones = (values[bit.node()][word] ^ bit.mask()) >> shift & lanes;
                            sum.add(class, ones.count_ones(), weights);
                        }
                        let mut rest = alive[word] & lanes << shift;
                        while rest != 0 {
                            let lane = rest.trailing_zeros() as usize;
                            let half = |at: usize| next.get(at).map_or(0, |half| half[lane][word]);
                            let state = State::from(half(1)) << 64 | State::from(half(0));
                            tally.reach(state, class);
                            (rest, survivors) = (rest & (rest - 1), survivors + 1);
                        }
                    }
                }
                if block + 1 == blocks {
                    tally.end_row(step, &mut fates);
                }
            }
            let sums = fates.next.len() - known + states.len() * tallied.len();
            let work = block_cost(step) + if survivors > 0 { 300 + 6 * survivors } else { 0 };
            budget.spend(work as u64 + (price + 3) * sums as u64)?;
        }
        fates.check_room(budget)?;
    }
    Ok(fates)
}

#[inline(always)]
fn read(values: &[Block], lit: Lit) -> Block {
    values[lit.node()].map(|word| word ^ lit.mask())
}

/// Gives each state `span` lanes.
fn load(step: &Step, states: &[State], span: usize, values: &mut [Block]) {
    for (half, latches) in step.now.chunks(64).enumerate() {
        let latches = latches.iter().enumerate().filter(|(_, now)| !now.is_constant());
        let own = |state: &State| (state >> (64 * half)) as u64;
        if span >= 64 {
            let words: Block = std::array::from_fn(|at| states.get(at * 64 / span).map_or(0, own));
            for (bit, now) in latches {
                values[now.node()] = words.map(|word| (word >> bit & 1).wrapping_neg());
            }
            continue;
        }
        let mut squares = [[0; WORDS]; 64];
        for (state, first) in states.iter().zip((0..).step_by(span)) {
            squares[first % 64..][..span].iter_mut().for_each(|row| row[first / 64] = own(state));
        }
        transpose(&mut squares);
        latches.for_each(|(bit, now)| values[now.node()] = squares[bit]);
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn evaluate(gates: &[(usize, Node)], values: &mut [Block]) {
    for &(index, node) in gates {
        let read = |lit: Lit| read(values, lit);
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

/// The weight of some lanes. Those of the latest class are only counted.
#[derive(Clone, Default)]
struct Sum<W> {
    earlier: W,
    class: u32,
    count: u32,
}

impl<W: Weight> Sum<W> {
    #[inline(always)]
    fn add(&mut self, class: u32, count: u32, weights: &[W]) {
        if class != self.class {
            *self = Self { earlier: self.take(weights), class, count: 0 };
        }
        self.count += count;
    }

    #[inline(always)]
    fn take(&mut self, weights: &[W]) -> W {
        match std::mem::take(self) {
            Self { earlier, count: 0, .. } => earlier,
            Self { earlier, class, count } => earlier + W::count(count) * &weights[class as usize],
        }
    }
}

/// The fate of one state, as its lanes come in.
struct Tally<'a, W> {
    weights: &'a [W],
    next: Vec<(State, Sum<W>)>,
    /// The positions in `next` past the first [`Self::SCANNED`].
    places: HashTable<u32>,
    marks: Vec<Sum<W>>,
}

impl<'a, W: Weight> Tally<'a, W> {
    const SCANNED: usize = 4;

    fn new(weights: &'a [W], marks: usize) -> Self {
        let marks = vec![Sum::default(); marks];
        Self { weights, next: Vec::new(), places: HashTable::new(), marks }
    }

    #[inline(always)]
    fn reach(&mut self, state: State, class: u32) {
        let Self { next, places, .. } = self;
        let place = match next.iter().take(Self::SCANNED).position(|(known, _)| *known == state) {
            Some(place) => place,
            None if next.len() < Self::SCANNED => next.len(),
            None => {
                let key = |&place: &u32| next[place as usize].0;
                let entry = places.entry(hash(state), |at| key(at) == state, |at| hash(key(at)));
                *entry.or_insert(next.len() as u32).get() as usize
            }
        };
        match next.get_mut(place) {
            Some((_, sum)) => sum.add(class, 1, self.weights),
            None => next.push((state, Sum { earlier: W::zero(), class, count: 1 })),
        }
    }

    #[inline(always)]
    fn end_row(&mut self, step: &Step, fates: &mut Fates<W>) {
        self.places.clear();
        for (state, mut sum) in self.next.drain(..) {
            fates.reach(step, state, sum.take(self.weights));
        }
        fates.end_row(self.marks.iter_mut().map(|sum| sum.take(self.weights)));
    }
}
