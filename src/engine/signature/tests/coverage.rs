//! Over many seeds, intervals cover the truth about 95% of the time.

use super::{
    adaptive, fixed,
    models::{Dice, Tangle, coin, fair, number, odd_flips, register, voted_parity},
    oracle, problem, sample,
};
use crate::{
    engine::{Effect, Model, Moment, Problem, Role, Sampling, Task, Upset, Watch},
    logic::Lit,
};

const SEEDS: u64 = 1000;

/// Checks one value, with a fixed number of samples and with the stopping rule.
#[track_caller]
pub(super) fn assert_covers(problem: &Problem, index: usize, truth: f64, warmup: Option<u64>) {
    for rule in [|seed| fixed(2048, seed), |seed| adaptive(0.03, seed)] {
        let covers = |&seed: &u64| {
            let found = &sample(problem, &Sampling { warmup, ..rule(seed) })[index];
            found.low() <= truth && truth <= found.high()
        };
        let covered = (0..SEEDS).filter(covers).count();
        println!("{covered} of {SEEDS} with {:?} samples", rule(0).samples);
        assert!((930..=990).contains(&covered), "{covered} of {SEEDS}");
    }
}

fn tapped() -> (Tangle, Watch) {
    let tangle = Tangle::new(&mut Dice::new(11), 0, 0, true);
    let watch = Watch { outputs: tangle.outputs.clone(), frames: Some(1) };
    (tangle, watch)
}

fn total_of(rate: impl Fn(usize) -> String) -> Problem {
    let (Tangle { model, wires, .. }, watch) = tapped();
    let upset = |(index, &tap)| Upset::new(number(&rate(index)), vec![(tap, Effect::Flip)]);
    let rows = wires.iter().enumerate().map(|site| vec![upset(site)]).collect();
    problem(model, Task::Upsets { rows, watch })
}

#[test]
fn a_common_event() {
    let mut model = Model::default();
    let bits = vec![voted_parity(&mut model, 1, 30, "0.05")];
    assert_covers(&problem(model, Task::Any { bits, cycles: 1 }), 1, odd_flips(30, 0.05), None);
}

#[test]
fn a_rare_fault() {
    let mut model = Model::default();
    let (wrong, shown) = (voted_parity(&mut model, 1, 10, "1e-12"), fair(&mut model));
    let bits = vec![model.logic.and(wrong, shown)];
    assert_covers(
        &problem(model, Task::Any { bits, cycles: 1 }),
        1,
        odd_flips(10, 1e-12) / 2.0,
        None,
    );
}

#[test]
fn an_event_seen_a_few_times() {
    let mut model = Model::default();
    let bits = vec![coin(&mut model, "0.002", Role::Stimulus)];
    assert_covers(&problem(model, Task::Each { bits, at: Moment::LongRun }), 0, 0.002, None);
}

#[test]
fn a_total_of_upsets() {
    for problem in [total_of(|_| "1e-9".into()), total_of(|site| format!("1e-{}", 9 + site % 7))] {
        let truth = oracle::solve(&problem);
        assert_covers(&problem, truth.len() - 1, truth[truth.len() - 1], None);
    }
}

#[test]
fn a_cell_of_a_table() {
    let (Tangle { model, wires, .. }, watch) = tapped();
    let problem = problem(model, Task::Testability { taps: wires, watch });
    let truth = oracle::solve(&problem);
    let cell =
        (3..truth.len()).step_by(4).find(|&cell| (0.05..0.95).contains(&truth[cell])).unwrap();
    assert_covers(&problem, cell, truth[cell], None);
}

#[test]
fn the_long_run_of_a_periodic_machine() {
    let mut model = Model::default();
    let ring = |model: &mut Model, now: &[Lit]| vec![model.logic.and(!now[0], !now[1]), now[0]];
    let bits = register(&mut model, 2, ring)[..1].to_vec();
    assert_covers(&problem(model, Task::Each { bits, at: Moment::LongRun }), 0, 1.0 / 3.0, Some(0));
}
