//! Running out of time, memory or work.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use super::{
    super::{enumeration_offer, kernel::Simd, offer},
    adaptive, assert_near, fixed, is_cut_short,
    models::{fair, register},
    problem, sample, sample_noting,
};
use crate::{
    budget::{Budget, Observer},
    diag::ErrorKind,
    engine::{Model, Moment, Problem, Sampling, Task, Watch},
    logic::Lit,
};

fn conjunction(inputs: usize) -> Problem {
    let mut model = Model::default();
    let inputs: Vec<Lit> = (0..inputs).map(|_| fair(&mut model)).collect();
    let bits = vec![model.logic.all(inputs)];
    problem(model, Task::Each { bits, at: Moment::LongRun })
}

#[test]
fn an_interrupted_run_reports_the_estimate_so_far() {
    struct Impatient(Arc<AtomicBool>);
    impl Observer for Impatient {
        fn note(&self, _: &str) {}

        fn progress(&self, _: &str, _: f64) {
            self.0.store(true, Relaxed);
        }
    }
    let flag = Arc::new(AtomicBool::new(false));
    let budget =
        Budget::default().with_cancel_flag(flag.clone()).with_observer(Arc::new(Impatient(flag)));
    let problem = conjunction(2);
    let run = || (offer(&problem, &fixed(1 << 60, 0), &budget).unwrap().run)(&budget);
    let found = &run().unwrap().values[0];
    assert_near(found, 0.25, "so far");
    assert!(is_cut_short(found) && found.samples() > 0);
    assert_eq!(run().unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn an_event_never_seen_gets_an_upper_bound() {
    let (answer, notes) = sample_noting(&conjunction(200), &adaptive(0.01, 0));
    let found = &answer.values[0];
    assert!(
        found.value() == 0.0 && found.high() > 0.0 && found.high() < 1e-7 && is_cut_short(found)
    );
    assert!(notes[0].contains("only a bound"), "{notes:?}");
}

#[test]
fn a_precision_out_of_reach_is_given_up_early() {
    let (answer, notes) = sample_noting(&conjunction(22), &adaptive(0.01, 0));
    let found = &answer.values[0];
    assert_near(found, 0.5f64.powi(22), "rare");
    assert!(is_cut_short(found) && notes[0].contains("would take about"), "{notes:?}");
    assert!(found.samples() <= 1 << 31, "the cap is 2^34 samples");
}

#[test]
fn any_number_of_samples_is_taken_exactly() {
    for samples in [1, 63, 512, 513, 4097] {
        let found = &sample(&conjunction(1), &fixed(samples, 0))[0];
        let ones = found.value() * samples as f64;
        assert!(found.samples() == samples && (ones - ones.round()).abs() < 1e-9);
        assert_near(found, 0.5, samples);
    }
}

#[test]
fn what_cannot_be_done_is_refused() {
    let budget = Budget::default();
    let refusal = |problem: &Problem| offer(problem, &fixed(1, 0), &budget).err().map(|e| e.kind());
    let mut model = Model::default();
    let bits = register(&mut model, 1, |_, now| vec![!now[0]]);
    let watch = Watch { outputs: bits.clone(), frames: None };
    let for_ever = problem(model.clone(), Task::Upsets { rows: Vec::new(), watch });
    let rough = Sampling { approximate_masks: true, ..fixed(1, 0) };
    let too_long = problem(model, Task::Any { bits, cycles: 1 << 50 });
    assert!(offer(&for_ever, &rough, &budget).is_err());
    let outcome = (offer(&too_long, &fixed(1, 0), &budget).unwrap().run)(&budget);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(refusal(&Problem { exact: true, ..conjunction(1) }), Some(ErrorKind::Unsupported));
    assert!(enumeration_offer(&too_long, &budget).is_err());
    assert!(enumeration_offer(&conjunction(60), &budget).is_err());
    assert!(Simd::capped("sse").is_err() && matches!(Simd::capped("portable"), Ok(Simd::Portable)));

    let (problem, tight) = (conjunction(200), Budget::default().with_memory(64));
    let error = (offer(&problem, &fixed(1, 0), &tight).unwrap().run)(&tight).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}
