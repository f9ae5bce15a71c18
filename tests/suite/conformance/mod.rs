//! Every engine against brute force, on random circuits with every kind of gate, fault and inputs.

mod chain;
pub mod design;
mod laws;
mod limits;
mod options;
mod oracle;
mod pairings;
mod questions;
mod signatures;
mod source;
mod stimulus;
mod truth;

use std::sync::{Arc, Mutex};

use ptml::{Budget, Engine, Interpreter, Observer};

const ENGINES: [Engine; 9] = [
    Engine::Auto,
    Engine::Add,
    Engine::Dense,
    Engine::Signature,
    Engine::Markov,
    Engine::Hybrid,
    Engine::Hierarchical,
    Engine::Epp,
    Engine::Acsem,
];

#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn note(&self, message: &str) {
        self.0.lock().unwrap().push(message.into());
    }
}

fn quiet_budget() -> Budget {
    Budget::default().with_observer(Arc::new(Notes::default()))
}

fn quiet() -> Interpreter {
    Interpreter::new().with_budget(quiet_budget())
}

#[test]
fn no_engine_or_query_is_left_out() {
    let unknown = "none".parse::<Engine>().unwrap_err().report(false);
    let (_, names) = unknown.split_once("the engines are ").unwrap();
    assert_eq!(names.lines().next().unwrap().split(", ").count(), ENGINES.len());

    let reference = include_str!("../../../docs/reference.md");
    let queries =
        reference.lines().filter(|line| line.starts_with("### `") && line.ends_with(":, …)`"));
    let names = queries.filter_map(|line| Some(line[5..].split_once("(c, ")?.0));
    let names = Vec::from_iter(names.filter(|&name| name != "sensitivity"));
    assert_eq!(names.len(), questions::QUERIES.len(), "{names:?}");
}
