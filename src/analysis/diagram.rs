//! A matrix as a reduced algebraic decision diagram (Krishnaswamy et al. 2013, §3.1).

use hashbrown::HashMap;
use itertools::Itertools;

use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Error, Result},
    lower::Options,
    num::{Matrix, Number},
};

const MOST_VARIABLES: usize = 20;
const MOST_NODES: usize = 500;

pub(crate) struct Diagram {
    /// In the order in which they are tested: those of rows and of columns in turn.
    pub variables: Vec<String>,
    /// Each after its branches, so that the root is the last.
    pub nodes: Vec<Decision>,
}

pub(crate) enum Decision {
    Leaf(Number),
    /// `branches` are the nodes for 0 and for 1.
    Test {
        variable: usize,
        branches: [usize; 2],
    },
}

impl Diagram {
    pub fn of_circuit(circuit: &Circuit, options: &Options) -> Result<Self> {
        let all = circuit.outputs();
        let outputs: Vec<_> =
            options.counted_outputs(circuit)?.iter().map(|&at| all[at].to_owned()).collect();
        let inputs: Vec<_> = circuit.inputs().into_iter().map(String::from).collect();
        check_variables(inputs.len() + outputs.len())?;
        let unsampled = Options { precision: options.precision.or(Some(0.0)), ..options.clone() };
        let matrix = super::matrix(circuit, if options.exact { options } else { &unsampled })?;
        Self::new(&matrix, &inputs, &outputs, &options.budget)
    }

    pub fn of_matrix(matrix: &Matrix, budget: &Budget) -> Result<Self> {
        let (rows, columns) = matrix.shape();
        if !rows.is_power_of_two() || !columns.is_power_of_two() {
            let message = format!(
                "a decision diagram needs sides that are powers of 2, not {rows} by {columns}"
            );
            return Err(Error::invalid(message).hint("`plot` shows any matrix as a heat map"));
        }
        let named = |letter, side: usize| {
            Vec::from_iter((0..side.ilog2()).map(|bit| format!("{letter}{bit}")))
        };
        let (inputs, outputs) = (named('r', rows), named('c', columns));
        check_variables(inputs.len() + outputs.len())?;
        Self::new(matrix, &inputs, &outputs, budget)
    }

    fn new(
        matrix: &Matrix,
        inputs: &[String],
        outputs: &[String],
        budget: &Budget,
    ) -> Result<Self> {
        if matrix.entries().iter().any(|entry| entry.samples() > 0) {
            return Err(Error::invalid(
                "a decision diagram joins equal entries, which sampling cannot tell",
            )
            .hint("ask for the matrix with `precision: 0`, or `plot` it as a heat map"));
        }
        // Each variable, with its bit in the position of an entry.
        let count = inputs.len() + outputs.len();
        let of_rows = inputs.iter().zip((0..count).rev());
        let order: Vec<_> =
            of_rows.interleave(outputs.iter().zip((0..outputs.len()).rev())).collect();
        let mut diagram = Self {
            variables: order.iter().map(|pair| pair.0.clone()).collect(),
            nodes: Vec::new(),
        };
        let (mut leaves, mut layer) = (HashMap::new(), Vec::new());
        for path in 0..1usize << count {
            budget.poll()?;
            let bits =
                order.iter().rev().enumerate().map(|(step, pair)| (path >> step & 1) << pair.1);
            let entry = &matrix.entries()[bits.sum::<usize>()];
            // Floats that print alike differ only by rounding.
            layer.push(
                *leaves
                    .entry(entry.to_string())
                    .or_insert_with(|| diagram.add(Decision::Leaf(entry.clone()))),
            );
            diagram.check_size()?;
        }
        for variable in (0..count).rev() {
            let mut tests = HashMap::new();
            let mut join = |(low, high)| match [low, high] {
                _ if low == high => low,
                branches => *tests
                    .entry(branches)
                    .or_insert_with(|| diagram.add(Decision::Test { variable, branches })),
            };
            layer = layer.into_iter().tuples().map(&mut join).collect();
            diagram.check_size()?;
        }
        Ok(diagram)
    }

    fn add(&mut self, node: Decision) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn check_size(&self) -> Result<()> {
        if self.nodes.len() <= MOST_NODES {
            return Ok(());
        }
        Err(Error::limit(format!(
            "the decision diagram has over {MOST_NODES} nodes, too many to draw"
        ))
        .hint("`plot` shows a matrix as a heat map"))
    }
}

fn check_variables(count: usize) -> Result<()> {
    if count <= MOST_VARIABLES {
        return Ok(());
    }
    Err(Error::limit(format!(
        "a drawn decision diagram has up to {MOST_VARIABLES} inputs and outputs together, not {count}"
    )))
}
