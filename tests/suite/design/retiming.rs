//! `retime` against all the retimings of small machines, each built here and measured exactly.

use std::{collections::BTreeSet, fmt::Write};

use itertools::Itertools;

use super::check;
use crate::conformance::design::Random;

const INPUTS: usize = 3;
const GATES: usize = 4;

/// Nodes are the inputs, the gates and the output. Each pin is a node and its registers. With ANDs
/// and ORs alone, and all registers at 0, every retiming starts at 0 too.
struct Machine(Vec<(&'static str, Vec<(usize, i64)>)>);

impl Machine {
    fn random(random: &mut Random) -> Self {
        let last = INPUTS + GATES;
        let mut gates = Vec::new();
        for node in INPUTS..last {
            let other = random.below(last);
            let pins = vec![
                (node - 1, i64::from(random.below(4) == 0)),
                (node % INPUTS, 0),
                (other, i64::from(other >= node)),
            ];
            gates.push((["AND", "OR"][random.below(2)], pins));
        }
        gates.push(("OUTPUT", vec![(last - 1, 1)]));
        Self(gates)
    }

    /// `None` if the lags are not legal.
    fn bench(&self, lags: &[i64]) -> Option<String> {
        let lag = |node: usize| {
            node.checked_sub(INPUTS).and_then(|gate| lags.get(gate)).copied().unwrap_or(0)
        };
        let (mut bench, mut registers) =
            ((0..INPUTS).map(|at| format!("INPUT(n{at}_0)\n")).join(""), BTreeSet::new());
        for ((kind, pins), node) in self.0.iter().zip(INPUTS..) {
            let mut names = Vec::new();
            for &(from, before) in pins {
                let depth = Some(before + lag(node) - lag(from)).filter(|&depth| depth >= 0)?;
                registers.extend((1..=depth).map(|at| (from, at)));
                names.push(format!("n{from}_{depth}"));
            }
            let driven = if *kind == "OUTPUT" { String::new() } else { format!("n{node}_0 = ") };
            writeln!(bench, "{driven}{kind}({})", names.join(", ")).unwrap();
        }
        registers.iter().for_each(|(node, at)| {
            writeln!(bench, "n{node}_{at} = DFF(n{node}_{})", at - 1).unwrap()
        });
        Some(bench)
    }
}

#[test]
fn retiming_finds_the_optimum_of_an_enumeration() {
    let total = "fn total(c) = sum(susceptibility(c, exact: true).susceptibility)";
    for seed in 0..12 {
        let (machine, folder) =
            (Machine::random(&mut Random::new(seed)), tempfile::tempdir().unwrap());
        let all = (0..GATES)
            .map(|_| -1..=4)
            .multi_cartesian_product()
            .filter_map(|lags| machine.bench(&lags));
        let paths = all.enumerate().map(|(at, bench)| {
            let path = folder.path().join(format!("{at}.bench"));
            std::fs::write(&path, bench).unwrap();
            path
        });
        check(
            &machine.bench(&[]).unwrap(),
            &format!(
                "{total}
                 let all = map({:?}, load)
                 assert equivalent(c, retime(c)) and total(retime(c)) ≈ min(map(all, total)) ± 1e-5
                 assert total(retime(c, area: 0)) ≈ min([total(d) for d in all if area(d) <= area(c)]) ± 1e-5",
                paths.collect_vec()
            ),
        );
    }
}

#[test]
fn retiming_keeps_the_behaviour_from_reset() {
    for seed in 0..30 {
        let gates = if seed % 2 == 0 { 8 } else { 30 };
        check(
            &super::random_bench(&mut Random::new(seed), 2, 4, gates),
            "for d in [retime(c), retime(c, sharing: false), unshare(c)] {
  assert unroll(d, 5) == unroll(c, 5) and outputs(d) == outputs(c) and equivalent(c, d)
}",
        );
    }
}
