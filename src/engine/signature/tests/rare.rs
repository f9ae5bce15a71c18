//! Faults that plain sampling would never see.

use std::sync::Arc;

use super::{
    adaptive, assert_near, fixed, is_cut_short,
    models::{coin, fair, number, odd_flips, register, voted_parity},
    oracle, problem, relative_half_width, sample, sample_noting,
};
use crate::{
    engine::{Law, Model, Moment, Role, Task},
    logic::Lit,
    num::Number,
};

fn error(model: Model, wrong: Lit, cycles: u64) -> Number {
    let problem = problem(model, Task::Any { bits: vec![wrong], cycles });
    let (answer, notes) = sample_noting(&problem, &adaptive(0.01, 0));
    assert_eq!(notes, [""; 0]);
    assert!((answer.values[0].value() + answer.values[1].value() - 1.0).abs() < 1e-12);
    answer.values[1].clone()
}

#[test]
fn precision_costs_the_same_at_any_probability() {
    for (copies, ways) in [(1, 1.0), (3, 3.0), (5, 10.0)] {
        for p in ["1e-6", "1e-12", "1e-18"] {
            let mut model = Model::default();
            let wrong = voted_parity(&mut model, copies, 12, p);
            let found = error(model, wrong, 1);
            let truth = ways * odd_flips(12, number(p).value()).powi(copies as i32 / 2 + 1);
            assert!((found.value() / truth - 1.0).abs() < 0.025, "{found} ≠ {truth}");
            assert!(relative_half_width(&found) <= 0.01 && found.samples() < 100_000, "{found}");
        }
    }
}

#[test]
fn votes_are_proved_in_machines_too_large_for_the_solver() {
    let mut model = Model::default();
    let inputs: Vec<Lit> = (0..300).map(|_| fair(&mut model)).collect();
    let [ideal, a, b, c] = ["0", "1e-12", "1e-12", "1e-12"].map(|p| {
        let flips: Vec<Lit> = inputs.iter().map(|_| coin(&mut model, p, Role::Noise)).collect();
        let noisy = inputs.iter().zip(flips).flat_map(|(&input, flip)| [input, flip]);
        let terms: Vec<Lit> = noisy.filter(|term| p != "0" || inputs.contains(term)).collect();
        let sum = model.logic.parity(terms);
        register(&mut model, 1, |_, _| vec![sum])[0]
    });
    let pairs = [(a, b), (a, c), (b, c)].map(|(x, y)| model.logic.and(x, y));
    let voted = model.logic.any(pairs);
    let wrong = model.logic.xor(voted, ideal);
    let problem = problem(model, Task::Any { bits: vec![wrong], cycles: 80 });
    let (answer, notes) = sample_noting(&problem, &fixed(20_000, 0));
    assert_near(&answer.values[1], 79.0 * 3.0 * odd_flips(300, 1e-12).powi(2), "80 cycles");
    assert!(relative_half_width(&answer.values[1]) < 0.2 && notes.is_empty());
}

#[test]
fn runs_with_more_faults_than_needed_count_too() {
    let mut model = Model::default();
    let wrong = voted_parity(&mut model, 3, 12, "0.02");
    let copy = odd_flips(12, 0.02);
    assert_near(&error(model, wrong, 1), 3.0 * copy.powi(2) - 2.0 * copy.powi(3), "triplicated");
}

#[test]
fn independent_cycles_need_no_simulation() {
    let mut model = Model::default();
    let (flip, shown) = (coin(&mut model, "1e-15", Role::Noise), fair(&mut model));
    let wrong = model.logic.and(flip, shown);
    assert_near(&error(model, wrong, 1_000_000_000_000), -(-5e-4f64).exp_m1(), "a wire");
}

#[test]
fn faults_are_spread_over_the_cycles_of_a_machine() {
    let mut model = Model::default();
    let (input, shown) = (fair(&mut model), fair(&mut model));
    let [ideal, noisy] = ["0", "1e-12"].map(|p| {
        let flip = coin(&mut model, p, Role::Noise);
        register(&mut model, 2, |model, now| {
            vec![model.logic.parity([now[0], input, flip]), now[0]]
        })[1]
    });
    let differs = model.logic.xor(ideal, noisy);
    let wrong = model.logic.and(differs, shown);
    let truth =
        oracle::solve(&problem(model.clone(), Task::Any { bits: vec![wrong], cycles: 6 }))[1];
    let found = error(model, wrong, 6);
    assert_near(&found, truth, "an accumulator");
    assert!(relative_half_width(&found) <= 0.01);
}

#[test]
fn events_that_exclude_each_other_never_defeat_a_vote() {
    let mut model = Model::default();
    let law = Law::one_of(number("0.999997"), vec![number("1e-6"); 3]);
    let flips = model.draw(&Arc::new(law), Role::Noise);
    let [either, both] = [model.logic.or(flips[1], flips[2]), model.logic.and(flips[1], flips[2])];
    let wrong = model.logic.mux(flips[0], either, both);
    assert_eq!(error(model, wrong, 1), 0.0.into());
}

#[test]
fn a_failure_too_rare_to_see_stays_inside_the_interval() {
    let mut model = Model::default();
    let voted = voted_parity(&mut model, 3, 4, "1e-15");
    let mut needle: Vec<Lit> = (0..30).map(|_| fair(&mut model)).collect();
    needle.push(coin(&mut model, "1e-15", Role::Noise));
    let bits = vec![voted, model.logic.all(needle)];
    let problem = problem(model, Task::Any { bits, cycles: 1 });
    let (answer, notes) = sample_noting(&problem, &adaptive(0.01, 0));
    let found = &answer.values[1];
    assert!(found.low() > 0.0 && found.high() > 1e-15 / 2f64.powi(30) && is_cut_short(found));
    assert!(notes[0].contains("none was proved impossible"), "{notes:?}");
}

#[test]
fn a_column_of_error_bits_is_conditioned_too() {
    let mut model = Model::default();
    let bits =
        vec![voted_parity(&mut model, 1, 3, "1e-12"), voted_parity(&mut model, 1, 9, "1e-12")];
    let found =
        sample(&problem(model, Task::Each { bits, at: Moment::LongRun }), &fixed(10_000, 0));
    assert_near(&found[0], 3e-12, "three gates");
    assert!(relative_half_width(&found[1]) < 0.02 && found[1].samples() == 10_000);
}

#[test]
fn a_column_of_fidelities_is_precise_on_its_largest_error() {
    for p in ["1e-9", "0.001"] {
        let mut model = Model::default();
        let (wrong, shown) = (voted_parity(&mut model, 1, 10, p), fair(&mut model));
        // This fault strikes so often that no run is left out.
        let loud = coin(&mut model, if p == "0.001" { "0.9" } else { p }, Role::Noise);
        let seldom = [(); 9].map(|()| fair(&mut model));
        let logic = &mut model.logic;
        let bits = vec![!logic.and(wrong, shown), !logic.all(seldom.into_iter().chain([loud]))];
        let problem = problem(model, Task::Each { bits, at: Moment::Cycle(0) });
        let error = Number::ONE.minus(&sample(&problem, &adaptive(0.01, 0))[0]).unwrap();
        assert_near(&error, odd_flips(10, p.parse().unwrap()) / 2.0, p);
        assert!(relative_half_width(&error) < 0.0101, "{error}");
    }
}
