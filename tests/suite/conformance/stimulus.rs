//! Each way to give `inputs:`, with the distribution that it stands for.

use std::{fs, path::Path};

use itertools::Itertools;

use super::{
    design::{Random, WHOLE, certain, fraction},
    source::{matrix, shares},
};

#[derive(Clone)]
pub struct Stimulus {
    /// The weight of each input vector, in each cycle of a period.
    pub phases: Vec<Vec<f64>>,
    /// The value of `inputs:`, and the statements that it needs.
    pub text: String,
    pub definitions: String,
    pub is_independent: bool,
    /// Whether it has flip-flops, so that even logic has no error of just any one cycle.
    pub has_state: bool,
}

impl Stimulus {
    pub const KINDS: usize = 8;

    /// One of the kinds that are drawn afresh in each cycle.
    pub fn drawn(random: &mut Random, inputs: usize) -> Self {
        let kind = random.below(6);
        Self::new(random, inputs, kind, Path::new(""))
    }

    /// A workload is written into `folder`.
    pub fn new(random: &mut Random, inputs: usize, kind: usize, folder: &Path) -> Self {
        let bits = |vector: usize| (0..inputs).rev().map(move |at| vector >> at & 1);
        let fixed = |&vector: &usize| weights(&certain(vector, 1 << inputs));
        match kind {
            _ if inputs == 0 && kind > 4 => independent(&[], "{}".into()),
            0 => independent(&vec![WHOLE / 2; inputs], "{}".into()),
            1 => {
                let bias = random.chance();
                independent(&vec![bias; inputs], format!("{bias}*u"))
            }
            2 => {
                let biases = Vec::from_iter((0..inputs).map(|_| random.chance()));
                let named = biases.iter().enumerate().map(|(at, bias)| format!("w{at}: {bias}/16"));
                independent(&biases, format!("{{{}}}", named.format(", ")))
            }
            3 => {
                let vector = random.below(1 << inputs);
                let biases = Vec::from_iter(bits(vector).map(|bit| bit * WHOLE));
                independent(&biases, format!("\"{}\"", bits(vector).join("")))
            }
            4 => {
                let row = random.shares(1 << inputs);
                correlated(vec![weights(&row)], format!("[{}]", shares(&row)))
            }
            5 => {
                let row = random.shares(1 << inputs);
                let (zero, source) = (matrix(&[certain(0, row.len())]), shares(&row));
                let definitions =
                    format!("gate zero = {zero}\ngate source = [{source};] ideal zero\n");
                Self { definitions, ..correlated(vec![weights(&row)], "source".into()) }
            }
            6 => {
                let (vectors, path) = (random.several(3, 1 << inputs), folder.join("vectors.txt"));
                fs::write(&path, vectors.iter().map(|&vector| bits(vector).join("")).join("\n"))
                    .unwrap();
                let definitions = format!("let played = workload('{}')\n", path.display());
                Self {
                    definitions,
                    ..correlated(vectors.iter().map(fixed).collect(), "played".into())
                }
            }
            _ => {
                let vectors = random.several(2, 1 << inputs);
                let wires =
                    bits(vectors[0]).zip(bits(vectors[1])).enumerate().map(|(at, (even, odd))| {
                        format!("y[{at}] = {}", ["0", "t", "not t", "1"][2 * even + odd])
                    });
                let definitions = format!(
                    "circuit turns() -> (y[{inputs}]) {{ reg t = 0; next t = not t; {} }}\n",
                    wires.format("; ")
                );
                let played = correlated(vectors.iter().map(fixed).collect(), "turns".into());
                Self { definitions, has_state: true, ..played }
            }
        }
    }
}

fn correlated(phases: Vec<Vec<f64>>, text: String) -> Stimulus {
    Stimulus { phases, text, definitions: String::new(), is_independent: false, has_state: false }
}

fn independent(biases: &[usize], text: String) -> Stimulus {
    let split = |weights: Vec<f64>, &bias: &usize| {
        weights
            .iter()
            .flat_map(|weight| [WHOLE - bias, bias].map(|p| weight * fraction(p)))
            .collect()
    };
    Stimulus {
        is_independent: true,
        ..correlated(vec![biases.iter().fold(vec![1.0], split)], text)
    }
}

fn weights(row: &[usize]) -> Vec<f64> {
    row.iter().copied().map(fraction).collect()
}
