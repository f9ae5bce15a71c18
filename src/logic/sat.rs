//! A SAT solver over a network. Only the cones of the literals that it is asked about become clauses.

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, Var, lbool};

use super::{Lit, Logic, Node};
use crate::{budget::Budget, diag::Result};

/// The network may grow between calls.
pub(crate) struct Sat<'a> {
    solver: Solver<Limits<'a>>,
    variables: Vec<Option<Var>>,
    clause: Vec<batsat::Lit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Possible,
    Impossible,
    Unknown,
}

struct Limits<'a> {
    conflicts_left: usize,
    budget: &'a Budget,
}

impl Callbacks for Limits<'_> {
    fn on_new_clause(&mut self, _: &[batsat::Lit], kind: ClauseKind) {
        let learnt = matches!(kind, ClauseKind::Learnt);
        self.conflicts_left = self.conflicts_left.saturating_sub(learnt.into());
    }

    fn stop(&self) -> bool {
        self.conflicts_left == 0 || self.budget.poll().is_err()
    }
}

impl<'a> Sat<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let solver = Solver::new(SolverOpts::default(), Limits { conflicts_left: 0, budget });
        Self { solver, variables: Vec::new(), clause: Vec::new() }
    }

    /// From now on, one of `lits` has to be 1.
    pub fn require(&mut self, logic: &Logic, lits: &[Lit]) {
        self.encode(logic, lits);
        self.add(lits);
    }

    /// Whether all of `assumed` can be 1 at once. It gives up after so many conflicts.
    pub fn solve(&mut self, logic: &Logic, assumed: &[Lit], conflicts: usize) -> Result<Verdict> {
        self.encode(logic, assumed);
        let assumed: Vec<_> = assumed.iter().filter_map(|&lit| self.known(lit)).collect();
        self.solver.cb_mut().conflicts_left = conflicts;
        let verdict = match self.solver.solve_limited(&assumed) {
            found if found == lbool::TRUE => Verdict::Possible,
            found if found == lbool::FALSE => Verdict::Impossible,
            _ => Verdict::Unknown,
        };
        self.solver.cb().budget.poll().map(|()| verdict)
    }

    /// Its value in the solution just found, unless that does not depend on it.
    pub fn value(&self, lit: Lit) -> Option<bool> {
        Some(self.solver.value_lit(self.known(lit)?) == lbool::TRUE)
    }

    /// Whether an assumption is among those that were just found to contradict each other.
    pub fn blames(&self, lit: Lit) -> bool {
        self.known(lit).is_some_and(|lit| self.solver.unsat_core_contains_var(lit.var()))
    }

    pub fn size(&self) -> usize {
        self.solver.num_vars() as usize
    }

    /// The work so far, in the unit of [`Budget::spend`].
    pub fn operations(&self) -> u64 {
        500 * self.size() as u64 + 80 * self.solver.num_propagations()
    }

    fn known(&self, lit: Lit) -> Option<batsat::Lit> {
        Some(batsat::Lit::new((*self.variables.get(lit.node())?)?, !lit.is_inverted()))
    }

    fn add(&mut self, lits: &[Lit]) {
        let mut clause = std::mem::take(&mut self.clause);
        clause.clear();
        clause.extend(lits.iter().filter_map(|&lit| self.known(lit)));
        self.solver.add_clause_reuse(&mut clause);
        self.clause = clause;
    }

    fn encode(&mut self, logic: &Logic, roots: &[Lit]) {
        self.variables.resize(logic.nodes().len(), None);
        let (mut pending, mut fresh) = (roots.to_vec(), Vec::new());
        while let Some(node) = pending.pop().map(Lit::node) {
            if self.variables[node].is_none() {
                self.variables[node] = Some(self.solver.new_var_default());
                pending.extend(logic.nodes()[node].operands());
                fresh.push(node);
            }
        }
        for node in fresh {
            let own = Lit::of(node);
            match logic.nodes()[node] {
                Node::Input => {}
                Node::False => self.add(&[!own]),
                Node::Tap(a) => [[!own, a], [own, !a]].iter().for_each(|clause| self.add(clause)),
                Node::And(a, b) => {
                    [&[!own, a][..], &[!own, b], &[own, !a, !b]].iter().for_each(|c| self.add(c))
                }
                Node::Xor(a, b) => self.choose(own, a, [!b, b]),
                Node::Mux(select, high, low) => self.choose(own, select, [high, low]),
            }
        }
    }

    fn choose(&mut self, own: Lit, select: Lit, [high, low]: [Lit; 2]) {
        for (case, value) in [(select, high), (!select, low)] {
            self.add(&[!case, !value, own]);
            self.add(&[!case, value, !own]);
        }
    }
}
