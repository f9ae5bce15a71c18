//! Each query with each kind of fault, engine and type of number: right, or refused as unsupported.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use ptml::{Engine, ErrorKind, Interpreter, Method, Number, Query};

use super::{
    ENGINES,
    design::{Design, Edge, Kind, Random, Trouble},
    questions::{Expected, Question, questions},
    stimulus::Stimulus,
};

const TROUBLES: [Trouble; 7] = [
    Trouble::Nothing,
    Trouble::Gates,
    Trouble::Tsa,
    Trouble::Tmcsa,
    Trouble::Tmsa,
    Trouble::Glitch,
    Trouble::Everything,
];
const EDGES: [Edge; 7] = [
    Edge::NoInputs,
    Edge::NoOutputs,
    Edge::NoGates,
    Edge::Constants,
    Edge::InputTwiceAsOutput,
    Edge::NeverStruck,
    Edge::AlwaysStruck,
];
const SAMPLES: f64 = 2048.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Numbers {
    Float,
    Rational,
    Polynomial,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Logic,
    Forest,
    Machine,
}

/// Whether each pairing has ever answered, and all that went wrong.
#[derive(Default)]
struct Tally {
    answers: BTreeMap<(String, String, Trouble, Numbers), bool>,
    faults: Vec<String>,
}

struct Case {
    design: Design,
    shape: Shape,
    trouble: Trouble,
}

/// Every trouble meets every edge, and then in each further round another kind of inputs.
/// `PTML_ROUNDS` makes the search longer.
fn survey(shape: Shape) -> Tally {
    let more = std::env::var("PTML_ROUNDS").map_or(0, |rounds| rounds.parse().unwrap());
    let (mut tally, folder) = (Tally::default(), tempfile::tempdir().unwrap());
    let edges = if shape == Shape::Forest { &[][..] } else { &EDGES };
    let rounds = 0..edges.len() + Stimulus::KINDS + more;
    for (round, (index, trouble)) in rounds.cartesian_product(TROUBLES.into_iter().enumerate()) {
        let random = &mut Random::new((1000 * round + 10 * index + shape as usize) as u64);
        let edge = edges.get(round).copied();
        let mut design = match shape {
            Shape::Logic => Design::mesh(random, 0, edge),
            Shape::Forest => Design::forest(random),
            Shape::Machine => Design::mesh(random, [2, 1, 2, 3, 2][(round + index) % 5], edge),
        };
        design.afflict(random, trouble, edge);
        let kind = (round + index) % Stimulus::KINDS;
        design.stimulus = Stimulus::new(random, design.inputs, kind, folder.path());
        let asked = questions(&design, random);
        let case = Case { design, shape, trouble };
        for numbers in [Numbers::Float, Numbers::Rational, Numbers::Polynomial] {
            case.ask_all(&asked, numbers, round % 2 == 0, &mut tally);
        }
    }
    assert!(
        tally.faults.is_empty(),
        "{} faults:\n{}",
        tally.faults.len(),
        tally.faults.join("\n\n")
    );
    tally
}

impl Case {
    fn ask_all(&self, asked: &[Question], numbers: Numbers, from_floats: bool, tally: &mut Tally) {
        let source = self.design.source_after(match numbers {
            Numbers::Float if from_floats => "let u = float(1/16)",
            Numbers::Polynomial => "symbol u",
            _ => "let u = 1/16",
        });
        let mut interpreter = super::quiet();
        interpreter.eval(&source).unwrap_or_else(|error| panic!("{source}{}", error.report(false)));
        for (question, engine) in asked.iter().cartesian_product(ENGINES) {
            for way in ways(engine, numbers) {
                let Question { query, options, numbers: list, .. } = question;
                let list = if numbers == Numbers::Polynomial {
                    format!("substitute({list}, u: 1/16)")
                } else {
                    list.clone()
                };
                let code =
                    format!("let r = {query}(c, {options}engine: \"{engine}\"{way}); {list}");
                match self.judge(&mut interpreter, &code, question, engine, numbers) {
                    Ok(None) => {}
                    Ok(Some(answered)) => {
                        let pairing =
                            (engine.to_string(), query.to_string(), self.trouble, numbers);
                        *tally.answers.entry(pairing).or_default() |= answered;
                    }
                    Err(fault) => tally.faults.push(format!("{source}{code}\n=> {fault}")),
                }
            }
        }
    }

    /// Whether a question that has a meaning was answered.
    fn judge(
        &self,
        interpreter: &mut Interpreter,
        code: &str,
        Question { query, expected, .. }: &Question,
        engine: Engine,
        numbers: Numbers,
    ) -> Result<Option<bool>, String> {
        let has_glitches = self.design.faults.iter().any(|own| matches!(own.kind, Kind::Glitch(_)));
        let must_answer = engine == Engine::Auto
            && numbers != Numbers::Polynomial
            && !(*query == Query::Importance && has_glitches);
        let (found, values) = match (interpreter.eval(code), expected) {
            (Ok(found), Expected::Values(values)) => (found, values),
            (Ok(found), _) => return Err(format!("gave {found:?}, and did not refuse")),
            (Err(error), _) => {
                return match (error.kind(), expected) {
                    (ErrorKind::Invalid | ErrorKind::Unsupported, Expected::Meaningless) => {
                        Ok(None)
                    }
                    // Too many patterns to try in a test.
                    (ErrorKind::Limit, _) if code.contains("operations:") => Ok(None),
                    (ErrorKind::Unsupported, Expected::Unsupported) => Ok(Some(false)),
                    (ErrorKind::Unsupported, _) if !must_answer => Ok(Some(false)),
                    (kind, _) => Err(format!("{kind:?}: {}", error.message())),
                };
            }
        };
        let items = found.items().unwrap();
        let (is_sampled, is_exact) = (code.contains("samples:"), self.is_exact(engine, *query));
        let holds = |(number, &value): (&Number, &f64)| match number.method() {
            Method::Heuristic if !is_heuristic(engine) => false,
            Method::Heuristic if is_exact => is_near(number, value, 0.0),
            Method::Heuristic => (0.0..=1.0 + 1e-9).contains(&number.value()),
            // An empty sum is the script's own.
            _ if is_heuristic(engine) => {
                *query == Query::Ser && number.value() == 0.0 && value == 0.0
            }
            Method::Sampled => is_sampled && is_near(number, value, 0.0),
            Method::Float if numbers != Numbers::Float && value.is_finite() => false,
            // A sampled table has no row for a state that was not seen.
            _ if is_sampled && *query == Query::Steady => is_near(number, value, 12.0 / SAMPLES),
            _ => is_near(number, value, 0.0),
        };
        let numbers = items.iter().map(|item| item.number().unwrap());
        match items.len() == values.len() && numbers.zip(values).all(holds) {
            true => Ok(Some(true)),
            false => Err(format!("gave {found:?}, not {values:?}")),
        }
    }

    /// Whether the theory of a heuristic says that it makes no error here.
    fn is_exact(&self, engine: Engine, query: Query) -> bool {
        let has_clusters = self.design.events().iter().any(|event| event.1.len() > 1);
        self.design.stimulus.is_independent
            && match engine {
                Engine::Hierarchical => true,
                Engine::Acsem if query == Query::Ser && has_clusters => false,
                _ => self.shape == Shape::Forest,
            }
    }
}

fn is_heuristic(engine: Engine) -> bool {
    matches!(engine, Engine::Epp | Engine::Acsem | Engine::Hierarchical)
}

fn ways(engine: Engine, numbers: Numbers) -> &'static [&'static str] {
    match (numbers, engine) {
        (Numbers::Rational | Numbers::Polynomial, Engine::Signature) => {
            &[", exact: true, operations: 2e7"]
        }
        (Numbers::Rational | Numbers::Polynomial, _) => &[", exact: true"],
        (Numbers::Float, Engine::Signature) => {
            &[", precision: 0, operations: 2e7", ", samples: 2048"]
        }
        (Numbers::Float, Engine::Hybrid) => &[", samples: 48"],
        _ => &[""],
    }
}

/// Within three times the reach of a 95% interval, which is about six standard errors.
fn is_near(number: &Number, truth: f64, slack: f64) -> bool {
    let (value, slack) = (number.value(), slack + 1e-9 * truth.clamp(1.0, 1e30));
    let low = if number.high().is_infinite() && number.method() == Method::Sampled {
        0.8 * number.low()
    } else {
        value - 3.0 * (value - number.low())
    };
    value == truth || (low - slack..=value + 3.0 * (number.high() - value) + slack).contains(&truth)
}

impl Tally {
    /// Each engine has answered just these queries.
    fn check(&self, expected: &[(&str, &str)]) {
        let answered = Vec::from_iter(self.answers.iter().filter(|own| *own.1).map(|own| own.0));
        println!(
            "{} pairings answer, and {} refuse",
            answered.len(),
            self.answers.len() - answered.len()
        );
        for engine in ENGINES.map(|engine| engine.to_string()) {
            let own = answered.iter().filter(|pairing| pairing.0 == engine);
            let wanted = expected.iter().filter(|row| row.0.split(' ').contains(&&*engine));
            assert_eq!(
                BTreeSet::from_iter(own.map(|pairing| &*pairing.1)),
                BTreeSet::from_iter(wanted.flat_map(|row| row.1.split(' '))),
                "{engine}"
            );
        }
    }
}

const ON_LOGIC: [(&str, &str); 6] = [
    ("auto add dense signature", "matrix distribution"),
    ("auto add dense signature markov hybrid hierarchical", "fidelity error bit_fidelity"),
    ("auto add dense signature markov hybrid", "signals mttf error_rate"),
    ("auto add dense signature markov epp acsem", "testability ser susceptibility"),
    ("auto add dense", "importance"),
    // Inputs that have a state make a chain.
    ("markov", "distribution"),
];

#[test]
fn logic() {
    survey(Shape::Logic).check(&ON_LOGIC);
}

#[test]
fn logic_without_fan_out() {
    survey(Shape::Forest).check(&ON_LOGIC);
}

#[test]
fn machines() {
    let expected = [
        ("auto add dense signature markov", "fidelity error bit_fidelity distribution signals"),
        ("auto add dense signature markov epp acsem", "testability ser susceptibility"),
        ("auto signature markov", "steady mttf error_rate latency persistence"),
        ("auto add dense", "importance"),
    ];
    survey(Shape::Machine).check(&expected);
}
