//! Transforms and tests on random circuits, against brute force; and on public ones, against ABC.

mod retiming;

use std::{fmt::Write, fs};

use ptml::{Interpreter, Number};

use crate::{benchmarks::data, conformance::design::Random, language::run_in, netlists::tool};

fn eval(folder: &std::path::Path, script: &str) -> String {
    let outcome = run_in(folder, script);
    outcome.result.unwrap_or_else(|error| panic!("{script}\n{}", error.report(false)));
    outcome.output
}

/// Runs a script on a netlist `c`.
fn check(bench: &str, script: &str) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("c.bench"), bench).unwrap();
    eval(folder.path(), &format!("let c = load(\"c.bench\")\n{script}"));
}

fn random_bench(random: &mut Random, inputs: usize, flops: usize, gates: usize) -> String {
    let (mut bench, first) = (String::new(), inputs + flops);
    (0..inputs).for_each(|at| writeln!(bench, "INPUT(w{at})").unwrap());
    (inputs..first)
        .for_each(|at| writeln!(bench, "w{at} = DFF(w{})", random.below(first + gates)).unwrap());
    for at in first..first + gates {
        let kind = ["AND", "NAND", "OR", "NOR", "XOR", "NOT"][random.below(6)];
        let pins = (0..if kind == "NOT" { 1 } else { 2 + random.below(2) }).map(|_| {
            format!(
                "w{}",
                if random.below(2) == 0 { random.below(at) } else { at - 1 - random.below(inputs) }
            )
        });
        writeln!(bench, "w{at} = {kind}({})", pins.collect::<Vec<_>>().join(", ")).unwrap();
    }
    [1, 2, 5].iter().for_each(|back| writeln!(bench, "OUTPUT(w{})", first + gates - back).unwrap());
    bench
}

#[test]
fn transforms_keep_the_function_and_their_limits_and_do_no_harm() {
    for seed in 0..24 {
        check(
            &random_bench(&mut Random::new(seed), 6, seed as usize % 3, 24),
            &format!(
                "let c = {} with tsa(gates, p: 0.001{})
                 fn rate(c) = if len(gates(c)) == 0 {{ 0 }} else {{ ser(c).total }}
                 let work = 2e7
                 for share, d in [[0.2, sider(c, area: 0.2, operations: work)], [0, rewrite(c, operations: work)],
                                  [0.2, sider(c, area: 0.2, dont_cares: false, operations: work)],
                                  [0.1, optimize(c, operations: work)], [1.5, partial_tmr(c, area: 1.5)]] {{
                   assert ideal(unroll(d, 2)) == ideal(unroll(c, 2)) and equivalent(c, d) and outputs(d) == outputs(c)
                   assert area(d) <= area(c) * (1 + share) and rate(d) <= rate(c) * 1.02
                   assert len(gates(d)) == 0 or sum(ser(d).sites.p) ≈ 0.001 * len(gates(d))
                 }}",
                if seed % 2 == 0 { "aig(c)" } else { "c" },
                ["", "", ", stuck: 0", ", stuck: 1"][seed as usize / 2 % 4]
            ),
        );
    }
}

#[test]
fn added_gates_count_in_full_where_most_faults_are_seen() {
    let mut bench =
        "INPUT(s)\nINPUT(t)\nINPUT(u)\nINPUT(v)\nOUTPUT(z)\nw = BUF(v)\nz = XOR(w, u)\n".to_owned();
    for at in 0..40 {
        writeln!(bench, "INPUT(a{at})\nINPUT(b{at})\nOUTPUT(y{at})").unwrap();
        writeln!(bench, "g{at} = NAND(a{at}, s)\ny{at} = LUT 0x8f (b{at}, t, g{at})").unwrap();
    }
    check(&bench, "assert not contains(gates(optimize(c, area: 0.5, operations: 5e7)), \"w\")");
}

#[test]
fn equivalence_agrees_with_the_matrices() {
    for seed in 0..20 {
        check(
            &random_bench(&mut Random::new(seed), 5, 0, 16),
            "for row in cells(c) {
               let changed = replace(c, row.wire, [NOT, OR, OR3][len(row.reads) - 1])
               let found = counterexample(aig(c), changed)
               assert (found == []) == (changed == c)
               for vector in found { assert distribution(c, inputs: vector) != distribution(changed, inputs: vector) }
             }",
        );
    }
}

#[test]
fn tests_reach_their_confidence_by_the_exact_engines() {
    for seed in 0..12 {
        check(
            &random_bench(&mut Random::new(seed), 5 + seed as usize, 0, 14),
            "let faults = flatten([[tsa(w, p: 0.05, stuck: 0), tsa(w, p: 0.2, stuck: 1)] for w in gates(c)])
             let faults = faults + [tmcsa(take(gates(c), 3), p: 0.01)]
             let all = fold(faults, c, fn(c, f) = c with f)
             let found = [tests(all, method: method, operations: 1e6) for method in [\"shortest\", \"greedy\", \"resolution\"]]
             assert sum(found[0].repeats) <= sum(found[1].repeats)
             assert len(undetectable(all)) == len([f for f in faults if error(c with f) == 0])
             for f in faults {
               for test in found {
                 let missed = product([(1 - sensitivity(c with f, row.vector))^row.repeats for row in test])
                 assert missed <= 0.01 or error(c with f) == 0
               }
             }",
        );
    }
}

#[test]
fn the_most_sensitive_vector_is_found_by_climbing() {
    for seed in 0..3 {
        check(
            &random_bench(&mut Random::new(seed), 11, 0, 30),
            "let each = fold(0..11, [\"\"], fn(all, _) = [v + \"0\" for v in all] + [v + \"1\" for v in all])
             let noisy = faulty(c, 1e-6)
             let found = most_sensitive(noisy)
             assert not found.exhaustive
             assert found.sensitivity ≈ max([sensitivity(noisy, vector) for vector in each]) ± 1e-9",
        );
    }
}

#[test]
fn impact_covers_the_exact_rates() {
    let mut interpreter = Interpreter::new();
    let script = "let c = load(\"examples/c17.bench\") with tsa(gates, p: 1)
        let exact = ser(c).sites
        max([abs(row.own - [own.ser for own in exact if own.site == row.wire][0]).value for row in impact(c)])";
    assert!(interpreter.eval(script).unwrap().number().map(Number::value).unwrap() < 0.02);
}

#[test]
#[ignore = "reads the benchmark circuits in $PTML_DATA"]
fn a_mapped_netlist_whose_gates_are_mostly_seen_gains() {
    eval(
        &data("circuits/verilog/sky130hd"),
        "let c = load('gcd_sky130hd.v', library: 'sky130hd_tt.lib.gz') with tsa(gates, p: 1e-9)
         fn rate(c) = ser(c, engine: 'signature').total
         assert rate(optimize(c, operations: 1e9)) < 0.96 * rate(c)",
    );
}

#[test]
#[ignore = "runs ABC on the benchmark circuits in $PTML_DATA"]
fn abc_finds_the_results_equivalent() {
    let logic = [
        "sider(aig(c), operations: 2e8)",
        "rewrite(aig(c), operations: 2e8)",
        "optimize(c, operations: 2e8)",
        "partial_tmr(c)",
    ];
    let cases = [
        ("iscas85/c432.bench", &logic[..]),
        ("iscas85/c1908.bench", &logic),
        ("iscas85/c7552.bench", &logic[2..3]),
        (
            "iscas89/s298.bench",
            &[
                "retime(c)",
                "retime(c, sharing: false)",
                "optimize(c, operations: 2e8)",
                "partial_tmr(c, area: 2)",
            ],
        ),
        ("iscas89/s1488.bench", &["retime(c, area: 0.01)"]),
    ];
    for (name, transforms) in cases {
        for transform in transforms {
            let folder = tempfile::tempdir().unwrap();
            let path = data("circuits").join(name);
            eval(
                folder.path(),
                &format!(
                    "let c = load({path:?}); save(c, \"old.blif\"); save({transform}, \"new.blif\")"
                ),
            );
            let command = if name.contains("89") { "dsec -n" } else { "cec -n" };
            let report =
                tool("berkeley-abc", "-q", &format!("{command} old.blif new.blif"), folder.path());
            assert!(report.contains("Networks are equivalent"), "{transform} of {name}: {report}");
        }
    }
}
