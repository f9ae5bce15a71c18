//! Proofs of fault tolerance, against trying every fault.

use super::{
    super::{ports::Ports, proof::Run},
    models::{Dice, coin, fair, register},
    oracle, problem,
};
use crate::{
    budget::Budget,
    engine::{Model, Moment, Role, Task},
    logic::Lit,
};

/// Whether a vote on three copies of a machine is wrong. The voter may be miswired or noisy, and a
/// copy may borrow a wire from another.
fn nearly_voted(dice: &mut Dice, model: &mut Model) -> Lit {
    let (x, y) = (fair(model), fair(model));
    let mut wires = Vec::new();
    for noisy in [false, true, true, true] {
        let flip = if noisy { coin(model, "1e-12", Role::Noise) } else { Lit::FALSE };
        let state = register(model, 1, |Model { logic, .. }, now| {
            let held = logic.and(now[0], y);
            vec![logic.parity([held, x, flip])]
        });
        wires.push(state[0]);
    }
    let mut ballot = |copy: usize| match dice.below(12) {
        0 => wires[1 + dice.below(3)],
        1 => {
            let flip = coin(model, "1e-12", Role::Noise);
            model.logic.xor(wires[copy], flip)
        }
        _ => wires[copy],
    };
    let [a, b, c] = [ballot(1), ballot(2), ballot(3)];
    let logic = &mut model.logic;
    let (both, either, differ) = (logic.and(a, b), logic.or(a, b), logic.xor(a, b));
    let broken_tie = logic.and(either, c);
    let voted = match dice.below(6) {
        0 => logic.mux(differ, c, a),
        1 => logic.mux(c, either, both),
        2 => logic.xor(differ, c),
        3 => broken_tie,
        _ => logic.or(both, broken_tie),
    };
    logic.xor(voted, wires[0])
}

#[test]
fn tolerance_is_proved_just_where_it_holds() {
    let (budget, mut proved) = (Budget::default(), 0);
    for seed in 0..100 {
        let mut model = Model::default();
        let bits = [nearly_voted(&mut Dice::new(seed), &mut model)];
        let ports = Ports::new(&model, bits, &[]);
        let run = Run::new(&model, &ports, &bits, 3);
        let tolerates = run.tolerates(1, &run.quiet(&budget).unwrap().unwrap(), &budget).unwrap();
        let task = Task::Each { bits: bits.into(), at: Moment::Cycle(2) };
        assert_eq!(tolerates, oracle::solve(&problem(model, task))[0] < 1e-18, "seed {seed}");
        proved += usize::from(tolerates);
    }
    assert!((20..80).contains(&proved), "{proved}");
}
