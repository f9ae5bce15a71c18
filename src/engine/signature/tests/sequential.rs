//! The long run of machines that are slow or periodic.

use super::{
    super::{kernel::Simd, long_run::Course, machine::Machine, ports::Ports, rounds::Job},
    assert_near, fixed,
    models::{coin, fair, register},
    problem, sample, sample_noting,
};
use crate::{
    budget::Budget,
    engine::{Model, Moment, Problem, Recording, Role, Sampling, Task, snapshots},
    logic::{Lit, Random},
};

/// A counter that starts again after `period` cycles; asks for its bits, and whether it is 0.
fn counter(width: usize, period: u64) -> Problem {
    let mut model = Model::default();
    let mut bits = register(&mut model, width, |Model { logic, .. }, now| {
        let last = now.iter().enumerate().map(|(i, bit)| bit.invert_if((period - 1) >> i & 1 == 0));
        let (wraps, mut carry) = (logic.all(last), Lit::TRUE);
        let next = |&bit: &Lit| {
            let sum = logic.xor(bit, carry);
            carry = logic.and(bit, carry);
            logic.and(sum, !wraps)
        };
        now.iter().map(next).collect()
    });
    bits.push(!model.logic.any(bits.clone()));
    problem(model, Task::Each { bits, at: Moment::LongRun })
}

fn trap(p: &str, role: Role) -> Problem {
    let mut model = Model::default();
    let falls = coin(&mut model, p, role);
    let bits = register(&mut model, 1, |model, now| vec![model.logic.or(now[0], falls)]);
    problem(model, Task::Each { bits, at: Moment::LongRun })
}

#[test]
fn periods_are_averaged() {
    for period in [2, 3, 7, 10, 60, 256, 365] {
        let (answer, notes) = sample_noting(&counter(9, period), &fixed(20_000, period));
        for (bit, found) in answer.values[..9].iter().enumerate() {
            let ones = (0..period).filter(|count| count >> bit & 1 == 1).count();
            assert_near(found, ones as f64 / period as f64, (period, bit));
        }
        assert_near(&answer.values[9], 1.0 / period as f64, period);
        assert_eq!(notes, [""; 0]);
    }
}

#[test]
fn the_warm_up_outlasts_a_slow_transient() {
    assert_near(&sample(&trap("1/2000", Role::Stimulus), &fixed(4096, 0))[0], 1.0, "a trap");
}

#[test]
fn a_given_warm_up_is_kept() {
    let after = |warmup| Sampling { warmup: Some(warmup), ..fixed(4096, 0) };
    let share = |warmup| sample(&trap("1/2000", Role::Stimulus), &after(warmup))[0].value();
    assert!(share(0) < 0.05 && (0.6..0.7).contains(&share(2000)));
}

#[test]
fn drift_past_the_cap_is_noted() {
    let notes = sample_noting(&counter(40, 1 << 40), &fixed(512, 0)).1;
    assert!(notes[0].contains("still drifts"), "{notes:?}");
}

#[test]
fn faults_too_rare_for_the_warm_up_are_noted() {
    let (answer, notes) = sample_noting(&trap("1e-12", Role::Noise), &fixed(512, 0));
    assert_eq!(answer.values[0].high(), 1.0);
    assert!(notes[0].contains("lasting effect"), "{notes:?}");
}

#[test]
fn closed_classes_are_weighed_by_the_chance_of_entering_them() {
    let mut model = Model::default();
    let first = coin(&mut model, "0.3", Role::Stimulus);
    let choose =
        |model: &mut Model, now: &[Lit]| vec![Lit::TRUE, model.logic.mux(now[0], now[1], first)];
    let bits = register(&mut model, 2, choose);
    let problem = problem(model, Task::Each { bits, at: Moment::LongRun });
    let (answer, notes) = sample_noting(&problem, &fixed(20_000, 0));
    assert_near(&answer.values[1], 0.3, "the chosen class");
    assert_eq!(notes, [""; 0]);
}

/// A fair bit that is drawn afresh at the rate `p`.
fn memory(p: &str) -> Course {
    let mut model = Model::default();
    let (fresh, redraws) = (fair(&mut model), coin(&mut model, p, Role::Stimulus));
    let bits = register(&mut model, 2, |Model { logic, .. }, now| {
        let redraws = logic.or(redraws, !now[1]);
        vec![logic.mux(redraws, fresh, now[0]), Lit::TRUE]
    });
    let (simd, sampling, budget) = (Simd::chosen().unwrap(), fixed(512, 0), Budget::default());
    let machine = Machine::new(&model, Ports::new(&model, bits, &[]), false, simd);
    Course::to(Moment::LongRun, &machine, &[], &Job { sampling: &sampling, budget: &budget, simd })
        .unwrap()
}

#[test]
fn the_warm_up_outlasts_slow_mixing_even_without_drift() {
    let [quick, slow, frozen] = ["0.5", "0.01", "0"].map(memory);
    assert!(quick.mixed && slow.mixed && !frozen.mixed);
    assert!(!quick.drifts && !slow.drifts && !frozen.drifts);
    assert!(quick.timing.wait <= 64 && slow.timing.wait >= 256, "{:?}", slow.timing);
}

/// Asks for 70 columns of a random table, some inverted, as a counter runs through its rows.
fn played(rows: usize, at: Moment) -> Problem {
    let width = rows.next_power_of_two().ilog2() as usize;
    let mut model = counter(width, rows as u64).model;
    let counter = Vec::from_iter(model.latches.iter().map(|latch| latch.now));
    let (index, mut random) = (Vec::from_iter(counter.iter().copied().rev()), Random::new(1));
    let groups = [0, 1].map(|_| Vec::from_iter((0..rows).map(|_| random.biased(0.3))));
    let column = |place: usize| {
        let cell = |row: usize| groups[place / 64][row.min(rows - 1)] >> (place % 64) & 1 == 1;
        model.logic.select(&index, (0..1 << width).map(cell).map(Lit::constant).collect())
    };
    let columns = Vec::from_iter((0..70).map(column));
    let bits = [&columns[1..], &[model.logic.xor(columns[3], columns[69])]].concat();
    model.period = rows as u64;
    model.recording = Some(Recording { counter, columns, groups: groups.into() });
    problem(model, Task::Each { bits, at })
}

#[test]
fn a_recording_that_is_looked_up_gives_the_samples_that_its_gates_do() {
    let sampling = Sampling { warmup: Some(3), ..fixed(1300, 1) };
    for at in [Moment::Cycle(0), Moment::Cycle(777), Moment::LongRun] {
        let mut problem = played(400, at);
        assert_eq!(super::super::cone(&problem).played.len(), 69);
        let looked_up = sample(&problem, &sampling);
        let snapshots = |model: &Model| {
            let bits = Vec::from_iter(model.recording.iter().flat_map(|it| it.columns.clone()));
            let plain = Model { recording: None, ..model.clone() };
            [model, &plain]
                .map(|it| snapshots(it, &bits, 9, &sampling, &Budget::default()).unwrap())
        };
        let [with, without] = snapshots(&problem.model);
        assert_eq!(with, without);
        problem.model.recording = None;
        assert_eq!(looked_up, sample(&problem, &sampling), "{at:?}");
    }
}
