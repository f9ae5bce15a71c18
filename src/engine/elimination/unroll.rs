//! Models made from models: several cycles laid end to end, and a twin that upsets can disturb.

use hashbrown::HashMap;

use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{Effect, Model},
    logic::{Lit, Node},
};

const MOST_NODES: f64 = 4e6;
/// With its place in the index of nodes, and its share of the draws and the twins.
const BYTES_PER_NODE: f64 = 64.0;

/// The first `cycles` cycles as one model without latches, and the image of `bits` in each cycle.
/// `at_tap` gives what to make of each tap, from the tap and the value that reaches it.
pub(super) fn unroll(
    model: &Model,
    bits: &[Lit],
    cycles: u64,
    mut at_tap: impl FnMut(&mut Model, Lit, Lit) -> Lit,
    budget: &Budget,
) -> Result<(Model, Vec<Vec<Lit>>)> {
    let nodes = model.logic.nodes();
    if cycles > 1 && cycles as f64 * nodes.len() as f64 > MOST_NODES {
        return Err(Error::limit(format!(
            "{cycles} cycles laid end to end have over {MOST_NODES:e} nodes"
        )));
    }
    let mut unrolled = Model::default();
    let mut state: Vec<Lit> =
        model.latches.iter().map(|latch| Lit::constant(latch.reset)).collect();
    let mut images = vec![Lit::FALSE; nodes.len()];
    let mut frames = Vec::new();
    for _ in 0..cycles {
        budget.spend(100 * nodes.len() as u64)?;
        budget.fit(BYTES_PER_NODE * unrolled.logic.nodes().len() as f64, "its cycles")?;
        model
            .latches
            .iter()
            .zip(&state)
            .for_each(|(latch, &value)| images[latch.now.node()] = value);
        for draw in &model.draws {
            images[draw.nodes()].copy_from_slice(&unrolled.draw(&draw.law, draw.role));
        }
        for (index, &node) in nodes.iter().enumerate() {
            images[index] = match node {
                Node::Input => continue,
                Node::Tap(value) => at_tap(&mut unrolled, Lit::of(index), value.through(&images)),
                _ => unrolled.logic.copy(node, |operand| operand.through(&images)),
            };
        }
        let twins = model
            .twins
            .iter()
            .map(|(noisy, ideal)| (noisy.through(&images), ideal.through(&images)));
        unrolled.twins.extend(twins);
        state = model.latches.iter().map(|latch| latch.next.through(&images)).collect();
        frames.push(bits.iter().map(|bit| bit.through(&images)).collect());
    }
    Ok((unrolled, frames))
}

/// Adds a twin in which each of `upsets` strikes while a new input, its switch, is 1. Returns the
/// switches, and whether each of `outputs` differs in the twin.
pub(super) fn perturb<'a>(
    model: &mut Model,
    upsets: impl Iterator<Item = &'a [(Lit, Effect)]>,
    outputs: &[Lit],
) -> (Vec<Lit>, Vec<Lit>) {
    let mut images: Vec<Lit> = (0..model.logic.nodes().len()).map(Lit::of).collect();
    let mut hits = HashMap::<usize, Vec<(Lit, Effect)>>::new();
    let mut switches = Vec::new();
    for upset in upsets {
        let switch = model.logic.input();
        upset
            .iter()
            .for_each(|&(tap, effect)| hits.entry(tap.node()).or_default().push((switch, effect)));
        switches.push(switch);
    }
    for index in 0..images.len() {
        let (node, ideal) = (model.logic.nodes()[index], Lit::of(index));
        if node.operands().any(|operand| operand.through(&images) != operand) {
            images[index] = model.logic.copy(node, |operand| operand.through(&images));
            model.twins.push((images[index], ideal));
        }
        for &(switch, effect) in hits.get(&index).into_iter().flatten() {
            let struck = match effect {
                Effect::Flip => !images[index],
                Effect::Force(value) => Lit::constant(value),
            };
            images[index] = model.logic.mux(switch, struck, images[index]);
            model.twins.push((images[index], ideal));
        }
    }
    let wrong = outputs.iter().map(|&output| model.logic.xor(output, output.through(&images)));
    (switches, wrong.collect())
}
