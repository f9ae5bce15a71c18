//! Every task, on random models.

use rayon::ThreadPoolBuilder;

use super::{
    super::{enumerate, kernel::Simd},
    adaptive, assert_near, fixed,
    models::{Dice, Tangle, coin, fair},
    oracle, problem, sample, sample_noting, sample_on,
};
use crate::{
    budget::Budget,
    engine::{Model, Moment, Problem, Role, Sampling, Task, Watch},
    logic::Lit,
    num::{Method, Number},
};

/// One problem of each kind but `States`.
fn problems(seed: u64, latches: usize) -> Vec<Problem> {
    let dice = &mut Dice::new(seed);
    let at = [Moment::Cycle(0), Moment::Cycle(3), Moment::LongRun][dice.below(3)];
    let (plain, tapped) =
        (Tangle::new(dice, 0, latches, false), Tangle::new(dice, 0, latches, true));
    let given = dice.below(3);
    let open = Tangle::new(dice, given, latches, false);
    let watch = Watch { outputs: tapped.outputs.clone(), frames: Some(1 + dice.below(4) as u64) };
    let rows = tapped.upsets(dice);
    vec![
        problem(plain.model.clone(), Task::Each { bits: plain.wires, at }),
        problem(plain.model, Task::Any { bits: plain.outputs, cycles: dice.below(4) as u64 }),
        problem(
            open.model,
            Task::Joint { given: open.wires[..given].into(), bits: open.outputs, at },
        ),
        problem(tapped.model.clone(), Task::Upsets { rows, watch: watch.clone() }),
        problem(tapped.model, Task::Testability { taps: tapped.wires, watch }),
    ]
}

fn enumerated(problem: &Problem, simd: Simd) -> Vec<Number> {
    let budget = Budget::default();
    (enumerate::offer(problem, &budget, simd).unwrap().run)(&budget).unwrap().values
}

#[test]
fn sampling_agrees_with_brute_force() {
    for seed in 0..150 {
        for (kind, problem) in problems(seed, seed as usize % 5).iter().enumerate() {
            let (found, truth) = (sample(problem, &fixed(6001, seed)), oracle::solve(problem));
            assert_eq!(found.len(), truth.len());
            for (index, (found, truth)) in found.iter().zip(truth).enumerate() {
                assert_near(found, truth, (seed, kind, index));
                assert!([0, 6001].contains(&found.samples()));
            }
        }
    }
}

#[test]
fn sampled_states_agree_with_brute_force() {
    for seed in 0..40 {
        let model = Tangle::new(&mut Dice::new(seed), 0, seed as usize % 5, false).model;
        let problem = problem(model, Task::States);
        let (answer, truth) =
            (sample_noting(&problem, &fixed(5000, seed)).0, oracle::solve(&problem));
        for (state, share) in answer.states.iter().zip(&answer.values) {
            assert_near(share, truth[state.iter_ones().map(|bit| 1 << bit).sum::<usize>()], seed);
        }
        assert!((answer.values.iter().map(Number::value).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn enumeration_agrees_with_brute_force() {
    let paths: Vec<Simd> = Simd::available().collect();
    for seed in 0..150 {
        for (kind, mut problem) in problems(seed, 0).into_iter().enumerate() {
            problem.exact = seed % 2 == 0;
            let found = enumerated(&problem, paths[seed as usize % paths.len()]);
            let truth = oracle::solve(&problem);
            assert_eq!(found.len(), truth.len());
            for (index, (found, truth)) in found.iter().zip(truth).enumerate() {
                assert_near(found, truth, (seed, kind, index));
                assert_eq!(
                    found.method(),
                    if problem.exact { Method::Exact } else { Method::Float }
                );
            }
        }
    }
}

#[test]
fn enumeration_spans_many_batches_and_keeps_symbols() {
    let mut model = Model::default();
    let inputs: Vec<Lit> = (0..14).map(|_| fair(&mut model)).collect();
    let p = Number::symbol("p");
    let law = crate::engine::Law::coin(&p).unwrap().into();
    let flips: Vec<Lit> = (0..3).map(|_| model.draw(&law, Role::Noise)[0]).collect();
    let bits = vec![model.logic.all(inputs), model.logic.parity(flips)];
    let problem = Problem { model, task: Task::Each { bits, at: Moment::LongRun }, exact: true };
    let found = enumerated(&problem, Simd::chosen().unwrap());
    assert_eq!(format!("{:#}, {}", found[0], found[1]), "1/16384, 3*p - 6*p^2 + 4*p^3");
}

#[test]
fn one_seed_gives_one_answer_on_any_threads_and_instructions() {
    let pools =
        [1, 2, 5].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for seed in 0..6 {
        for problem in problems(seed, seed as usize % 3) {
            let sampling = match problem.task {
                Task::Testability { .. } => adaptive(0.01, seed),
                _ => fixed(20_001, seed),
            };
            let answer = |simd| sample_on(simd, &problem, &sampling).0.values;
            let first = answer(Simd::Portable);
            for (simd, pool) in Simd::available().cycle().zip(pools.iter().rev()) {
                assert_eq!(pool.install(|| answer(simd)), first, "seed {seed}, {simd:?}");
            }
        }
    }
}

#[test]
fn coins_of_every_bias_are_true_and_independent() {
    let biases = ["1e-18", "1e-5", "0.001", "0.05", "1/3", "0.5", "0.625", "0.999", "1"];
    let mut model = Model::default();
    let mut bits: Vec<Lit> = biases.iter().map(|p| coin(&mut model, p, Role::Stimulus)).collect();
    let mut truth: Vec<f64> = biases.iter().map(|p| super::models::number(p).value()).collect();
    for index in 1..biases.len() {
        bits.push(model.logic.and(bits[index - 1], bits[index]));
        truth.push(truth[index - 1] * truth[index]);
    }
    let problem = problem(model, Task::Each { bits, at: Moment::LongRun });
    let found = sample(&problem, &fixed(20_000_000, 1));
    found.iter().zip(truth).for_each(|(found, truth)| assert_near(found, truth, "coins"));
}

#[test]
fn approximate_masks_join_branches_by_or() {
    // The two branches of `stem` cancel, which only exact masks can tell.
    let mut model = Model::default();
    let [a, b] = [(); 2].map(|()| fair(&mut model));
    let logic = &mut model.logic;
    let (stem, side) = (logic.tap(a), logic.tap(b));
    let (left, right) = (logic.tap(stem), logic.tap(!stem));
    let joined = logic.xor(left, right);
    let joined = logic.tap(joined);
    let output = logic.and(joined, side);
    let watch = Watch { outputs: vec![logic.tap(output)], frames: Some(1) };
    let problem = problem(model, Task::Testability { taps: vec![stem, left], watch });
    let exact = sample(&problem, &fixed(4096, 0));
    let rough = sample(&problem, &Sampling { approximate_masks: true, ..fixed(4096, 0) });
    assert_eq!((exact[3].value(), rough[3].value()), (0.0, exact[7].value()));
    assert_eq!((rough[0].method(), rough[3].method()), (Method::Sampled, Method::Heuristic));
}

#[test]
fn approximate_masks_are_exact_along_a_pipeline() {
    let mut model = Model::default();
    let mut taps = vec![fair(&mut model)];
    taps[0] = model.logic.tap(taps[0]);
    for stage in 0..3 {
        let gate = fair(&mut model);
        let gated = model.logic.and(taps[stage], gate);
        let now = super::models::register(&mut model, 1, |model, _| vec![model.logic.tap(gated)]);
        taps.push(model.logic.tap(now[0]));
    }
    let watch = Watch { outputs: vec![taps[3]], frames: Some(5) };
    let problem = problem(model, Task::Testability { taps, watch });
    let rough = sample(&problem, &Sampling { approximate_masks: true, ..fixed(4096, 0) });
    (0..4).for_each(|tap| assert_near(&rough[4 * tap + 3], 0.5f64.powi(3 - tap as i32), tap));
}
