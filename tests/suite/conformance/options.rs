//! Each option, in each query and engine, has its effect or is refused.

use std::sync::Arc;

use itertools::iproduct;
use ptml::{Budget, Engine, ErrorKind, Interpreter, Query};

use super::{ENGINES, Notes, questions::QUERIES, quiet};

/// Paths of several lengths meet again in both, so that each approximation and each way to latch
/// gives another value.
pub const CIRCUITS: &str = "
    circuit logic(a, b, d) -> (y, z) {
      t = a xor b
      y = (t and d) xor not not (t or a)
      z = (t or d) and b
    }
    circuit machine(a, b, d) -> (y, z) {
      reg r[2] = 0
      t = a xor r[0]
      next r[0] = (t and d) xor not not (t and a and b)
      next r[1] = r[1] or (a and b and d and r[0])
      y = (t and b) xor (t and not d)
      z = r[0] and r[1] and a
    }
    fn struck(c, p) = c with tsa(nodes, p: p)
    let clock = timing(period: 500 * ps, setup: 20 * ps, hold: 10 * ps, delay: 40 * ps)
    symbol p";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Effect {
    Changes,
    /// In logic no cycle differs from another, so every value of the option has the same answer.
    ChangesMachines,
    /// An answer that was not sampled has every precision, and is that of every seed.
    ChangesSamples,
    /// The same, but a heuristic has no precision, and so must make something else of it.
    ChangesApproximations,
    /// The methods that the answer may have. Any other is a fault.
    Gives(&'static [&'static str]),
    /// The answer is the same for every seed.
    StopsSampling,
    TakesSamples,
}

/// An option, the others that it needs, and its effect.
const OPTIONS: &[(&str, &str, Effect)] = &[
    ("inputs: 0.3", "", Effect::Changes),
    ("outputs: 1", "", Effect::Changes),
    ("alarm: 1", "", Effect::Changes),
    ("exact: true", "", Effect::Gives(&["exact"])),
    ("precision: 0", "", Effect::StopsSampling),
    ("precision: 0.03", "", Effect::ChangesApproximations),
    ("samples: 100", "", Effect::TakesSamples),
    ("seed: 5", "", Effect::ChangesSamples),
    ("operations: 1", "", Effect::Gives(&["sampled"])),
    ("cycles: 3", "", Effect::Changes),
    ("cycle: 0", "", Effect::ChangesMachines),
    ("frames: 1", "", Effect::ChangesMachines),
    ("warmup: 0", "samples: 512", Effect::ChangesMachines),
    ("wires: 't'", "", Effect::Changes),
    ("sites: 't'", "", Effect::Changes),
    ("odc: 'approx'", "", Effect::Gives(&["heuristic"])),
    ("frequency: 1e9", "", Effect::Changes),
    ("degree: 0", "", Effect::Changes),
    ("timing: clock", "", Effect::Changes),
    ("timing: clock, latching: 'static'", "", Effect::Changes),
    ("latching: 'static'", "timing: clock", Effect::Changes),
    ("propagate: 0.5", "", Effect::Changes),
    ("types: [0.5, 0.5, 0]", "propagate: 0.5", Effect::Changes),
    ("widths: 70 * ps", "timing: clock", Effect::Changes),
    ("widths: 70 * ps", "timing: clock, latching: 'static'", Effect::Changes),
    ("technology: illustrative_technology", "timing: clock", Effect::Changes),
    ("capture: 'touches'", "timing: clock, widths: 90 * ps", Effect::Changes),
    ("threshold: 1", "timing: clock, widths: 90 * ps", Effect::ChangesMachines),
    ("depth: 1", "", Effect::Changes),
    ("size: 1", "", Effect::Changes),
];

fn name(option: &str) -> &str {
    option.split(':').next().unwrap()
}

/// The result as JSON, or `None` if it is refused.
fn ask(interpreter: &mut Interpreter, call: &str) -> Option<String> {
    match interpreter.eval(call) {
        Ok(value) => Some(value.to_json()),
        Err(error) => {
            let kinds = [ErrorKind::Invalid, ErrorKind::Unsupported, ErrorKind::Limit];
            assert!(kinds.contains(&error.kind()), "{call}: {}", error.message());
            None
        }
    }
}

/// The weakest method of any number in it.
fn method(json: &str) -> &'static str {
    let mut methods = ["heuristic", "sampled", "float"].into_iter();
    methods.find(|method| json.contains(&format!("\"{method}\""))).unwrap_or("exact")
}

#[test]
fn every_option_has_its_effect_or_is_refused() {
    let (mut interpreter, mut faults) = (quiet(), Vec::new());
    interpreter.eval(CIRCUITS).unwrap();
    for &(option, needs, effect) in OPTIONS {
        let mut answers = 0;
        for (circuit, query, engine) in iproduct!(["logic", "machine"], QUERIES, ENGINES) {
            let subject = match name(option) {
                "degree" => format!("{circuit} with tmsa(['a', 't', 'y'], p: p, stuck: 1)"),
                "technology" => circuit.into(),
                _ => format!("struck({circuit}, 1/32)"),
            };
            let is_finite = [Query::Fidelity, Query::Error, Query::BitFidelity, Query::Importance];
            let usual = [
                ("cycles: 2", circuit == "machine" && is_finite.contains(&query)),
                (
                    "cycle: 2",
                    name(option) == "degree"
                        && [Query::Signals, Query::Distribution].contains(&query),
                ),
                (
                    "precision: 0.3",
                    matches!(engine, Engine::Auto | Engine::Signature | Engine::Hybrid),
                ),
            ];
            let call = |given: &[&str]| {
                let given = given.join(", ");
                let is_open = |own: &str| {
                    let is_barred = name(own) == "precision" && given.contains("samples");
                    !is_barred && !given.contains(&format!("{}:", name(own)))
                };
                let usual = usual.iter().filter(|own| own.1 && is_open(own.0)).map(|own| own.0);
                let all =
                    Vec::from_iter(usual.chain(given.split(", ")).filter(|own| !own.is_empty()));
                format!("{query}({subject}, engine: '{engine}', {})", all.join(", "))
            };
            let Some(with) = ask(&mut interpreter, &call(&[needs, option])) else { continue };
            let mut changes = || ask(&mut interpreter, &call(&[needs])).as_ref() != Some(&with);
            let holds = match (effect, method(&with)) {
                (Effect::Gives(methods), own) => methods.contains(&own),
                (Effect::ChangesMachines, _) if circuit == "logic" => true,
                (Effect::ChangesSamples, "heuristic") => true,
                (Effect::ChangesSamples | Effect::ChangesApproximations, "exact" | "float") => true,
                // The first round may be precise enough for both.
                (Effect::ChangesApproximations, "sampled") => {
                    changes()
                        || with.contains("\"samples\": 2048")
                        || with.contains("\"samples\": 4096")
                }
                (Effect::ChangesApproximations, _) if engine == Engine::Acsem => true,
                (Effect::StopsSampling, own) => {
                    own != "sampled"
                        && ask(&mut interpreter, &call(&[option, "seed: 5"])) == Some(with.clone())
                }
                (Effect::TakesSamples, "sampled") => with.contains("\"samples\": 100"),
                _ => changes(),
            };
            answers += 1;
            if !holds {
                faults.push(format!("{}: not {effect:?}: {with:.200}", call(&[needs, option])));
            }
        }
        assert!(answers > 0, "`{option}` is always refused");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_engine_that_is_named_is_the_one_that_runs() {
    let mut interpreter = quiet();
    interpreter.eval(CIRCUITS).unwrap();
    for (circuit, query, engine) in iproduct!(["logic", "machine"], QUERIES, &ENGINES[1..]) {
        let call = format!("explain({query}(struck({circuit}, 1/32), engine: '{engine}')).engine");
        if let Ok(planned) = interpreter.eval(&call) {
            assert_eq!(planned.to_string(), engine.to_string(), "{call}");
        }
    }
}

#[test]
fn a_degree_keeps_the_low_terms_and_says_so() {
    let notes = Arc::new(Notes::default());
    let mut interpreter =
        Interpreter::new().with_budget(Budget::default().with_observer(notes.clone()));
    interpreter.eval(CIRCUITS).unwrap();
    let queries = [
        "matrix(c, …)[5][0]",
        "fidelity(c, …)",
        "error(c, …)",
        "bit_fidelity(c, …)[0].fidelity",
        "distribution(c, inputs: 0.3, …)[0]",
        "signals(c, inputs: 0.3, …)[0].p1",
        "importance(c, …)[0].importance",
    ];
    for (query, engine, degree) in iproduct!(queries, ["add", "dense"], 0..3) {
        let mut terms = |options: String| {
            let call =
                format!("let c = faulty(logic, p); coefficients({})", query.replace('…', &options));
            let list = interpreter.eval(&call).unwrap().items().unwrap();
            let values = list.iter().map(|term| term.number().unwrap().value());
            (
                Vec::from_iter(values.chain([0.0; 3]).take(3)),
                list.len(),
                notes.0.lock().unwrap().drain(..).count(),
            )
        };
        let (whole, _, said) = terms(format!("engine: '{engine}'"));
        assert_eq!(said, 0);
        let (low, count, said) = terms(format!("engine: '{engine}', degree: {degree}"));
        assert_eq!((&low[..=degree], said), (&whole[..=degree], 1), "{query}");
        assert!(count <= degree + 1, "{query}");
    }
}

#[test]
fn acsem_looks_as_deep_as_its_precision_asks() {
    let script = "
        let c = NOT^2 * (average(AND, 1))^12
        fn depth(x) = explain(testability(c, engine: 'acsem', precision: x)).sizes.depth
        assert depth(0.3) < depth(0.01)";
    quiet().eval(script).unwrap_or_else(|error| panic!("{}", error.report(false)));
}

/// The names of the options that [`OPTIONS`] tries.
pub fn tried() -> impl Iterator<Item = &'static str> {
    OPTIONS.iter().map(|own| name(own.0))
}
