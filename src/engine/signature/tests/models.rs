//! Models to test on.

use std::sync::Arc;

use crate::{
    engine::{Effect, Latch, Law, Model, Role, Upset, signature::random::Stream},
    logic::Lit,
    num::Number,
};

pub(super) struct Dice(Stream, u64);

/// A random model, with the value of each of its inputs, latches and gates.
pub(super) struct Tangle {
    pub model: Model,
    pub wires: Vec<Lit>,
    pub outputs: Vec<Lit>,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Stream::new(seed), 0)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.1 += 1;
        self.0.at(self.1) as usize % bound
    }

    /// One of the wires or its inverse, the later ones more often.
    fn wire(&mut self, wires: &[Lit]) -> Lit {
        wires[self.below(wires.len()).max(self.below(wires.len()))].invert_if(self.below(2) == 1)
    }
}

pub(super) fn number(text: &str) -> Number {
    text.parse().unwrap()
}

pub(super) fn coin(model: &mut Model, p: &str, role: Role) -> Lit {
    model.draw(&Arc::new(Law::coin(&number(p)).unwrap()), role)[0]
}

pub(super) fn fair(model: &mut Model) -> Lit {
    coin(model, "1/2", Role::Stimulus)
}

/// Adds latches that start at 0, and whose next values `next` builds from their present ones.
pub(super) fn register(
    model: &mut Model,
    width: usize,
    next: impl FnOnce(&mut Model, &[Lit]) -> Vec<Lit>,
) -> Vec<Lit> {
    let now: Vec<Lit> = (0..width).map(|_| model.logic.input()).collect();
    let next = next(model, &now);
    model.latches.extend(now.iter().zip(next).map(|(&now, next)| Latch {
        now,
        next,
        reset: false,
    }));
    now
}

impl Tangle {
    /// With `tapped`, each wire is a tap. `model` may bring free inputs, which are in `wires`.
    pub fn new(dice: &mut Dice, given: usize, latches: usize, tapped: bool) -> Self {
        let mut model = Model::default();
        let mut wires: Vec<Lit> = (0..given + latches).map(|_| model.logic.input()).collect();
        let held = wires.clone();
        for _ in 0..if latches == 0 { 2 + dice.below(5) } else { 2 } {
            let table = |weights: [&str; 4]| Law::from_table(&weights.map(number));
            let law = match dice.below(8) {
                0 => table(["0.1", "0.2", "0.3", "0.4"]),
                1 => table(["0.9", "0", "0.03", "0.07"]),
                2 => Law::one_of(number("0.7"), ["0.1", "0", "0.2"].map(number)),
                3 => Law::coin(&number(["0.3", "0.05", "0.9", "1"][dice.below(4)])).unwrap(),
                _ => Law::coin(&Number::half()).unwrap(),
            };
            let role = if !tapped && dice.below(2) == 0 { Role::Noise } else { Role::Stimulus };
            wires.extend(model.draw(&Arc::new(law), role));
        }
        let logic = &mut model.logic;
        if tapped {
            wires.iter_mut().for_each(|wire| *wire = logic.tap(*wire));
        }
        for _ in 0..3 + dice.below(22) {
            let [a, b, c, d] = [(); 4].map(|()| dice.wire(&wires));
            let gate = match dice.below(8) {
                0 => a,
                1 => logic.xor(a, b),
                2 => logic.mux(a, b, c),
                3 => logic.all([a, b, c, d]),
                4 => {
                    let products = [logic.and(a, b), logic.and(a, c), logic.and(!b, d)];
                    logic.any(products)
                }
                _ => logic.and(a, b),
            };
            wires.push(if tapped { logic.tap(gate) } else { gate });
        }
        for &now in &held[given..] {
            model.latches.push(Latch { now, next: dice.wire(&wires), reset: dice.below(2) == 1 });
        }
        let outputs = (0..1 + dice.below(3)).map(|_| dice.wire(&wires)).collect();
        Self { model, wires, outputs }
    }

    /// Rows of up to three upsets, each of up to three taps.
    pub fn upsets(&self, dice: &mut Dice) -> Vec<Vec<Upset>> {
        let upset = |dice: &mut Dice| {
            let mut taps: Vec<Lit> =
                (0..1 + dice.below(3)).map(|_| self.wires[dice.below(self.wires.len())]).collect();
            taps.sort();
            taps.dedup();
            let effects = [Effect::Flip, Effect::Force(false), Effect::Force(true)];
            let hits = taps.into_iter().rev().map(|tap| (tap, effects[dice.below(3)])).collect();
            Upset::new(number(["1e-9", "3e-9", "1e-15"][dice.below(3)]), hits)
        };
        (0..1 + dice.below(6)).map(|_| (0..dice.below(4)).map(|_| upset(dice)).collect()).collect()
    }
}

/// Whether the majority of some noisy copies of a parity tree is wrong. Each copy has `gates` gates
/// that flip with probability `p`, and every flip reaches the copy's output.
pub(super) fn voted_parity(model: &mut Model, copies: usize, gates: usize, p: &str) -> Lit {
    let inputs: Vec<Lit> = (0..=gates).map(|_| fair(model)).collect();
    let ideal = model.logic.parity(inputs.iter().copied());
    let mut at_least = vec![Lit::FALSE; copies + 1];
    at_least[0] = Lit::TRUE;
    for _ in 0..copies {
        let copy = inputs[1..].iter().fold(inputs[0], |sum, &input| {
            let flip = coin(model, p, Role::Noise);
            model.logic.parity([sum, input, flip])
        });
        for count in (1..=copies).rev() {
            let reached = model.logic.and(at_least[count - 1], copy);
            at_least[count] = model.logic.or(at_least[count], reached);
        }
    }
    model.logic.xor(ideal, at_least[copies / 2 + 1])
}

/// The probability that one copy of [`voted_parity`] is wrong.
pub(super) fn odd_flips(gates: usize, p: f64) -> f64 {
    -(gates as f64 * (-2.0 * p).ln_1p()).exp_m1() / 2.0
}
