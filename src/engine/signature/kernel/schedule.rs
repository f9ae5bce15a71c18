//! Orders the cells of a network into runs of one kind, and gives each a slot.

use std::ops::Range;

use super::{
    Cell, Network,
    program::{Kind, Op, Program},
};
use crate::logic::Lit;

/// How many neighbouring steps are sorted into runs. More make longer runs, and a larger live set.
const WINDOW: usize = 512;

/// A cell of the network, or a use of one that has no value of its own.
#[derive(Clone, Copy)]
struct Step {
    kind: Kind,
    reads: Cell,
    /// The port or the output that it concerns.
    subject: u32,
}

impl Program {
    /// A program that stores `outputs`, and counts the ones of `counted`. Ports before the `drawn`
    /// ones are held, and those after are played. A slot is reused as soon as its last reader is done.
    pub fn compact(
        network: &Network,
        drawn: Range<usize>,
        outputs: &[Lit],
        counted: &[Lit],
    ) -> Self {
        let mut steps = steps(network, drawn, outputs);
        let mut counting = vec![None; network.cells.len()];
        for cell in counted.iter().map(|&lit| network.image(lit).node()) {
            counting[cell].get_or_insert_with(|| match &mut steps[cell].kind {
                Kind::Gate { counted, .. } if cell != 0 => {
                    *counted = true;
                    cell
                }
                _ => {
                    let kind = Kind::Gate { table: 0xaa, counted: true };
                    let reads = Cell { pins: [0, 0, cell as u32], table: 0xaa };
                    steps.push(Step { kind, reads, subject: 0 });
                    steps.len() - 1
                }
            });
        }

        let mut readers = vec![0u32; steps.len()];
        steps.iter().flat_map(|step| step.reads.operands()).for_each(|cell| readers[cell] += 1);
        let ends = (network.first_gate..steps.len()).filter(|&step| readers[step] == 0);
        let order = into_runs(&steps, &depth_first(&steps, ends));

        let (mut slots, mut free, mut fresh) = (vec![0; steps.len()], Vec::new(), 1..);
        let (mut counters, mut next_counter) = (vec![0; steps.len()], 0..);
        for &step in &order {
            for operand in steps[step].reads.operands() {
                readers[operand] -= 1;
                free.extend((readers[operand] == 0).then_some(slots[operand]));
            }
            slots[step] = free.pop().or_else(|| fresh.next()).unwrap_or(0);
            free.extend((readers[step] == 0).then_some(slots[step]));
            if let Kind::Gate { counted: true, .. } = steps[step].kind {
                counters[step] = next_counter.next().unwrap_or(0);
            }
        }
        let counter = |&lit: &Lit| {
            let image = network.image(lit);
            let step = counting[image.node()].unwrap_or(0);
            Lit::of(counters[step]).invert_if(image.is_inverted())
        };
        Self::new(ops(&steps, &order, |step| slots[step]), counted.iter().map(counter).collect())
    }

    /// A program that stores `outputs`, and leaves each cell in the slot of its own index.
    pub fn keeping_all(network: &Network, held: usize, outputs: &[Lit]) -> Self {
        let steps = steps(network, held..network.first_gate - 1, outputs);
        let order = into_runs(&steps, &(1..steps.len()).collect::<Vec<_>>());
        let slot = |step: usize| if step < network.cells.len() { step as u32 } else { 0 };
        Self::new(ops(&steps, &order, slot), Vec::new())
    }
}

fn steps(network: &Network, drawn: Range<usize>, outputs: &[Lit]) -> Vec<Step> {
    let cells = network.cells.iter().enumerate().map(|(index, &reads)| {
        let (kind, subject) = match index.checked_sub(1) {
            Some(port) if port < drawn.start => (Kind::Load, port),
            Some(port) if port < drawn.end => (Kind::Draw, port - drawn.start),
            Some(port) if index < network.first_gate => (Kind::Play, port - drawn.end),
            _ => (Kind::Gate { table: reads.table, counted: false }, 0),
        };
        Step { kind, reads, subject: subject as u32 }
    });
    let stores = outputs.iter().zip(0..).map(|(&output, subject)| {
        let image = network.image(output);
        let reads = Cell { pins: [image.node() as u32, 0, 0], table: 0 };
        Step { kind: Kind::Store { inverted: image.is_inverted() }, reads, subject }
    });
    cells.chain(stores).collect()
}

fn ops(
    steps: &[Step],
    order: &[usize],
    slot: impl Fn(usize) -> u32,
) -> impl Iterator<Item = (Kind, Op)> {
    order.iter().map(move |&index| {
        let Step { kind, reads, subject } = steps[index];
        let pins = reads.pins.map(|pin| slot(pin as usize));
        let op = match kind {
            Kind::Gate { .. } => Op { target: slot(index), pins },
            Kind::Load | Kind::Draw | Kind::Play => {
                Op { target: slot(index), pins: [subject, 0, 0] }
            }
            Kind::Store { .. } => Op { target: pins[0], pins: [subject, 0, 0] },
        };
        (kind, op)
    })
}

/// The steps that `ends` need, each just before its first reader: few values are live at once.
fn depth_first(steps: &[Step], ends: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut order = Vec::with_capacity(steps.len());
    let mut entered = vec![false; steps.len()];
    let mut path = Vec::new();
    for end in ends {
        path.push(end);
        while let Some(&step) = path.last() {
            match steps[step].reads.operands().filter(|&operand| !entered[operand]).max() {
                Some(operand) => {
                    entered[operand] = true;
                    path.push(operand);
                }
                None => order.extend(path.pop()),
            }
        }
    }
    order
}

/// Moves each step to the first run of its kind that its operands allow, within its window, so
/// that the kernel branches once for a run and not once for a step.
fn into_runs(steps: &[Step], order: &[usize]) -> Vec<usize> {
    let mut sorted = Vec::with_capacity(order.len());
    let mut run_of = vec![0; steps.len()];
    let (mut first_run, mut kinds) = (0, Vec::new());
    for window in order.chunks(WINDOW) {
        for &step in window {
            let Step { kind, reads, .. } = steps[step];
            let ready = reads.operands().map(|operand| run_of[operand]).fold(first_run, usize::max);
            let run = (ready..kinds.len()).find(|&run| kinds[run] == kind);
            run_of[step] = run.unwrap_or_else(|| {
                kinds.push(kind);
                kinds.len() - 1
            });
        }
        let start = sorted.len();
        sorted.extend(window);
        sorted[start..].sort_by_key(|&step: &usize| run_of[step]);
        first_run = kinds.len();
    }
    sorted
}
