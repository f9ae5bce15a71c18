//! Public benchmark circuits against values that were computed by other means.

use std::{collections::BTreeMap, path::PathBuf};

use ptml::{Circuit, Engine, Fault, LoadOptions, Method, Number, Options, Sites};

pub fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("PTML_DATA").expect("set PTML_DATA")).join(path)
}

/// The rows of a table of tab-separated values, without its header.
pub fn rows(path: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(data(path)).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

pub fn circuit(name: &str) -> Circuit {
    ptml::load(data("circuits").join(name), &LoadOptions::default()).unwrap()
}

fn noisy(name: &str, p: &str) -> Circuit {
    circuit(name).faulty(p.parse::<Number>().unwrap()).unwrap()
}

fn unsampled(engine: Engine) -> Options {
    let mut options = Options::default();
    (options.engine, options.precision) = (engine, Some(0.0));
    options
}

fn sampled(samples: u64) -> Options {
    let mut options = Options::default();
    options.samples = Some(samples);
    options
}

#[track_caller]
fn assert_close(found: f64, expected: &str, relative: f64, what: &str) {
    let expected: f64 = expected.parse().unwrap();
    assert!((found - expected).abs() <= relative * expected, "{what}: {found}, not {expected}");
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn exact_fidelities() {
    for row in rows("reference/fidelity.tsv") {
        let circuit = noisy(&row[0], &row[1]);
        let small = circuit.gates().len() < 150;
        for &engine in
            if small { &[Engine::Auto, Engine::Add, Engine::Dense][..] } else { &[Engine::Auto] }
        {
            let fidelity = ptml::fidelity(&circuit, &unsampled(engine)).unwrap();
            assert_close(fidelity.value(), &row[2], 1e-9, &row[0]);
        }
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn sampled_fidelities() {
    for row in rows("reference/fidelity_sampled.tsv") {
        let fidelity = ptml::fidelity(&noisy(&row[0], &row[1]), &sampled(1 << 20)).unwrap();
        assert_close(fidelity.value(), &row[2], 5e-3, &row[0]);
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn fractions_and_polynomials_agree_with_floats() {
    let mut options = Options::default();
    options.exact = true;
    let c17 = ptml::fidelity(&noisy("iscas85/c17.bench", "0.05"), &options).unwrap();
    assert_eq!(c17, "100341923/128000000".parse().unwrap());
    let script = format!(
        "symbol p; let c = load('{}'); let f = fidelity(faulty(c, p))
         assert substitute(f, p: 0.05) == fidelity(faulty(c, 0.05), exact: true)
         assert substitute(f, p: 0.05) ≈ 0.0711813268096678
         assert coefficients(fidelity(faulty(c, p), degree: 2)) == take(coefficients(f), 3)
         assert error(faulty(c, 1e-18), precision: 0) ≈ substitute(1 - f, p: 1e-18) ± 1e-28",
        data("circuits/mcnc/b9.blif").display()
    );
    ptml::Interpreter::default().eval(&script).unwrap();
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn testabilities() {
    for row in rows("reference/testability.tsv") {
        let (circuit, exhaustive) = (circuit(&row[0]).scan(), row[4] == "all");
        let mut options = if exhaustive { Options::default() } else { sampled(1 << 15) };
        options.wires = Some(Sites::Gates);
        let table = ptml::testability(&circuit, &options).unwrap();
        assert_eq!(table.len().to_string(), row[1]);
        for (column, expected) in ["test0", "test1"].into_iter().zip(&row[2..]) {
            let sum = table.numbers(column).unwrap().iter().map(Number::value).sum();
            assert_close(sum, expected, if exhaustive { 1e-12 } else { 0.01 }, &row[0]);
        }
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn susceptibilities() {
    let mut tables = BTreeMap::new();
    for row in rows("reference/susceptibility.tsv") {
        let solve = || ptml::susceptibility(&circuit(&row[0]), &unsampled(Engine::Auto)).unwrap();
        let table = tables.entry(row[0].clone()).or_insert_with(solve);
        let at = table.text("flop").unwrap().iter().position(|flop| **flop == row[1]).unwrap();
        let found = table.numbers("susceptibility").unwrap()[at].value();
        // The reference iterates up from 0, and stops as much as 1e-14 short. For the two least
        // values, these are what stepping the distribution until nothing is left gives.
        let (expected, short): (f64, f64) = match (&*row[0], &*row[1]) {
            ("iscas89/s382.bench", "TESTL") => (2.05947417236e-13, 0.0),
            ("iscas89/s382.bench", "FML") => (4.09957304597e-18, 0.0),
            _ => (row[2].parse().unwrap(), 1e-14),
        };
        let allowed = expected * (1.0 - 1e-6)..=expected * (1.0 + 1e-6) + short;
        assert!(
            allowed.contains(&found) && (found == 0.0) == (expected == 0.0),
            "{row:?}: {found}"
        );
    }
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn a_large_machine_gets_a_soft_error_rate_with_an_interval() {
    let fault = Fault::tsa(Sites::Gates, Number::from(1e-9), None);
    let ser =
        ptml::ser(&circuit("itc99/b17.bench").with(&fault).unwrap(), &Options::default()).unwrap();
    assert_eq!(ser.total.method(), Method::Sampled);
    assert!(ser.total.high() - ser.total.low() <= 0.02 * ser.total.value());
}

#[test]
#[ignore = "reads the QCA layouts in $PTML_DATA"]
fn qca_layouts_have_their_functions() {
    let script = format!(
        "use arith
         fn layout(name) = load('{}' + name + '.qca')
         assert layout('wire') == I and layout('inv') == NOT and layout('Maj') == MAJ
         assert layout('crossover') == I2 and abstract(layout('XOR'), 'Y') == XNOR
         let added = layout('FullAdder')
         assert added == full_adder and len(nodes(added)) == 423
         let noisy = faulty(added, 0.001)
         assert error(noisy, precision: 0) ≈ error(noisy, samples: 1e6) ± 0.001
         assert error(noisy, precision: 0) ≈ error(noisy, exact: true)
         assert max(ser(added with tsa(gates, p: 1e-9)).sites.ser) ≈ 1e-9",
        data("circuits/qca/USE_charac_").display()
    );
    ptml::Interpreter::default().eval(&script).unwrap();
}
