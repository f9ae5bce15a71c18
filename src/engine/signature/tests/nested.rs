//! Upsets that are followed until they show or die.

use rayon::ThreadPoolBuilder;

use super::{
    super::kernel::Simd,
    adaptive, assert_near,
    coverage::assert_covers,
    fixed, is_cut_short,
    models::{Dice, Tangle, coin, fair, register},
    oracle, problem, sample, sample_noting, sample_on,
};
use crate::{
    engine::{Effect, Model, Problem, Role, Task, Upset, Watch},
    logic::Lit,
    num::Number,
};

fn flip(tap: Lit) -> Upset {
    Upset::new(Number::ONE, vec![(tap, Effect::Flip)])
}

fn for_ever(model: Model, taps: &[Lit], output: Lit) -> Problem {
    let rows = taps.iter().map(|&tap| vec![flip(tap)]).collect();
    problem(model, Task::Upsets { rows, watch: Watch { outputs: vec![output], frames: None } })
}

fn problems(seed: u64) -> [Problem; 5] {
    let dice = &mut Dice::new(seed);
    let tangle = Tangle::new(dice, 0, 1 + seed as usize % 3, true);
    let (rows, Tangle { model, wires, outputs }) = (tangle.upsets(dice), tangle);
    let watch = |frames| Watch { outputs: outputs.clone(), frames };
    let mut upsets = [rows.concat(), vec![flip(wires[0])]].concat();
    let total = Number::sum(upsets.iter().map(|upset| &upset.rate)).unwrap();
    upsets.iter_mut().for_each(|upset| upset.rate = upset.rate.over(&total).unwrap());
    [
        Task::Upsets { rows: rows.clone(), watch: watch(None) },
        Task::Upsets { rows, watch: watch(Some(40)) },
        Task::Testability { taps: wires, watch: watch(None) },
        Task::Latency { upsets: upsets.clone(), outputs: outputs.clone() },
        Task::Persistence { upsets, outputs: outputs.clone(), frames: 12 },
    ]
    .map(|task| problem(model.clone(), task))
}

/// A latch that takes a fair bit at the rate `writes`, and is read at the rate `reads`.
fn cell(model: &mut Model, writes: &str, reads: &str) -> (Lit, Lit) {
    let [writes, reads] = [writes, reads].map(|p| coin(model, p, Role::Stimulus));
    let (data, mut tap) = (fair(model), Lit::FALSE);
    register(model, 1, |model, now| {
        tap = model.logic.tap(now[0]);
        vec![model.logic.mux(writes, data, tap)]
    });
    (tap, model.logic.and(tap, reads))
}

#[test]
fn every_task_agrees_with_brute_force() {
    for seed in 0..24 {
        for (kind, problem) in problems(seed).iter().enumerate() {
            let (found, truth) = (sample(problem, &fixed(5001, seed)), oracle::solve(problem));
            assert_eq!(found.len(), truth.len());
            for (index, (found, truth)) in found.iter().zip(truth).enumerate() {
                // A latency has no value where nothing shows.
                if found.value().is_finite() {
                    assert_near(
                        found,
                        if truth < 1e-25 { 0.0 } else { truth },
                        (seed, kind, index),
                    );
                }
            }
        }
    }
}

#[test]
fn one_seed_gives_one_answer_on_any_threads_and_instructions() {
    let pools = [1, 2, 5].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build());
    for (seed, problem) in (4..6).flat_map(|seed| problems(seed).map(|problem| (seed, problem))) {
        let answer = |simd| sample_on(simd, &problem, &fixed(5001, seed)).0.values;
        let first = answer(Simd::Portable);
        for (simd, pool) in Simd::available().cycle().zip(pools.iter().flatten()) {
            assert_eq!(pool.install(|| answer(simd)), first, "seed {seed}, {simd:?}");
        }
    }
}

#[test]
fn intervals_cover_the_truth() {
    let mut model = Model::default();
    let (tap, output) = cell(&mut model, "1/4", "1/4");
    let (other, also) = cell(&mut model, "1/2", "1/4");
    let output = model.logic.xor(output, also);
    // In each cycle the error is read with 1/4, and else stays with 3/4.
    let (seen, cycles) = (0.25 / (1.0 - 0.75 * 0.75), 1.0 / (1.0 - 0.75 * 0.75));
    let total = for_ever(model.clone(), &[tap, other], output);
    assert_covers(&total, 2, seen + 0.25 / (1.0 - 0.75 * 0.5), Some(0));
    let (upsets, outputs) = (vec![flip(tap)], vec![output]);
    let latency = Task::Latency { upsets: upsets.clone(), outputs: outputs.clone() };
    assert_covers(&problem(model.clone(), latency), 1, cycles, Some(0));
    let persistence = problem(model, Task::Persistence { upsets, outputs, frames: 2 });
    assert_covers(&persistence, 4, 0.75f64.powi(4), Some(0));
}

#[test]
fn a_long_lived_error_is_followed_to_its_end() {
    let mut model = Model::default();
    let (tap, output) = cell(&mut model, "1/1024", "1/1024");
    let (answer, notes) = sample_noting(&for_ever(model, &[tap], output), &fixed(8192, 0));
    assert_near(&answer.values[0], 1024.0 / 2047.0, "read or written first");
    assert!(answer.values[0].high() < 0.53 && notes.is_empty(), "{notes:?}");
}

#[test]
fn an_error_that_can_no_longer_be_read_is_acquitted() {
    let mut model = Model::default();
    let (tap, read) = cell(&mut model, "0", "1/2");
    let locks = coin(&mut model, "0.3", Role::Stimulus);
    let choose =
        |model: &mut Model, now: &[Lit]| vec![Lit::TRUE, model.logic.mux(now[0], now[1], locks)];
    let locked = register(&mut model, 2, choose)[1];
    model.latches[0].next = tap;
    let output = model.logic.and(read, !locked);
    let (answer, notes) = sample_noting(&for_ever(model, &[tap], output), &adaptive(0.01, 0));
    assert_near(&answer.values[0], 0.7, "unlocked");
    assert!(answer.values[0].high() < 0.72 && notes.is_empty(), "{notes:?}");
}

#[test]
fn an_error_that_stays_latent_widens_the_interval() {
    let mut model = Model::default();
    let (tap, output) = cell(&mut model, "0", "1e-12");
    let (answer, notes) =
        sample_noting(&for_ever(model.clone(), &[tap], output), &adaptive(0.01, 0));
    let found = &answer.values[0];
    assert!(found.value() == 0.0 && found.high() == 1.0 && is_cut_short(found), "{found}");
    assert!(notes[0].contains("still latent"), "{notes:?}");
    let latency = Task::Latency { upsets: vec![flip(tap)], outputs: vec![output] };
    assert_eq!(sample(&problem(model, latency), &fixed(512, 0))[1].high(), f64::INFINITY);
}
