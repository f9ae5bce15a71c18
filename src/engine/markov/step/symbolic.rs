//! A step with its state fixed and its draws open: each wire is a diagram over the draws.

use super::{
    Fates, State, Step,
    cases::outcomes,
    diagrams::{Diagrams, Edge, FALSE, TRUE},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Model,
        markov::weight::{Weight, gather},
    },
    logic::{Lit, Node},
};

/// Operations on diagrams recurse once for each coin on a path.
pub(super) const MOST_DRAWS: usize = 2000;
/// Once there are so many more nodes than the draws need, all are dropped.
const MOST_NODES: usize = 1 << 19;
/// A draw with more outcomes is decided first, since it reaches all over the logic.
const MOST_LOCAL_OUTCOMES: usize = 8;
const UNKNOWN: Edge = Edge::MAX;

#[derive(Clone)]
pub(super) struct Symbolic<'a, W> {
    pub diagrams: Diagrams<'a, W>,
    /// With nothing but the draws in it.
    fresh: Diagrams<'a, W>,
    /// The bits of each draw of the model.
    bits: Vec<Vec<Edge>>,
    /// What each state adds to the allowance of the diagrams.
    pub ration: u64,
}

/// A node of the logic, with the last value that it took.
struct Wire {
    node: Node,
    /// The latches that it reads, and what they held when it took its value.
    support: State,
    seen: State,
    value: Edge,
}

impl<'a, W: Weight> Symbolic<'a, W> {
    /// For any step that reads no other draws than `sample`, and is much like it.
    pub fn new(model: &Model, sample: &Step, budget: &'a Budget) -> Result<Self> {
        let mut diagrams = Diagrams::new(budget);
        let mut bits = vec![Vec::new(); model.draws.len()];
        let mut order = order(sample);
        order.sort_by_key(|&draw| model.draws[draw].law.outcomes.len() <= MOST_LOCAL_OUTCOMES);
        for draw in order {
            let law = &model.draws[draw].law;
            let outcomes: Vec<_> =
                outcomes(law).map(|(weight, ones)| (W::of(weight), ones)).collect();
            bits[draw] = vec![FALSE; law.width];
            for (bit, function) in decide(&mut diagrams, &outcomes)? {
                bits[draw][bit] = function;
            }
        }
        Ok(Self { fresh: diagrams.clone(), diagrams, bits, ration: 0 })
    }

    pub fn fates(&mut self, step: &Step, states: &[State], budget: &Budget) -> Result<Fates<W>> {
        let (mut wires, mut fates) = (self.wires(step), Fates::default());
        for &state in states {
            if self.is_full() {
                wires = self.start_over(step);
            }
            let (words, base) = self.successors(step, &mut wires, state)?;
            let reach = |word, weight| fates.reach(step, base | word, weight);
            self.diagrams.spread(&[(words, W::one())], reach)?;
            fates.end_row(self.tallies(step, &mut wires, state)?);
            budget.fit(8.0 * fates.bytes() as f64, "its chain")?;
        }
        Ok(fates)
    }

    /// One row: the fate of a state drawn from `shares`.
    pub fn blend(&mut self, step: &Step, shares: &[(State, W)]) -> Result<Fates<W>> {
        let (mut wires, mut next) = (self.wires(step), Vec::new());
        let mut sums = vec![W::zero(); step.marks.len() + 1];
        let mut shares = shares.iter().peekable();
        while shares.peek().is_some() {
            if self.is_full() {
                wires = self.start_over(step);
            }
            let mut roots = Vec::new();
            while let Some((state, share)) = shares.next_if(|_| !self.is_full()) {
                let (words, base) = self.successors(step, &mut wires, *state)?;
                roots.push((base, (words, share.clone())));
                for (sum, chance) in sums.iter_mut().zip(self.tallies(step, &mut wires, *state)?) {
                    *sum += chance * share;
                }
                self.diagrams.charge(sums.iter().map(W::cost).sum())?;
            }
            roots.sort_by_key(|&(base, _)| base);
            for group in roots.chunk_by(|a, b| a.0 == b.0) {
                let roots = Vec::from_iter(group.iter().map(|(_, root)| root.clone()));
                self.diagrams
                    .spread(&roots, |word, weight| next.push((group[0].0 | word, weight)))?;
            }
            self.diagrams.charge(30 * next.len() as u64)?;
            gather(&mut next);
        }
        let mut fates = Fates::default();
        next.into_iter().for_each(|(state, weight)| fates.reach(step, state, weight));
        fates.end_row(sums);
        Ok(fates)
    }

    fn is_full(&self) -> bool {
        self.diagrams.len() > self.fresh.len() + MOST_NODES
    }

    fn start_over(&mut self, step: &Step) -> Vec<Wire> {
        let left = self.diagrams.allowance.saturating_sub(self.diagrams.work);
        self.diagrams.clone_from(&self.fresh);
        self.diagrams.allowance = self.diagrams.work.saturating_add(left);
        self.wires(step)
    }

    fn wires(&self, step: &Step) -> Vec<Wire> {
        let unknown = |&node: &Node| Wire { node, support: 0, seen: 0, value: UNKNOWN };
        let mut wires: Vec<Wire> = step.logic.nodes().iter().map(unknown).collect();
        for (bit, now) in step.now.iter().enumerate() {
            wires[now.node()].support = 1 << bit;
        }
        for (draw, bits) in &step.draws {
            bits.iter()
                .zip(&self.bits[*draw])
                .for_each(|(bit, &own)| wires[bit.node()].value = own);
        }
        (wires[0].support, wires[0].value) = (0, FALSE);
        for (index, node) in step.gates() {
            wires[index].support =
                node.operands().fold(0, |all, lit| all | wires[lit.node()].support);
        }
        wires
    }

    fn tallies(&mut self, step: &Step, wires: &mut [Wire], state: State) -> Result<Vec<W>> {
        let chance = |bit| self.value(wires, state, bit).and_then(|f| self.diagrams.chance(f));
        step.tallied().map(chance).collect()
    }

    /// The next state: a diagram of the bits that the draws decide, and the other bits.
    fn successors(
        &mut self,
        step: &Step,
        wires: &mut [Wire],
        state: State,
    ) -> Result<(Edge, State)> {
        self.diagrams.allowance = self.diagrams.allowance.saturating_add(self.ration);
        let alive = self.value(wires, state, step.alive)?;
        let (mut base, mut open) = (0, smallvec::SmallVec::<[(Edge, State); 32]>::new());
        for (bit, &next) in step.next.iter().enumerate().filter(|_| alive != FALSE) {
            match self.value(wires, state, next)? {
                constant @ (FALSE | TRUE) => base |= State::from(constant) << bit,
                function => match open.iter_mut().find(|(known, _)| *known == function) {
                    Some((_, bits)) => *bits |= 1 << bit,
                    None => open.push((function, 1 << bit)),
                },
            }
        }
        self.diagrams.charge(100 + 20 * open.len() as u64)?;
        let paint = |words, (function, bits)| self.diagrams.paint(words, function, bits);
        Ok((open.into_iter().try_fold(alive, paint)?, base))
    }

    /// Evaluates only the wires that matter to `root` and whose latches have changed.
    fn value(&mut self, wires: &mut [Wire], state: State, root: Lit) -> Result<Edge> {
        let known = |wires: &[Wire], lit: Lit| {
            let wire = &wires[lit.node()];
            let holds = wire.value != UNKNOWN && (wire.seen ^ state) & wire.support == 0;
            if holds { Ok(wire.value ^ Edge::from(lit.is_inverted())) } else { Err(lit.node()) }
        };
        let mut path = smallvec::SmallVec::<[usize; 64]>::new();
        let (mut index, mut visits) = match known(wires, root) {
            Ok(value) => return Ok(value),
            Err(index) => (index, 0),
        };
        loop {
            visits += 1;
            let value = match wires[index].node {
                Node::False | Node::Input => Ok(Edge::from(state & wires[index].support != 0)),
                Node::Tap(a) => known(wires, a),
                Node::And(a, b) => match (known(wires, a), known(wires, b)) {
                    (Ok(FALSE), _) | (_, Ok(FALSE)) => Ok(FALSE),
                    (Ok(a), Ok(b)) => Ok(self.diagrams.and(a, b)?),
                    (Err(missing), _) | (_, Err(missing)) => Err(missing),
                },
                Node::Xor(a, b) => match (known(wires, a), known(wires, b)) {
                    (Ok(a), Ok(b)) => Ok(self.diagrams.xor(a, b)?),
                    (Err(missing), _) | (_, Err(missing)) => Err(missing),
                },
                Node::Mux(s, a, b) => match (known(wires, s), known(wires, a), known(wires, b)) {
                    (Ok(TRUE), chosen, _) | (Ok(FALSE), _, chosen) => chosen,
                    (Ok(select), Ok(a), Ok(b)) => {
                        let (a, b) =
                            (self.diagrams.and(select, a)?, self.diagrams.and(select ^ 1, b)?);
                        Ok(self.diagrams.xor(a, b)?)
                    }
                    (Err(missing), ..) | (_, Err(missing), _) | (.., Err(missing)) => Err(missing),
                },
            };
            match value {
                Err(missing) => path.push(std::mem::replace(&mut index, missing)),
                Ok(value) => {
                    (wires[index].value, wires[index].seen) = (value, state);
                    let Some(reader) = path.pop() else {
                        self.diagrams.charge(6 * visits)?;
                        return Ok(value ^ Edge::from(root.is_inverted()));
                    };
                    index = reader;
                }
            }
        }
    }
}

/// The draws of a step, as a depth-first walk from its results meets them.
fn order(step: &Step) -> Vec<usize> {
    let nodes = step.logic.nodes();
    let (mut ranks, mut depths) = (vec![usize::MAX; nodes.len()], vec![0; nodes.len()]);
    for (index, node) in step.gates() {
        depths[index] = 1 + node.operands().map(|lit| depths[lit.node()]).max().unwrap_or(0);
    }
    let (mut pending, mut rank) = (Vec::from_iter(step.roots().map(Lit::node)), 0);
    while let Some(index) = pending.pop() {
        if ranks[index] == usize::MAX {
            (ranks[index], rank) = (rank, rank + 1);
            let known = pending.len();
            pending.extend(nodes[index].operands().map(Lit::node));
            pending[known..].sort_by_key(|&operand| depths[operand]);
        }
    }
    let mut draws = Vec::from_iter(&step.draws);
    let rank = |bit: &Lit| (!bit.is_constant()).then(|| ranks[bit.node()]);
    draws.sort_by_cached_key(|(_, bits)| bits.iter().filter_map(rank).min());
    draws.into_iter().map(|&(draw, _)| draw).collect()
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
