//! Memory limits and cancellation hold in every engine.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use ptml::{Budget, Circuit, Engine, ErrorKind, Interpreter, Observer, Options, Result};

use super::{ENGINES, options::CIRCUITS, quiet_budget};

/// Circuits that are quick to build, and dear to ask about.
const LARGE: &str = "
    use arith
    circuit mixer(n)(x[n]) -> (y) {
      reg r[n] = 0
      for i in 0..n { next r[i] = r[i] xor (x[i] and r[(i + 1) % n]) xor x[(i + 5) % n] }
      y = r[0] and x[0] and x[1]
    }
    let product = faulty(multiplier(12), 0.01)
    let upset = multiplier(12) with tsa(gates, p: 1e-9)
    let pulses = {timing: timing(period: 9 * ns, setup: 20 * ps, hold: 10 * ps, delay: 40 * ps), widths: 90 * ps}";

fn run(budget: Budget, query: &str) -> Result<String> {
    let mut interpreter = Interpreter::new();
    interpreter.eval(LARGE).unwrap_or_else(|error| panic!("{}", error.report(false)));
    interpreter.with_budget(budget).eval(query).map(|value| value.to_string())
}

#[test]
fn each_engine_refuses_what_does_not_fit() {
    let cases = [
        (1 << 22, "error(product, engine: 'add')", "its diagrams"),
        (1 << 18, "error(product, engine: 'add')", "its factors"),
        (1 << 18, "error(product, engine: 'dense')", "its factors"),
        (1 << 18, "error(faulty(mixer(8), 0.01), cycles: 1000, engine: 'dense')", "its cycles"),
        (1 << 14, "error(product, samples: 1000)", "simulation"),
        (1 << 14, "ser(upset, samples: 1000)", "simulation"),
        (1 << 14, "ser(upset, timing: pulses.timing, widths: pulses.widths, samples: 1000)", ""),
        (1 << 14, "susceptibility(mixer(200), samples: 1000)", ""),
        (1 << 20, "steady(mixer(14), engine: 'markov')", ""),
        (1 << 20, "susceptibility(mixer(8), engine: 'markov')", ""),
        (1 << 10, "testability(mixer(200), engine: 'epp')", ""),
        (1 << 10, "testability(mixer(200), engine: 'acsem')", ""),
    ];
    for (bytes, query, what) in cases {
        let error = run(quiet_budget().with_memory(bytes), query).expect_err(query);
        let report = error.report(false);
        assert_eq!(error.kind(), ErrorKind::Limit, "{query}: {report}");
        assert!(report.contains(&format!("{what} would need")), "{query}: {report}");
    }
}

#[test]
fn each_vector_and_each_section_keeps_to_the_memory() {
    for options in ["engine: 'hybrid', samples: 8", "engine: 'hierarchical'"] {
        let query = &format!("error(faulty(adder(16), 0.01), {options})");
        assert!(run(quiet_budget(), query).is_ok());
        assert_eq!(
            run(quiet_budget().with_memory(1 << 10), query).unwrap_err().kind(),
            ErrorKind::Limit
        );
    }
}

#[test]
fn tables_that_do_not_fit_are_sliced() {
    let query = "error(faulty(multiplier(5), 0.01), engine: 'dense')";
    let little = || quiet_budget().with_memory(2 << 20);
    assert_eq!(run(little(), &format!("explain({query}).sizes.slices > 1")).unwrap(), "true");
    assert_eq!(run(little(), query).unwrap(), run(quiet_budget(), query).unwrap());
}

#[test]
fn less_memory_gives_the_same_answer() {
    for query in [
        "error(faulty(multiplier(4), 0.01), engine: 'dense')",
        "error(product, samples: 20_000)",
        "ser(upset, samples: 20_000).total",
    ] {
        let [scarce, ample] =
            [1 << 20, 1 << 30].map(|bytes| run(quiet_budget().with_memory(bytes), query).unwrap());
        assert_eq!(scarce, ample, "{query}");
    }
}

/// Cancels the work at its first sign of progress.
struct Impatient(Arc<AtomicBool>);

impl Observer for Impatient {
    fn note(&self, _: &str) {}

    fn progress(&self, _: &str, _: f64) {
        self.0.store(true, Relaxed);
    }
}

/// None of these would end in a day.
#[test]
fn work_that_is_under_way_can_be_cancelled() {
    for query in [
        "error(product, samples: 1e15)",
        "ser(upset, samples: 1e15).total",
        "ser(upset, timing: pulses.timing, widths: pulses.widths, samples: 1e15).total",
        "susceptibility(mixer(8), samples: 1e15).susceptibility",
        "mttf(faulty(mixer(8), 0.01), samples: 1e15)",
        "signals(multiplier(21), engine: 'signature', precision: 0, operations: 1e20)",
        "error(faulty(adder(2), 0.01), engine: 'hybrid', samples: 1e15)",
    ] {
        let flag = Arc::new(AtomicBool::new(false));
        let budget = Budget::default().with_observer(Arc::new(Impatient(flag.clone())));
        match run(budget.with_cancel_flag(flag), query) {
            Ok(result) => assert!(result.contains("cut short"), "{query}: {result}"),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Interrupted, "{query}: {error:?}"),
        }
    }
}

/// It must not pass for a refusal, after which another engine would have its turn.
#[test]
fn each_engine_reports_a_cancellation_as_such() {
    let circuits = ["logic", "machine"].map(|name| format!("{CIRCUITS}; struck({name}, 1/32)"));
    let circuits = circuits.map(|code| code.parse::<Circuit>().unwrap());
    let queries: [fn(&Circuit, &Options) -> Result<()>; 3] = [
        |c, options| ptml::error(c, options).map(drop),
        |c, options| ptml::ser(c, options).map(drop),
        |c, options| ptml::susceptibility(c, options).map(drop),
    ];
    for (circuit, query, engine) in itertools::iproduct!(&circuits, queries, ENGINES) {
        let mut options = Options::default();
        (options.engine, options.budget) = (engine, quiet_budget());
        options.samples = (engine == Engine::Hybrid).then_some(10);
        if query(circuit, &options).is_ok() {
            options.budget = quiet_budget().with_cancel_flag(Arc::new(true.into()));
            assert_eq!(
                query(circuit, &options).map_err(|error| error.kind()),
                Err(ErrorKind::Interrupted),
                "{engine}"
            );
        }
    }
}
