//! The heuristics where they are exact, and the second sampler, on random circuits.

use ptml::Interpreter;

use crate::conformance::design::{Design, Random};

fn check(script: &str) {
    if let Err(error) = Interpreter::new().eval(script) {
        panic!("{script}\n{}", error.report(false));
    }
}

/// Gates of any function, with each wire read once. It defines `c` and the inputs `drawn`.
fn tree(random: &mut Random, gates: usize) -> String {
    let mut script = "let c = I\n".to_owned();
    for _ in 0..gates {
        let arity = 1 + random.below(4);
        let table: String = (0..1 << arity).map(|_| ['0', '1'][random.below(2)]).collect();
        script += &format!(
            "let at = {} % len(inputs(c))
             let c = (identity(at) ⊗ truth_table(\"{table}\") ⊗ identity(len(inputs(c)) - at - 1)) * c\n",
            random.below(1000)
        );
    }
    let seed = random.below(1000);
    script + &format!("let drawn = record(zip(inputs(c), random(len(inputs(c)), seed: {seed})))\n")
}

#[test]
fn epp_and_acsem_are_exact_without_fan_out() {
    for seed in 0..60 {
        check(&format!(
            "{}
            let exact = testability(c, inputs: drawn)
            let struck = c with tsa(nodes, p: 0.01, stuck: {})
            for found in [testability(c, inputs: drawn, engine: \"epp\"), testability(c, inputs: drawn, engine: \"acsem\", depth: 9)] {{
              for column in [\"p1\", \"test0\", \"test1\", \"obs\"] {{ assert found[column] ≈ exact[column] ± 1e-12 }}
              assert found[0].obs.method == \"heuristic\"
            }}
            for hit in [struck, c with tmcsa(gates, p: 0.5), c with tmcsa(inputs, p: 0.5, stuck: 1)] {{
              assert ser(hit, inputs: drawn, engine: \"epp\").total ≈ ser(hit, inputs: drawn).total ± 1e-12
            }}
            for path in paths(c, depth: 9, inputs: drawn) {{
              assert 1 - path.masking ≈ testability(c, inputs: drawn, wires: path.from)[0].obs ± 1e-12
            }}",
            tree(&mut Random::new(seed), 7),
            seed % 2
        ));
    }
}

#[test]
fn one_section_is_exact_and_sampled_inputs_cover_the_truth() {
    for seed in 0..40 {
        let design = Design::random(&mut Random::new(seed), 0, true);
        check(&format!(
            "{}
            assert error(c, engine: \"hierarchical\") ≈ error(c) ± 1e-12
            assert bit_fidelity(c, engine: \"hierarchical\").fidelity ≈ bit_fidelity(c).fidelity ± 1e-12
            assert error(c, engine: \"hierarchical\", size: 1) <= 1
            let sampled = error(c, engine: \"hybrid\", samples: 200, inputs: {1})
            assert sampled ≈ error(c, inputs: {1}) ± sampled.high - sampled.low",
            design.source(),
            design.stimulus.text
        ));
    }
}
