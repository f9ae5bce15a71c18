//! Machines under faults in every cycle, against closed forms.

use super::{
    adaptive, assert_near,
    coverage::assert_covers,
    fixed, is_cut_short,
    models::{coin, fair, register},
    problem, relative_half_width, sample_noting,
};
use crate::{
    engine::{Model, Moment, Role, Task},
    logic::Lit,
    num::Number,
};

/// A latch that a fault sets wrong, that is put right at the rate `heals`, and read at `reads`.
fn cell(p: &str, heals: &str, reads: &str) -> (Model, Lit) {
    let mut model = Model::default();
    let [heals, reads] = [heals, reads].map(|p| coin(&mut model, p, Role::Stimulus));
    let fault = coin(&mut model, p, Role::Noise);
    let wrong = register(&mut model, 1, |Model { logic, .. }, now| {
        let stays = logic.and(now[0], !heals);
        vec![logic.or(stays, fault)]
    });
    let shows = model.logic.and(wrong[0], reads);
    (model, shows)
}

/// The lifetime of a cell that is healed and read half of the time each.
fn lifetime_of_cell(p: f64) -> f64 {
    // From the wrong state it stays so with (1 + p)/4, and is healed unread with (1 − p)/4.
    let (stays, healed) = ((1.0 + p) / 4.0, (1.0 - p) / 4.0);
    ((1.0 - stays) / p + 1.0) / (1.0 - stays - healed)
}

/// Three copies of a bit that faults flip, and whether their majority is wrong. With `repair`, each
/// copy takes its next value from the majority.
fn voted(p: &str, repair: bool) -> (Model, Lit) {
    let (mut model, mut wrong) = (Model::default(), Lit::FALSE);
    let faults = [(); 3].map(|()| coin(&mut model, p, Role::Noise));
    register(&mut model, 3, |Model { logic, .. }, now| {
        let (both, either) = (logic.and(now[0], now[1]), logic.or(now[0], now[1]));
        wrong = logic.mux(now[2], either, both);
        (0..3).map(|copy| logic.xor(if repair { wrong } else { now[copy] }, faults[copy])).collect()
    });
    (model, wrong)
}

fn last((model, bit): (Model, Lit), task: impl Fn(Vec<Lit>) -> Task) -> (Number, Vec<String>) {
    let (mut answer, notes) = sample_noting(&problem(model, task(vec![bit])), &adaptive(0.01, 0));
    (answer.values.pop().unwrap(), notes)
}

fn lifetime(bits: Vec<Lit>) -> Task {
    Task::Lifetime { bits }
}

fn long_run(bits: Vec<Lit>) -> Task {
    Task::Each { bits, at: Moment::LongRun }
}

#[track_caller]
fn assert_precise((found, notes): (Number, Vec<String>), truth: f64) {
    assert_near(&found, truth, &notes);
    assert!(relative_half_width(&found) < 0.011 && notes.is_empty(), "{found}: {notes:?}");
}

#[test]
fn a_cell_is_estimated_at_any_fault_rate() {
    for text in ["0.1", "0.002", "1e-9", "1e-15"] {
        let (p, cell) = (text.parse::<f64>().unwrap(), || cell(text, "1/2", "1/2"));
        assert_precise(last(cell(), lifetime), lifetime_of_cell(p));
        assert_precise(last(cell(), long_run), p / (1.0 + p));
    }
}

#[test]
fn intervals_cover_the_truth() {
    let (model, bit) = cell("1/4", "1/2", "1/2");
    assert_covers(&problem(model.clone(), lifetime(vec![bit])), 0, lifetime_of_cell(0.25), None);
    assert_covers(&problem(model, long_run(vec![bit])), 0, 0.2, Some(8));
}

#[test]
fn a_run_too_long_to_simulate_is_estimated_from_single_strikes() {
    for cycles in [1e8, 1e12] {
        let any = |bits| Task::Any { bits, cycles: cycles as u64 };
        let truth = -(-cycles / lifetime_of_cell(1e-12)).exp_m1();
        assert_precise(last(cell("1e-12", "1/2", "1/2"), any), truth);
    }
    let any = |bits| Task::Any { bits, cycles: 1 << 45 };
    assert!(last(cell("1e-12", "1/2", "1/2"), any).0.low() > 1.0 - 1e-9);
}

#[test]
fn a_lifetime_without_state_is_geometric() {
    let mut model = Model::default();
    let (fault, shows) = (coin(&mut model, "1e-9", Role::Noise), fair(&mut model));
    let bit = model.logic.and(fault, shows);
    assert_precise(last((model.clone(), bit), lifetime), 2e9);
    assert_eq!(last((model, Lit::FALSE), lifetime).0.value(), f64::INFINITY);
}

#[test]
fn errors_that_wait_for_a_second_leave_a_bound() {
    // The first fault comes at the rate 3p, and a second at 2p unless the first is undone, at p.
    assert_near(&last(voted("1e-3", false), lifetime).0, 1e3, "simulated");
    let (found, notes) = last(voted("1e-12", false), lifetime);
    assert!((3e11..1e12).contains(&found.low()) && found.high() == f64::INFINITY, "{found}");
    assert!(is_cut_short(&found) && notes[0].contains("latent"), "{notes:?}");

    let (found, notes) = last(voted("1e-12", false), |bits| Task::Any { bits, cycles: 1 << 40 });
    assert!(found.low() == 0.0 && found.high() > 0.9 && is_cut_short(&found), "{found}: {notes:?}");
}

#[test]
fn a_failure_that_takes_two_faults_at_once_leaves_a_bound() {
    let (model, bit) = voted("1e-12", true);
    let (answer, notes) = sample_noting(&problem(model, lifetime(vec![bit])), &fixed(1 << 16, 0));
    let found = &answer.values[0];
    assert!((1e15..1e23).contains(&found.low()) && found.high() == f64::INFINITY, "{found}");
    assert!(notes.iter().any(|note| note.contains("lower bound")), "{notes:?}");
}

#[test]
fn faults_with_a_lasting_effect_decide_the_long_run() {
    // Single faults all die, but sooner or later two flip the majority, which then stays wrong.
    let (found, notes) = last(voted("1e-12", true), long_run);
    assert!(found.high() == 1.0 && notes[0].contains("lasting effect"), "{found}: {notes:?}");
    let (found, notes) = last(voted("1e-4", true), long_run);
    assert!(found.low() < 0.5 && found.high() == 1.0, "{found}: {notes:?}");
    let (model, bit) = voted("1e-4", false);
    let (answer, _) = sample_noting(&problem(model, long_run(vec![bit])), &adaptive(0.03, 0));
    assert_near(&answer.values[0], 0.5, "the warm-up outlasts the faults");
    assert!(answer.values[0].high() < 0.55);
}
