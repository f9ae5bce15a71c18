//! Scripts that parse, so that the fuzzer's time goes to the builtins behind the parser.

use std::sync::LazyLock;

const SETTING: &str = "use arith; use devices; use qca; use redundancy; symbol p
circuit half(a, b) -> (s, c) { s = a xor b; c = a and b }
let x = half";

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "x", "x.total", "x[0]", "x * x", "x ⊗ x", "[x, x]", "x with tsa(gates, 0.01)", "half with x",
    "0", "1", "2", "3", "-1", "0.5", "0.01", "1e-300", "1e-9", "64", "1e6", "2^63", "1e30", "inf",
    "float(0.1)", "p", "1 - p", "true", "false",
    "\"\"", "\"a\"", "\"s\"", "\"01\"", "\"é\"", "\"*\"", "\"add\"", "\"dense\"", "\"signature\"",
    "\"markov\"", "\"epp\"", "\"hybrid\"", "\"hierarchical\"", "\"acsem\"", "\"approx\"",
    "\"windows\"", "\"static\"", "\"covers\"", "\"depth\"", "\"resolution\"", "\"flip\"",
    "[]", "[0]", "[1, 0]", "[0.5, 0.5]", "[0.25, 0.25, 0.5, 0]", "[[]]", "[\"a\", \"a\"]",
    "[\"00\", \"11\"]", "[1, 0; 0, 1]", "[{a: 1, b: 2}, {a: 3, b: 4}]", "{}", "{a: 0.1}", "0..3",
    "fn(v) = v", "fn(u, v) = u", "gates", "flops", "inputs", "outputs", "nodes",
    "I", "ONE", "SWAP", "F2", "AND", "identity(0)", "eliminate(I, 0)", "half", "flip(0.1)",
    "flip(p)", "faulty(half, 1)", "average(AND, [0])", "counter(2)", "lfsr(3)", "arith.adder(2)",
    "half with tsa(nodes, 0.01)", "half with tmcsa(gates, 1)", "half with tmsa(inputs, p, stuck: 0)",
    "half with glitch(gates, 0.1, 0.5)", "counter(2) with tsa(flops, 1e-9)",
    "counter(2) with tsa(gates, fit: 1, frequency: 1e9)", "faulty(counter(2), 0.1)",
    "SWAP with tsa(inputs, 0)", "tsa(gates, 0.1)", "workload([\"01\", \"1x\"])",
    "timing(delay: 1e-11, period: 1e-10)", "timing(delay: 0)", "illustrative_technology",
    "load(\"design.v\", library: \"cells.lib\") with tsa(gates, 1e-9)",
];

/// Enough for some eight calls.
const MOST_CHOICES: usize = 40;

/// The options that `…` stands for in the signature of a query.
const STEERING: [&str; 6] = ["engine:", "exact:", "precision:", "samples:", "seed:", "operations:"];

/// The name and the parameters of each function in the reference.
static FUNCTIONS: LazyLock<Vec<(&str, Vec<&str>)>> = LazyLock::new(|| {
    let headings = include_str!("../../docs/reference.md").lines().filter(|l| l.starts_with("###"));
    let signatures = headings.flat_map(|heading| heading.split('`').skip(1).step_by(2));
    let parameters = |list: &'static str| {
        let own = list.trim_end_matches(')').split(", ");
        own.flat_map(|own| if own == "…" { STEERING.to_vec() } else { vec![own] }).collect()
    };
    let functions = signatures.filter_map(|signature| signature.split_once('('));
    // A script that is made up must not write files.
    functions
        .filter(|function| function.0 != "save")
        .map(|(name, list)| (name, parameters(list)))
        .collect()
});

/// A script of a few calls, each of which may use the result `x` of the one before.
pub fn calls(choices: &[u8]) -> String {
    let mut choices = choices.iter().take(MOST_CHOICES).map(|&byte| usize::from(byte));
    let mut script = SETTING.to_owned();
    while let Some((function, named)) = choices.next().zip(choices.next()) {
        let (name, parameters) = &FUNCTIONS[function % FUNCTIONS.len()];
        let mut pick = || choices.next().unwrap_or(0);
        let positional = parameters.iter().filter(|parameter| !parameter.contains(':'));
        let mut arguments: Vec<_> =
            positional.map(|_| VALUES[pick() % VALUES.len()].to_owned()).collect();
        let keys: Vec<_> = parameters.iter().filter_map(|it| Some(it.split_once(':')?.0)).collect();
        for _ in 0..(named % 4).min(keys.len()) {
            let key = keys[pick() % keys.len()];
            arguments.push(format!("{key}: {}", VALUES[pick() % VALUES.len()]));
        }
        script += &format!("\nlet x = {name}({})", arguments.join(", "));
    }
    script + "\nx"
}
