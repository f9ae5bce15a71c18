//! Every engine against brute force, on random circuits with every kind of gate and fault.

pub mod design;
mod laws;
mod oracle;

use design::{Design, Random};
use oracle::{Spread, chance, expand, pick};
use ptml::{Interpreter, Method};

const CASES: u64 = 60;
const SAMPLING: &str = "engine: \"signature\", samples: 8192";
/// The ways to answer a query about a few cycles, and about the long run.
const UNROLLED: &[&str] = &["add", "dense"];
const CHAINS: &[&str] = &["markov"];

struct Case {
    design: Design,
    interpreter: Interpreter,
}

impl Case {
    fn new(seed: u64, flops: usize, noise: bool) -> Self {
        let design = Design::random(&mut Random::new(seed), flops, noise);
        let mut interpreter = Interpreter::default();
        if let Err(error) = interpreter.eval(&design.source()) {
            panic!("{}", error.report(false));
        }
        Self { design, interpreter }
    }

    fn check(&mut self, query: &str, engines: &[&str], expected: &[f64]) {
        self.check_without_sampling(query, engines, expected);
        self.check_way(query, SAMPLING, expected);
    }

    /// On each of `engines` and on the one that `auto` picks, in floats and in rationals.
    fn check_without_sampling(&mut self, query: &str, engines: &[&str], expected: &[f64]) {
        for engine in engines.iter().chain(&["auto"]) {
            for exact in [false, true] {
                self.check_way(query, &format!("engine: \"{engine}\", exact: {exact}"), expected);
            }
        }
    }

    /// Checks a query that gives a list, and has `…` in the place of its options.
    fn check_way(&mut self, query: &str, way: &str, expected: &[f64]) {
        let code = query.replace('…', &format!("inputs: {}, {way}", self.design.stimulus.1));
        let context = format!("{}{code}", self.design.source());
        let list = self
            .interpreter
            .eval(&code)
            .unwrap_or_else(|error| panic!("{context}\n{}", error.report(false)));
        let list = list.items().unwrap();
        assert_eq!(list.len(), expected.len(), "{context}");
        for (number, expected) in list.iter().map(|item| item.number().unwrap()).zip(expected) {
            assert!(!way.ends_with("true") || number.method() == Method::Exact, "{context}");
            // Three half-widths are about six standard errors.
            let tolerance = 1e-9 + 1.5 * (number.high() - number.low());
            assert!(
                (number.value() - expected).abs() <= tolerance,
                "{context}\ngave {number}, not {expected}"
            );
        }
    }

    /// The wires in the order of `nodes`.
    fn nodes(&self) -> std::ops::Range<usize> {
        0..self.design.wires
    }

    fn check_outputs(&mut self, option: &str, engines: &[&str], worlds: &Spread<oracle::World>) {
        let outputs = self.design.outputs.clone();
        let joint = (0..1 << outputs.len())
            .map(|bits| chance(worlds, |w| pick(w.actual, &outputs) == bits));
        self.check(&format!("distribution(c, {option}…)"), engines, &Vec::from_iter(joint));
        let ones = self.nodes().map(|wire| chance(worlds, |world| world.actual >> wire & 1 == 1));
        self.check(
            &format!("signals(c, wires: nodes, {option}…).p1"),
            engines,
            &Vec::from_iter(ones),
        );
    }

    fn check_errors(&mut self, cycles: usize, engines: &[&str]) {
        let design = &self.design;
        let right_throughout = |outputs: &[usize]| {
            let step = |pair| {
                let right = design
                    .cycle(pair)
                    .into_iter()
                    .filter(|(w, _)| pick(w.ideal ^ w.actual, outputs) == 0);
                right.map(|(world, weight)| (design.next(world), weight)).collect()
            };
            (0..cycles)
                .fold(Spread::from([(design.reset(), 1.0)]), |pairs, _| expand(&pairs, step))
                .values()
                .sum::<f64>()
        };
        let all = right_throughout(&design.outputs);
        let each = Vec::from_iter(design.outputs.chunks(1).map(right_throughout));
        self.check(
            &format!("[fidelity(c, cycles: {cycles}, …), error(c, cycles: {cycles}, …)]"),
            engines,
            &[all, 1.0 - all],
        );
        self.check(&format!("bit_fidelity(c, cycles: {cycles}, …).fidelity"), engines, &each);
    }

    fn check_upsets(&mut self, frames: usize, engines: &[&str]) {
        let design = &self.design;
        let steady = design.long_run(|pair| design.clean_cycle(pair, &Vec::new()));
        let bound = |hits| {
            let (seen, held) = design.seen(&steady, &hits, frames);
            seen + held
        };
        let columns = [Some(true), Some(false), None]
            .map(|stuck| self.nodes().map(move |wire| vec![(wire, stuck)]));
        let columns = Vec::from_iter(columns.into_iter().flatten().map(bound));
        let total: f64 = design.events().into_iter().map(|(_, hits, p)| p * bound(hits)).sum();
        let query =
            format!("let t = testability(c, frames: {frames}, …); t.test0 + t.test1 + t.obs");
        self.check(&query, engines, &columns);
        self.check(
            &format!("let s = ser(c, frames: {frames}, …); [s.total, sum(s.sites.ser)]"),
            engines,
            &[total; 2],
        );
    }
}

#[test]
fn noisy_logic() {
    for seed in 0..CASES {
        let mut case = Case::new(seed, 0, true);
        let worlds = expand(&Spread::from([((0, 0), 1.0)]), |pair| case.design.cycle(pair));
        case.check_outputs("", &["add", "dense", "signature"], &worlds);
        case.check_errors(1, &["add", "dense", "signature"]);
        case.check_errors(3, UNROLLED);
    }
}

#[test]
fn upsets_in_logic() {
    for seed in 0..CASES {
        Case::new(seed, 0, false).check_upsets(1, &["add", "dense", "signature"]);
    }
}

#[test]
fn noisy_machines() {
    for seed in 0..CASES / 2 {
        let mut case = Case::new(seed, 2, true);
        let design = &case.design;
        let cycle = |pairs: &Spread<_>| expand(pairs, |pair| design.cycle(pair));
        let first = cycle(&Spread::from([(design.reset(), 1.0)]));
        let second = cycle(&expand(&first, |world| vec![(design.next(world), 1.0)]));
        let lasting = cycle(&design.long_run(|pair| design.cycle(pair)));
        case.check_outputs("cycle: 1, ", &["add", "dense", "markov"], &second);
        case.check_outputs("", CHAINS, &lasting);
        case.check_errors(3, &["add", "dense", "markov"]);
    }
}

#[test]
fn upsets_in_machines() {
    for seed in 0..CASES {
        let mut case = Case::new(seed, 3, false);
        case.check_upsets(1 + seed as usize % 3, CHAINS);
        let design = &case.design;
        let steady = design.long_run(|pair| design.clean_cycle(pair, &Vec::new()));
        let flops = Vec::from_iter(design.inputs..design.inputs + 3);
        let shares = (0..8).map(|bits| chance(&steady, |(state, _)| pick(state, &flops) == bits));
        let shares = Vec::from_iter(shares.filter(|&share| share > 1e-12));
        let ever = Vec::from_iter(
            flops.iter().map(|&flop| design.seen(&steady, &vec![(flop, None)], 3000).0),
        );
        for (query, expected) in
            [("steady(c, …).probability", shares), ("susceptibility(c, …).susceptibility", ever)]
        {
            case.check_without_sampling(query, CHAINS, &expected);
        }
    }
}
