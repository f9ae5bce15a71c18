//! A function of the Rust API refuses each field of `Options` that its builtin has no argument for.

use itertools::iproduct;
use ptml::{
    Capture, Circuit, Engine, Frames, Inputs, Latching, Masks, Number, Options, Result, Retiming,
    Sites, Technology, TestGoal, Timing, Widths,
};

use super::{options, quiet, quiet_budget};

type Setter = fn(&mut Options);
type Function = fn(&Circuit, &Options) -> Result<()>;

/// All but `seed` and `budget`, which a function takes whether or not it comes to need them.
const FIELDS: &[(&str, Setter)] = &[
    ("inputs", |o| o.inputs = Some(Inputs::Biased(0.3.into()))),
    ("outputs", |o| o.outputs = Some(vec!["y".into()])),
    ("alarm", |o| o.alarm = Some(vec!["z".into()])),
    ("engine", |o| o.engine = Engine::Dense),
    ("exact", |o| o.exact = true),
    ("precision", |o| o.precision = Some(0.1)),
    ("samples", |o| o.samples = Some(100)),
    ("operations", |o| o.operations = Some(1e5)),
    ("cycles", |o| o.cycles = Some(2)),
    ("cycle", |o| o.cycle = Some(2)),
    ("frames", |o| o.frames = Some(Frames::Count(2))),
    ("warmup", |o| o.warmup = Some(2)),
    ("wires", |o| o.wires = Some(Sites::Inputs)),
    ("sites", |o| o.sites = Some(Sites::Inputs)),
    ("odc", |o| o.odc = Some(Masks::Approximate)),
    ("frequency", |o| o.frequency = Some(1000.into())),
    ("degree", |o| o.degree = Some(1)),
    ("timing", |o| o.timing = Some(Timing::default())),
    ("latching", |o| o.latching = Some(Latching::Static)),
    ("types", |o| o.types = Some([1, 0, 0].map(Number::from).into())),
    ("propagate", |o| o.propagate = Some(Number::from(0.5).into())),
    ("widths", |o| o.widths = Some(Widths::new(&[(1e-10, 1.0)]).unwrap().into())),
    ("technology", |o| o.technology = Some(Technology::new(1.0, 1e-14, 1e-14, 1e-10))),
    ("capture", |o| o.capture = Some(Capture::Touches)),
    ("threshold", |o| o.threshold = Some(0.5)),
    ("depth", |o| o.depth = Some(1)),
    ("size", |o| o.size = Some(1)),
];

/// Each with the circuit that it is tried on.
const FUNCTIONS: &[(&str, &str, Function)] = &[
    ("matrix", "logic", |c, o| ptml::matrix(c, o).map(drop)),
    ("fidelity", "logic", |c, o| ptml::fidelity(c, o).map(drop)),
    ("error", "logic", |c, o| ptml::error(c, o).map(drop)),
    ("sensitivity", "logic", |c, o| ptml::sensitivity(c, "011", o).map(drop)),
    ("bit_fidelity", "logic", |c, o| ptml::bit_fidelity(c, o).map(drop)),
    ("importance", "logic", |c, o| ptml::importance(c, o).map(drop)),
    ("distribution", "logic", |c, o| ptml::distribution(c, o).map(drop)),
    ("signals", "logic", |c, o| ptml::signals(c, o).map(drop)),
    ("testability", "logic", |c, o| ptml::testability(c, o).map(drop)),
    ("ser", "logic", |c, o| ptml::ser(c, o).map(drop)),
    ("steady", "machine", |c, o| ptml::steady(c, o).map(drop)),
    ("susceptibility", "machine", |c, o| ptml::susceptibility(c, o).map(drop)),
    ("latency", "machine", |c, o| ptml::latency(c, o).map(drop)),
    ("persistence", "machine", |c, o| ptml::persistence(c, o).map(drop)),
    ("mttf", "logic", |c, o| ptml::mttf(c, o).map(drop)),
    ("error_rate", "logic", |c, o| ptml::error_rate(c, o).map(drop)),
    ("paths", "logic", |c, o| ptml::paths(c, 3, o).map(drop)),
    ("windows", "logic", |c, o| ptml::windows(c, o).map(drop)),
    ("critical_path", "logic", |c, o| ptml::critical_path(c, o).map(drop)),
    ("tests", "logic", |c, o| ptml::tests(c, &TestGoal::default(), o).map(drop)),
    ("undetectable", "logic", |c, o| ptml::undetectable(c, o).map(drop)),
    ("coverage", "logic", |c, o| ptml::coverage(c, &[("011".into(), 2)], o).map(drop)),
    ("diagnose", "logic", |c, o| ptml::diagnose(c, &[("011".into(), 9, 1)], 0.0, o).map(drop)),
    ("most_sensitive", "logic", |c, o| ptml::most_sensitive(c, o).map(drop)),
    ("impact", "logic", |c, o| ptml::impact(c, o).map(drop)),
    ("harden", "logic", |c, o| ptml::harden(c, 0.5, &10.into(), o).map(drop)),
    ("partial_tmr", "logic", |c, o| ptml::partial_tmr(c, 1.0, o).map(drop)),
    ("sider", "logic", |c, o| ptml::sider(c, 0.1, true, o).map(drop)),
    ("rewrite", "logic", |c, o| ptml::rewrite(c, o).map(drop)),
    ("optimize", "logic", |c, o| ptml::optimize(c, 0.1, o).map(drop)),
    ("retime", "machine", |c, o| ptml::retime(c, &Retiming::default(), o).map(drop)),
    ("unshare", "machine", |c, o| ptml::unshare(c, o).map(drop)),
    ("relocate", "logic", |c, o| ptml::relocate(c, o).map(drop)),
    ("save", "machine", |c, o| {
        let folder = tempfile::tempdir().unwrap();
        ptml::save_chain(c, folder.path().join("c.tra"), None, o).map(drop)
    }),
];

/// These hand their options on whole to a query, which heeds more of them than the builtin offers.
const WIDER: [(&str, &[&str]); 3] = [
    (
        "harden",
        &[
            "engine",
            "exact",
            "operations",
            "odc",
            "frequency",
            "technology",
            "capture",
            "threshold",
            "depth",
        ],
    ),
    ("most_sensitive", &["engine", "samples", "operations"]),
    ("save", &["alarm"]),
];

fn circuit(name: &str) -> Circuit {
    let code = format!("{}; struck({name}, 1/32)", options::CIRCUITS);
    quiet().eval(&code).unwrap().circuit().unwrap().clone()
}

fn given(set: Setter) -> Options {
    let mut options = Options::default();
    options.budget = quiet_budget();
    set(&mut options);
    options
}

/// Whether the reference lists an option among the arguments of a builtin.
fn has_argument(function: &str, option: &str) -> bool {
    let (reference, start) =
        (include_str!("../../../docs/reference.md"), format!("### `{function}("));
    let signature = reference.lines().find(|line| line.starts_with(&start)).unwrap();
    let steers = ["engine", "exact", "precision", "samples", "operations"].contains(&option);
    signature.contains(&format!(" {option}:")) || steers && signature.contains('…')
}

#[test]
fn no_field_is_left_out() {
    let printed = format!("{:#?}", Options::default());
    let fields =
        printed.lines().filter_map(|line| Some(line.strip_prefix("    ")?.split_once(':')?.0));
    for field in fields.filter(|field| !field.starts_with(' ') && *field != "budget") {
        assert!(field == "seed" || FIELDS.iter().any(|own| own.0 == field), "{field}");
        assert!(field == "engine" || options::tried().any(|own| own == field), "{field}");
    }
}

#[test]
fn a_field_that_means_nothing_is_refused_by_name() {
    let mut faults = Vec::new();
    for &(function, subject, call) in FUNCTIONS {
        let (circuit, wider) = (circuit(subject), WIDER.iter().find(|own| own.0 == function));
        let is_taken = |field| {
            has_argument(function, field) || wider.is_some_and(|own| own.1.contains(&field))
        };
        for &(field, set) in FIELDS.iter().filter(|own| !is_taken(own.0)) {
            match call(&circuit, &given(set)) {
                Err(error) if error.report(false).contains(field) => {}
                other => faults.push(format!("`{function}` with `{field}` gave {other:?}")),
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// What a search makes of an option is hard to foretell, but it can only find a mistake in one that it reads.
#[test]
fn every_function_reads_its_inputs_and_outputs() {
    let mistakes: [(&str, Setter); 2] = [
        ("inputs", |o| o.inputs = Some(Inputs::Named(vec![("absent".into(), 1.into())]))),
        ("outputs", |o| o.outputs = Some(vec!["absent".into()])),
    ];
    for (&(function, subject, call), (field, set)) in iproduct!(FUNCTIONS, mistakes) {
        if has_argument(function, field) && !has_argument(function, "timing")
            || function == "harden"
        {
            let error = call(&circuit(subject), &given(set)).expect_err(function);
            assert!(error.message().contains("absent"), "{function}: {}", error.message());
        }
    }
}
