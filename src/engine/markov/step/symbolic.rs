//! A step with its state fixed and its draws open: each wire is a diagram over the draws.

use std::ops::Range;

use hashbrown::{HashMap, hash_map::Entry};
use indexmap::IndexMap;

use super::{
    Fates, State, Step,
    cases::outcomes,
    diagrams::{Diagrams, Edge, FALSE, TRUE},
    spread::Spreader,
    wires::Wires,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Model,
        markov::weight::{Weight, gather},
    },
    logic::Lit,
};

/// Operations on diagrams recurse once for each coin on a path.
pub(super) const MOST_DRAWS: usize = 2000;
/// Once there are so many more nodes than the draws need, all are dropped.
const MOST_NODES: usize = 1 << 18;
/// A blend is spread in parts of about this size.
const MOST_STOPS: usize = 1 << 17;
pub(super) const WORK_PER_SAMPLE: u64 = 1 << 22;

#[derive(Clone)]
pub(super) struct Symbolic<'a, W> {
    pub diagrams: Diagrams<'a, W>,
    /// With nothing but the draws in it.
    fresh: Diagrams<'a, W>,
    /// The bits of each draw of the model.
    bits: Vec<Vec<Edge>>,
    /// What each state adds to the allowance of the diagrams.
    pub ration: u64,
    /// Some states that it has stepped, each the likelier to be here the more work it took.
    pub samples: Vec<State>,
    spreader: Spreader<W>,
    /// The wires that [`Self::fates`] left. A long chain comes one state at a time.
    kept: Option<Wires>,
}

/// What follows a state.
#[derive(PartialEq, Eq, Hash)]
struct Next {
    /// The latches that are 1 whatever is drawn.
    fixed: State,
    /// The condition for going on, and then the distinct functions of the other latches.
    functions: Vec<Edge>,
    /// The latches of each of those.
    bits: Vec<State>,
}

impl<'a, W: Weight> Symbolic<'a, W> {
    /// For any step that reads only the draws of `order`.
    pub fn new(model: &Model, order: &[usize], budget: &'a Budget) -> Result<Self> {
        let mut diagrams = Diagrams::new(budget);
        let mut bits = vec![Vec::new(); model.draws.len()];
        for &draw in order {
            let law = &model.draws[draw].law;
            let outcomes: Vec<_> =
                outcomes(law).map(|(weight, ones)| (W::of(weight), ones)).collect();
            bits[draw] = vec![FALSE; law.width];
            for (bit, function) in decide(&mut diagrams, &outcomes)? {
                bits[draw][bit] = function;
            }
        }
        Ok(Self {
            fresh: diagrams.clone(),
            diagrams,
            bits,
            ration: 0,
            samples: Vec::new(),
            spreader: Spreader::default(),
            kept: None,
        })
    }

    /// The step must be the same each time.
    pub fn fates(&mut self, step: &Step, states: &[State], budget: &Budget) -> Result<Fates<W>> {
        let mut wires = self.kept.take().map_or_else(|| self.wires(step), Ok)?;
        let mut fates = Fates::<W>::default();
        self.diagrams.charge(1000)?;
        // Many states have the same successors.
        let mut rows = HashMap::<Next, Range<usize>>::new();
        for &state in states {
            if self.is_full() {
                (wires, rows) = (self.start_over(step)?, HashMap::new());
            }
            let (before, start) = (self.diagrams.work, fates.next.len());
            let values = self.values(&mut wires, state, step.alive, &step.next)?;
            match values.map(|values| rows.entry(Next::of(&values))) {
                None => {}
                Some(Entry::Occupied(row)) => {
                    self.diagrams.charge(5 * row.get().len() as u64)?;
                    fates.next.extend_from_within(row.get().clone());
                    fates.weights.extend_from_within(row.get().clone());
                }
                Some(Entry::Vacant(row)) => {
                    let Next { fixed, functions, bits } = row.key();
                    self.spreader.add(&mut self.diagrams, functions, W::one())?;
                    let reach = |state, weight| fates.reach(step, fixed | state, weight);
                    self.spreader.spread(&mut self.diagrams, bits, reach)?;
                    row.insert(start..fates.next.len());
                }
            }
            fates.end_row(self.tallies(step, &mut wires, state)?);
            fates.check_room(budget)?;
            if before / WORK_PER_SAMPLE != self.diagrams.work / WORK_PER_SAMPLE {
                self.samples.push(state);
            }
        }
        self.kept = Some(wires);
        Ok(fates)
    }

    /// One row: the fate of a state drawn from `shares`.
    pub fn blend(&mut self, step: &Step, shares: &[(State, W)]) -> Result<Fates<W>> {
        let mut distinct = IndexMap::<Lit, State>::new();
        for (bit, &lit) in step.next.iter().enumerate() {
            *distinct.entry(lit).or_default() |= 1 << bit;
        }
        let (next, bits): (Vec<Lit>, Vec<State>) = distinct.into_iter().unzip();
        let (mut wires, mut onward) = (self.wires(step)?, Vec::new());
        let mut sums = vec![W::zero(); step.marks.len() + 1];
        let mut shares = shares.iter().peekable();
        while shares.peek().is_some() {
            if self.is_full() {
                wires = self.start_over(step)?;
            }
            while let Some((state, share)) =
                shares.next_if(|_| !self.is_full() && self.spreader.len() < MOST_STOPS)
            {
                if let Some(values) = self.values(&mut wires, *state, step.alive, &next)? {
                    self.spreader.add(&mut self.diagrams, &values, share.clone())?;
                }
                for (sum, chance) in sums.iter_mut().zip(self.tallies(step, &mut wires, *state)?) {
                    *sum += chance * share;
                }
                self.diagrams.charge(sums.iter().map(W::cost).sum())?;
            }
            let reach = |state, weight| onward.push((state, weight));
            self.spreader.spread(&mut self.diagrams, &bits, reach)?;
            self.diagrams.charge(30 * onward.len() as u64)?;
            gather(&mut onward);
        }
        let mut fates = Fates::default();
        onward.into_iter().for_each(|(state, weight)| fates.reach(step, state, weight));
        fates.end_row(sums);
        Ok(fates)
    }

    fn is_full(&self) -> bool {
        self.diagrams.len() > self.fresh.len() + MOST_NODES
    }

    fn start_over(&mut self, step: &Step) -> Result<Wires> {
        self.diagrams.revert(&self.fresh);
        self.kept = None;
        self.wires(step)
    }

    fn wires(&mut self, step: &Step) -> Result<Wires> {
        self.diagrams.charge(1000 + 10 * step.logic.nodes().len() as u64)?;
        Ok(Wires::new(step, &self.bits))
    }

    fn tallies(&mut self, step: &Step, wires: &mut Wires, state: State) -> Result<Vec<W>> {
        let chance =
            |bit| wires.value(&mut self.diagrams, state, bit).and_then(|f| self.diagrams.chance(f));
        step.tallied().map(chance).collect()
    }

    /// The functions of `alive` and then of each of `next` in a state. `None` if no run goes on.
    fn values(
        &mut self,
        wires: &mut Wires,
        state: State,
        alive: Lit,
        next: &[Lit],
    ) -> Result<Option<Vec<Edge>>> {
        self.diagrams.allowance = self.diagrams.allowance.saturating_add(self.ration);
        self.diagrams.charge(100)?;
        let alive = wires.value(&mut self.diagrams, state, alive)?;
        if alive == FALSE {
            return Ok(None);
        }
        let mut values = Vec::with_capacity(next.len() + 1);
        values.push(alive);
        for &lit in next {
            values.push(wires.value(&mut self.diagrams, state, lit)?);
        }
        self.diagrams.charge(200 + 8 * next.len() as u64).map(|()| Some(values))
    }
}

impl Next {
    /// From the condition for going on, and then the function of each latch.
    fn of(values: &[Edge]) -> Self {
        let mut next = Self { fixed: 0, functions: vec![values[0]], bits: Vec::new() };
        for (bit, &function) in values[1..].iter().enumerate() {
            if function <= TRUE {
                next.fixed |= State::from(function) << bit;
            } else if let Some(at) = next.functions[1..].iter().position(|&own| own == function) {
                next.bits[at] |= 1 << bit;
            } else {
                next.functions.push(function);
                next.bits.push(1 << bit);
            }
        }
        next
    }
}

/// Picks one of `outcomes` by a balanced tree of new coins. Gives the bits that can be 1, in rising
/// order, with the function that each is.
fn decide<W: Weight>(
    diagrams: &mut Diagrams<W>,
    outcomes: &[(W, &[usize])],
) -> Result<Vec<(usize, Edge)>> {
    if let [(_, ones)] = outcomes {
        return Ok(ones.iter().map(|&bit| (bit, TRUE)).collect());
    }
    let halves: [_; 2] = outcomes.split_at(outcomes.len() / 2).into();
    let sides = halves.map(|half| W::sum(half.iter().map(|(weight, _)| weight.clone())));
    let total = W::sum(sides.clone());
    diagrams.charge((100 + total.cost()) * outcomes.len() as u64)?;
    let level = diagrams.add_coin(sides.map(|side| side / &total));
    let mut bits = std::collections::BTreeMap::new();
    for (side, half) in halves.into_iter().enumerate() {
        for (bit, function) in decide(diagrams, half)? {
            bits.entry(bit).or_insert([FALSE; 2])[side] = function;
        }
    }
    Ok(bits.into_iter().map(|(bit, [low, high])| (bit, diagrams.node(level, low, high))).collect())
}
