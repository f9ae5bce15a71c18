//! A fault that makes a machine fail in whatever state it is.

use crate::{
    engine::{Model, Role},
    logic::{Lit, Logic, Node},
};

/// So many bits are looked at, and so many nodes behind each.
const MOST_TRIES: usize = 8;

/// The odds of a fault that, with no other, inverts one of `bits`; `None` if none is found. The bit
/// is then 1 either with the fault or without it, whatever the state and the inputs.
pub(super) fn odds(model: &Model, bits: &[Lit]) -> Option<f64> {
    let nodes = model.logic.nodes();
    let noise = || model.draws.iter().filter(|draw| draw.role == Role::Noise);
    let alone = |input: usize| {
        let draw = noise().find(|draw| draw.nodes().contains(&input))?;
        let outcome = draw.law.outcomes.iter().find(|own| own.ones == [input - draw.first])?;
        Some(outcome.weight.value() / draw.law.quiet.value())
    };
    let inverts = |input: usize, bit: Lit| {
        let mut logic = Logic::default();
        let mut images: Vec<Lit> = nodes.iter().map(|_| logic.input()).collect();
        noise().for_each(|draw| images[draw.nodes()].fill(Lit::FALSE));
        let [without, with] = [false, true].map(|strikes| {
            images[input] = Lit::constant(strikes);
            for (index, &node) in nodes.iter().enumerate().filter(|(_, node)| **node != Node::Input)
            {
                images[index] = logic.copy(node, |operand| operand.through(&images));
            }
            bit.through(&images)
        });
        with == !without
    };
    bits.iter().take(MOST_TRIES).find_map(|&bit| {
        // Such a fault is one of the terms of an exclusive or.
        let mut terms = vec![bit];
        (0..MOST_TRIES).find_map(|at| {
            let index = terms.get(at)?.node();
            if let node @ (Node::Xor(..) | Node::Tap(_)) = nodes[index] {
                terms.extend(node.operands());
            }
            alone(index).filter(|_| inverts(index, bit))
        })
    })
}
