//! Random draws for gates and faults.

use std::sync::Arc;

use hashbrown::HashMap;
use indexmap::IndexSet;

use crate::{
    circuit::{Behavior, Event, Gate, Glitch},
    diag::{Error, Result},
    engine::{Law, Model, Role},
    logic::{Lit, Logic},
    num::Number,
};

/// Makes draws of one role, sharing the laws that are equal.
pub(super) struct Dice {
    role: Role,
    coins: HashMap<Number, Arc<Law>>,
    glitches: HashMap<Arc<Glitch>, Arc<Law>>,
    gates: HashMap<*const Gate, Arc<ErrorLaws>>,
}

/// How a noisy gate errs: the distinct laws of its error pattern, and which one each row has.
pub(super) struct ErrorLaws {
    laws: Vec<Arc<Law>>,
    of_row: Vec<usize>,
}

/// One cycle's draws for one gate.
pub(super) enum GateNoise {
    None,
    /// An error pattern from each law.
    Errors(Arc<ErrorLaws>, Vec<Vec<Lit>>),
    /// For each candidate of a mix after the first, whether it is the one.
    Choice(Vec<Lit>),
}

impl Dice {
    pub fn new(role: Role) -> Self {
        Self { role, coins: HashMap::new(), glitches: HashMap::new(), gates: HashMap::new() }
    }

    /// The bits of a new draw; constants if it has only one outcome.
    pub fn roll(&self, model: &mut Model, law: &Arc<Law>) -> Vec<Lit> {
        let ones: &[usize] = match &law.outcomes[..] {
            [] => &[],
            [only] if law.quiet.is_zero() => &only.ones,
            _ => return model.draw(law, self.role),
        };
        (0..law.width).map(|bit| Lit::constant(ones.contains(&bit))).collect()
    }

    pub fn coin(&mut self, model: &mut Model, p: &Number) -> Result<Lit> {
        if !self.coins.contains_key(p) {
            self.coins.insert(p.clone(), Arc::new(Law::coin(p)?));
        }
        Ok(self.roll(model, &self.coins[p])[0])
    }

    /// Whether each event happens.
    pub fn events(&self, model: &mut Model, events: &[Event]) -> Result<Vec<Lit>> {
        let mut order: Vec<usize> = (0..events.len()).collect();
        order.sort_by_key(|&at| events[at].group);
        let mut happens = vec![Lit::FALSE; events.len()];
        for group in order.chunk_by(|&a, &b| events[a].group == events[b].group) {
            let chances: Vec<Number> = group.iter().map(|&at| events[at].p.clone()).collect();
            group
                .iter()
                .zip(self.one_of(model, &chances)?)
                .for_each(|(&at, bit)| happens[at] = bit);
        }
        Ok(happens)
    }

    fn one_of(&self, model: &mut Model, chances: &[Number]) -> Result<Vec<Lit>> {
        let total = Number::sum(chances)?;
        let quiet = if total.is_whole_probability() && total.value() >= 1.0 {
            Number::ZERO
        } else if total.compare(&Number::ONE).is_some_and(|order| order.is_gt()) {
            return Err(Error::invalid(format!(
                "`tsa` and `tmcsa` events exclude each other, but their probabilities total {total}"
            ))
            .hint("lower `p`, or use `tmsa` for faults that strike independently"));
        } else {
            total.complement()?
        };
        Ok(self.roll(model, &Arc::new(Law::one_of(quiet, chances.iter().cloned()))))
    }

    /// Whether a strong pulse strikes, and whether a weak one does.
    pub fn glitch(&mut self, model: &mut Model, glitch: &Arc<Glitch>) -> Result<[Lit; 2]> {
        if !self.glitches.contains_key(glitch) {
            let pulses =
                [glitch.occur.times(&glitch.types[0])?, glitch.occur.times(&glitch.types[1])?];
            let law = Law::one_of(Number::sum(&pulses)?.complement()?, pulses);
            self.glitches.insert(Arc::clone(glitch), Arc::new(law));
        }
        let bits = self.roll(model, &self.glitches[glitch]);
        Ok([bits[0], bits[1]])
    }

    pub fn gate(&mut self, model: &mut Model, gate: &Arc<Gate>) -> GateNoise {
        match &gate.behavior {
            Behavior::Ideal | Behavior::Random(_) => GateNoise::None,
            Behavior::Mix(weights) => {
                let law = Law::one_of(weights[0].clone(), weights[1..].iter().cloned());
                GateNoise::Choice(self.roll(model, &Arc::new(law)))
            }
            Behavior::Noisy(matrix) => {
                let errors = self.gates.entry(Arc::as_ptr(gate)).or_insert_with(|| {
                    let mut laws = IndexSet::new();
                    let law_of = |(row, weights): (usize, &[Number])| {
                        let right = gate.function.row(row);
                        let by_error =
                            (0..weights.len()).map(|error| weights[error ^ right].clone());
                        laws.insert_full(Law::from_table(&by_error.collect::<Vec<_>>())).0
                    };
                    let of_row = matrix.rows().enumerate().map(law_of).collect();
                    Arc::new(ErrorLaws { laws: laws.into_iter().map(Arc::new).collect(), of_row })
                });
                let errors = Arc::clone(errors);
                let patterns = errors.laws.iter().map(|law| self.roll(model, law)).collect();
                GateNoise::Errors(errors, patterns)
            }
        }
    }
}

impl GateNoise {
    /// Turns `outputs`, which the gate's function gives on `pins`, into what the gate really gives.
    pub fn apply(&self, logic: &mut Logic, pins: &[Lit], outputs: &mut [Lit]) {
        let width = outputs.len();
        for (bit, output) in outputs.iter_mut().enumerate() {
            match self {
                Self::None => {}
                Self::Errors(errors, patterns) => {
                    let by_row = errors.of_row.iter().map(|&law| patterns[law][bit]).collect();
                    let error = logic.select(pins, by_row);
                    *output = logic.xor(*output, error);
                }
                Self::Choice(chosen) => {
                    let others = pins[pins.len() - chosen.len() * width..].chunks(width);
                    for (&chosen, candidate) in chosen.iter().zip(others) {
                        *output = logic.mux(chosen, candidate[bit], *output);
                    }
                }
            }
        }
    }
}
