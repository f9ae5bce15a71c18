//! Proofs that bits keep their values without noise, or under a few faults.

use batsat::{Callbacks, Solver, SolverInterface, SolverOpts, lbool};
use hashbrown::HashMap;

use super::ports::Ports;
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Latch, Model, Role},
    logic::{Lit, Logic, Node},
};

/// The most nodes of unrolled logic that go to the solver.
const MOST_NODES: f64 = 1e6;
/// The solver gives up after this many conflicts times nodes, or at the latest so many conflicts.
const EFFORT: usize = 400_000_000;
const MOST_CONFLICTS: usize = 50_000;

/// The value of each bit in cycle `cycles − 1` if no noise strikes, provided that all fold to
/// constants. Latches are kept in classes that are known to be equal, as those of the two twins
/// are; each cycle refines the classes, until they no longer change.
pub(super) fn quiet_values(
    model: &Model,
    ports: &Ports,
    bits: &[Lit],
    cycles: u64,
    budget: &Budget,
) -> Result<Option<Vec<bool>>> {
    let frame = Unrolling::new(model, ports, bits);
    // Class 0 is the latches that still have their reset values.
    let (mut classes, mut count) = (vec![0; ports.latches.len()], 1);
    for cycle in 1.. {
        budget.poll()?;
        let mut logic = Logic::default();
        let values: Vec<Lit> =
            [Lit::FALSE].into_iter().chain((1..count).map(|_| logic.input())).collect();
        let latches = || ports.latches.iter().zip(&classes);
        let state: Vec<Lit> =
            latches().map(|(latch, &class)| values[class].invert_if(latch.reset)).collect();
        let mut images = frame.inputs(&mut logic);
        frame.build(&mut logic, &state, &mut images);

        let mut refined: HashMap<_, _> = HashMap::from([((0, Lit::FALSE), 0)]);
        let refine = |(latch, &class): (&Latch, &usize)| {
            let fresh = refined.len();
            let moved = latch.next.through(&images).invert_if(latch.reset);
            *refined.entry((class, moved)).or_insert(fresh)
        };
        let next: Vec<usize> = latches().map(refine).collect();
        if cycle == cycles || next == classes {
            let value = |bit: &Lit| Some(bit.through(&images)).filter(|bit| bit.is_constant());
            return Ok(bits.iter().map(|bit| Some(value(bit)? == Lit::TRUE)).collect());
        }
        (classes, count) = (next, refined.len());
    }
    Ok(None)
}

/// That `bits` have their `quiet` values in cycle `cycles − 1`.
pub(super) struct Claim<'a> {
    pub model: &'a Model,
    pub ports: &'a Ports,
    pub bits: &'a [Lit],
    pub quiet: &'a [bool],
    pub cycles: u64,
}

impl Claim<'_> {
    /// Whether the claim holds whenever at most `faults` draws strike; `None` if that is too hard.
    pub fn tolerates(&self, faults: u64, budget: &Budget) -> Result<Option<bool>> {
        let Self { model, ports, bits, quiet, cycles } = *self;
        if (ports.gates + ports.count) as f64 * cycles as f64 > MOST_NODES {
            return Ok(None);
        }
        let frame = Unrolling::new(model, ports, bits);
        let mut logic = Logic::default();
        let reset: Vec<Lit> =
            ports.latches.iter().map(|latch| Lit::constant(latch.reset)).collect();
        let (mut clean_state, mut noisy_state) = (reset.clone(), reset);
        let mut touched_state = vec![Lit::FALSE; ports.latches.len()];
        let (mut facts, mut struck, mut broken) = (Vec::new(), Vec::new(), Lit::FALSE);
        for _ in 0..cycles {
            budget.poll()?;
            let mut clean = frame.inputs(&mut logic);
            let (mut noisy, mut touched) = (clean.clone(), vec![Lit::FALSE; clean.len()]);
            for draw in ports.draws(model).filter(|draw| draw.role == Role::Noise) {
                let picks: Vec<Lit> = draw.law.outcomes.iter().map(|_| logic.input()).collect();
                for (outcome, &pick) in draw.law.outcomes.iter().zip(&picks) {
                    for node in outcome.ones.iter().map(|bit| draw.first + bit) {
                        noisy[node] = logic.or(noisy[node], pick);
                        touched[node] = noisy[node];
                    }
                }
                struck.extend(picks);
            }
            frame.build(&mut logic, &clean_state, &mut clean);
            frame.build(&mut logic, &noisy_state, &mut noisy);

            // A node that no fault reaches has its clean value. Saying so spares the solver from
            // proving copies of the same logic equal.
            for (latch, &lit) in ports.latches.iter().zip(&touched_state) {
                touched[latch.now.node()] = lit;
            }
            for (index, node) in frame.gates() {
                touched[index] = logic.any(node.operands().map(|operand| touched[operand.node()]));
                let differs = logic.xor(clean[index], noisy[index]);
                facts.push(logic.or(touched[index], !differs));
            }
            let next =
                |images: &[Lit]| ports.latches.iter().map(|l| l.next.through(images)).collect();
            (clean_state, noisy_state) = (next(&clean), next(&noisy));
            touched_state = ports.latches.iter().map(|latch| touched[latch.next.node()]).collect();
            broken =
                logic.any(bits.iter().zip(quiet).map(|(b, &q)| b.through(&noisy).invert_if(q)));
        }
        facts.extend([broken, at_most(&mut logic, &struck, faults as usize)]);
        Ok(satisfiable(&logic, &facts, budget)?.map(|found| !found))
    }
}

/// Copies the cone of some bits into other logic, one cycle at a time.
struct Unrolling<'a> {
    model: &'a Model,
    ports: &'a Ports,
    needed: Vec<bool>,
}

impl<'a> Unrolling<'a> {
    fn new(model: &'a Model, ports: &'a Ports, bits: &[Lit]) -> Self {
        Self { model, ports, needed: model.logic.cone(bits.iter().copied().chain(ports.next())) }
    }

    /// Images in which the stimuli are free and the noise is quiet.
    fn inputs(&self, logic: &mut Logic) -> Vec<Lit> {
        let mut images = vec![Lit::FALSE; self.needed.len()];
        for draw in self.ports.draws(self.model).filter(|draw| draw.role == Role::Stimulus) {
            draw.nodes().for_each(|node| images[node] = logic.input());
        }
        images
    }

    fn gates(&self) -> impl Iterator<Item = (usize, Node)> {
        let nodes = self.model.logic.nodes().iter().copied().enumerate();
        nodes.filter(|&(index, node)| self.needed[index] && node != Node::Input)
    }

    fn build(&self, logic: &mut Logic, state: &[Lit], images: &mut [Lit]) {
        for (latch, &value) in self.ports.latches.iter().zip(state) {
            images[latch.now.node()] = value;
        }
        for (index, node) in self.gates() {
            images[index] = logic.copy(node, |operand| operand.through(images));
        }
    }
}

/// Whether at most `most` of `terms` are 1, by a running count in unary.
fn at_most(logic: &mut Logic, terms: &[Lit], most: usize) -> Lit {
    let mut at_least = vec![Lit::FALSE; most + 2];
    at_least[0] = Lit::TRUE;
    for &term in terms {
        for count in (1..at_least.len()).rev() {
            let reached = logic.and(at_least[count - 1], term);
            at_least[count] = logic.or(at_least[count], reached);
        }
    }
    !at_least[most + 1]
}

struct Limits<'a> {
    conflicts_left: usize,
    budget: &'a Budget,
}

impl Callbacks for Limits<'_> {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: batsat::ClauseKind) {
        let learnt = matches!(kind, batsat::ClauseKind::Learnt);
        self.conflicts_left = self.conflicts_left.saturating_sub(learnt.into());
    }

    fn stop(&self) -> bool {
        self.conflicts_left == 0 || self.budget.poll().is_err()
    }
}

/// Whether all of `facts` can be 1 at once, if the solver can tell.
fn satisfiable(logic: &Logic, facts: &[Lit], budget: &Budget) -> Result<Option<bool>> {
    let conflicts_left = MOST_CONFLICTS.min(EFFORT / logic.nodes().len());
    let mut solver = Solver::new(SolverOpts::default(), Limits { conflicts_left, budget });
    let variables: Vec<_> = logic.nodes().iter().map(|_| solver.new_var_default()).collect();
    let mut clause = |lits: &[Lit]| {
        let lit = |lit: &Lit| batsat::Lit::new(variables[lit.node()], !lit.is_inverted());
        solver.add_clause_reuse(&mut lits.iter().map(lit).collect());
    };
    facts.iter().for_each(|&fact| clause(&[fact]));
    for (index, &node) in logic.nodes().iter().enumerate() {
        let own = Lit::of(index);
        let (select, high, low) = match node {
            Node::Input => continue,
            Node::False => (Lit::TRUE, Lit::FALSE, Lit::FALSE),
            Node::Tap(a) => (Lit::TRUE, a, a),
            Node::And(a, b) => {
                [&[!own, a][..], &[!own, b], &[own, !a, !b]].into_iter().for_each(&mut clause);
                continue;
            }
            Node::Xor(a, b) => (a, !b, b),
            Node::Mux(select, high, low) => (select, high, low),
        };
        if node == Node::False {
            clause(&[!own]);
        }
        for (case, value) in [(select, high), (!select, low)] {
            clause(&[!case, !value, own]);
            clause(&[!case, value, !own]);
        }
    }
    let verdict = solver.solve_limited(&[]);
    budget.poll()?;
    Ok((verdict != lbool::UNDEF).then_some(verdict == lbool::TRUE))
}
