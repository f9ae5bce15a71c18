//! The laws of the algebra, on random noisy gates, in every engine and kind of number.

use itertools::Itertools;
use ptml::Interpreter;

use super::design::Random;

const LAWS: [[&str; 2]; 9] = [
    ["(A ⊗ B) * (C ⊗ D)", "(A * C) ⊗ (B * D)"],
    ["(B * D) * C", "B * (D * C)"],
    ["(A ⊗ B) ⊗ C", "A ⊗ (B ⊗ C)"],
    ["I2 * A * I", "A"],
    ["SWAP * (C ⊗ B) * (I ⊗ D)", "((B * D) ⊗ C) * SWAP"],
    ["C^3", "C * C * C"],
    ["eliminate(C ⊗ A, 1)", "C ⊗ eliminate(I2, [0, 1])"],
    ["ideal(B * D)", "ideal(B) * ideal(D)"],
    ["mix([0.25, 0.75], [A * C, A])", "A * mix([0.25, 0.75], [C, I])"],
];

fn gate(random: &mut Random, name: &str, inputs: usize, ideal: &str, outputs: usize) -> String {
    let mut row = || {
        let mut shares = vec![0; 1 << outputs];
        [5, 2, 1].into_iter().for_each(|share| shares[random.below(1 << outputs)] += share);
        shares.iter().map(|share| format!("{share}/8")).join(", ")
    };
    format!("gate {name} = [{}] ideal {ideal}\n", (0..1 << inputs).map(|_| row()).join("; "))
}

#[test]
fn the_algebra_holds() {
    for seed in 0..6 {
        let (mut random, mut interpreter) = (Random::new(seed), Interpreter::new());
        let shapes =
            [("A", 2, "NAND", 1), ("B", 1, "F2", 2), ("C", 1, "NOT", 1), ("D", 2, "OR", 1)];
        let mut script = shapes
            .map(|(name, inputs, ideal, outputs)| gate(&mut random, name, inputs, ideal, outputs))
            .concat();
        script += "assert matrix(B * D, exact: true) == matrix(B, exact: true) * matrix(D, exact: true)
                   assert matrix(A ⊗ B, exact: true) == matrix(A, exact: true) ⊗ matrix(B, exact: true)\n";
        for [left, right] in LAWS {
            script += &format!("assert {left} == {right}\n");
            for way in ["engine: \"add\"", "engine: \"dense\"", "exact: true"] {
                script +=
                    &format!("assert error({left}, {way}) ≈ error({right}, exact: true) ± 1e-12\n");
            }
        }
        interpreter.eval(&script).unwrap_or_else(|error| panic!("{}", error.report(false)));
    }
}
