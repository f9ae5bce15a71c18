//! One cycle of a machine: from a state to the distribution of what follows.
//!
//! Few random bits are enumerated for many states at once. With more, the state is propagated as
//! constants, and the logic is split on draws that still matter until few enough are left.

use super::{lanes, weight::Weight};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Draw, Model},
    logic::{Lit, Logic, Node},
};

/// Latch `k` is bit `k`.
pub(super) type State = u128;

/// So few coins are enumerated whatever the state.
const FEW_COINS: usize = 6;
/// So many coins are enumerated once the constants are propagated, in place of a further split.
const MOST_COINS: usize = 14;

/// The logic of one cycle.
pub(super) struct Step<'a> {
    pub logic: Logic,
    /// The input that holds each latch.
    pub now: Vec<Lit>,
    /// Each draw that matters, with its bits.
    pub draws: Vec<(&'a Draw, Vec<Lit>)>,
    pub next: Vec<Lit>,
    /// Whether the run goes on. If it does not, it has no next state.
    pub alive: Lit,
    /// Bits whose probabilities are wanted.
    pub marks: Vec<Lit>,
}

/// What follows a state.
pub(super) struct Fate<W> {
    /// In rising order of states. No weight is 0.
    pub next: Vec<(State, W)>,
    pub marks: Vec<W>,
}

impl<'a> Step<'a> {
    /// A step on `logic`, which is the model's with any additions.
    pub fn new(
        model: &'a Model,
        logic: Logic,
        [now, next, marks]: [Vec<Lit>; 3],
        alive: Lit,
    ) -> Self {
        let draws =
            model.draws.iter().map(|draw| (draw, draw.nodes().map(Lit::of).collect())).collect();
        Self { logic, now, draws, next, alive, marks }.given(&[])
    }

    /// The same step with some inputs fixed, and without what then does not matter.
    fn given(&self, fixed: &[(Lit, bool)]) -> Self {
        let nodes = self.logic.nodes();
        let mut logic = Logic::default();
        let mut images = vec![None; nodes.len()];
        fixed.iter().for_each(|&(input, value)| images[input.node()] = Some(Lit::constant(value)));
        let image = |images: &[Option<Lit>], lit: Lit| {
            images[lit.node()].unwrap_or(Lit::FALSE).invert_if(lit.is_inverted())
        };
        let needed = self.logic.cone(self.roots().chain(self.now.iter().copied()));
        for (index, &node) in nodes.iter().enumerate() {
            if needed[index] && images[index].is_none() {
                images[index] = Some(logic.copy(node, |operand| image(&images, operand)));
            }
        }
        let all =
            |lits: &[Lit]| -> Vec<Lit> { lits.iter().map(|&lit| image(&images, lit)).collect() };
        let alive = image(&images, self.alive);
        let next = if alive == Lit::FALSE { Vec::new() } else { all(&self.next) };
        let mut step = Self {
            logic,
            now: all(&self.now),
            draws: Vec::new(),
            next,
            alive,
            marks: all(&self.marks),
        };
        let read = step.logic.cone(step.roots());
        let matters = |bits: &[Lit]| bits.iter().any(|bit| !bit.is_constant() && read[bit.node()]);
        step.draws = self
            .draws
            .iter()
            .map(|(draw, bits)| (*draw, all(bits)))
            .filter(|(_, bits)| matters(bits))
            .collect();
        step
    }

    pub fn roots(&self) -> impl Iterator<Item = Lit> {
        self.next.iter().chain(&self.marks).chain([&self.alive]).copied()
    }

    fn has_only_coins(&self, most: usize) -> bool {
        self.draws.len() <= most && self.draws.iter().all(|(_, bits)| bits.len() == 1)
    }

    pub fn fates<W: Weight>(&self, states: &[State], budget: &Budget) -> Result<Vec<Fate<W>>> {
        if self.has_only_coins(FEW_COINS) {
            return lanes::enumerate(self, states, budget);
        }
        let fate = |&state: &State| {
            let fixed: Vec<_> =
                self.now.iter().zip(0..).map(|(&now, bit)| (now, state >> bit & 1 == 1)).collect();
            self.split(fixed, budget)
        };
        states.iter().map(fate).collect()
    }

    fn split<W: Weight>(&self, fixed: Vec<(Lit, bool)>, budget: &Budget) -> Result<Fate<W>> {
        let mut fate = Fate { next: Vec::new(), marks: vec![W::zero(); self.marks.len()] };
        let mut pending = vec![(self.given(&fixed), W::one())];
        while let Some((step, weight)) = pending.pop() {
            budget.spend(25 * self.logic.nodes().len() as u64)?;
            if step.has_only_coins(MOST_COINS) {
                for part in lanes::enumerate::<W>(&step, &[0], budget)? {
                    fate.next.extend(
                        part.next.into_iter().map(|(state, share)| (state, share * &weight)),
                    );
                    fate.marks
                        .iter_mut()
                        .zip(part.marks)
                        .for_each(|(sum, share)| *sum += share * &weight);
                }
                if fate.next.len() > 1 << 16 && fate.next.len() * 8 > fate.next.capacity() * 7 {
                    gather(&mut fate.next);
                    budget.fit(
                        (4 * fate.next.len() * size_of::<(State, W)>()) as f64,
                        "the successors of a state",
                    )?;
                }
                continue;
            }
            let (draw, bits) = step.busiest_draw();
            let outcomes =
                draw.law.outcomes.iter().map(|outcome| (&outcome.weight, &outcome.ones[..]));
            for (chance, ones) in
                outcomes.chain([(&draw.law.quiet, &[][..])]).filter(|(chance, _)| !chance.is_zero())
            {
                let fixed = bits.iter().enumerate().filter(|(_, bit)| !bit.is_constant());
                let fixed: Vec<_> = fixed.map(|(at, &bit)| (bit, ones.contains(&at))).collect();
                budget.fit(
                    (40 * pending.len() * step.logic.nodes().len()) as f64,
                    "the cases of a draw",
                )?;
                pending.push((step.given(&fixed), W::of(chance) * &weight));
            }
        }
        gather(&mut fate.next);
        Ok(fate)
    }

    /// A draw of several bits if there is one, and else the coin with the most readers.
    fn busiest_draw(&self) -> &(&'a Draw, Vec<Lit>) {
        let needed = self.logic.cone(self.roots());
        let mut readers = vec![0; needed.len()];
        let nodes = self.logic.nodes().iter().zip(needed).filter(|&(_, needed)| needed);
        nodes
            .flat_map(|(&node, _)| Node::operands(node))
            .for_each(|operand| readers[operand.node()] += 1);
        let busiest =
            self.draws.iter().max_by_key(|(_, bits)| (bits.len(), readers[bits[0].node()]));
        busiest.expect("a step without draws is enumerated")
    }
}

/// Sorts by key, and adds up the weights of equal keys.
pub(super) fn gather<K: Ord + Copy, W: Weight>(entries: &mut Vec<(K, W)>) {
    entries.sort_by_key(|&(key, _)| key);
    entries.dedup_by(|later, earlier| {
        let same = later.0 == earlier.0;
        if same {
            earlier.1 += std::mem::replace(&mut later.1, W::zero());
        }
        same
    });
}
