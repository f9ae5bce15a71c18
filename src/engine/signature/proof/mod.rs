//! Proofs that bits keep their values without noise, or under a few faults.

mod sat;
mod votes;

use hashbrown::HashMap;

use super::ports::Ports;
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Draw, Latch, Model, Role},
    logic::{Lit, Logic, Node},
};

/// The cone of some bits, which are looked at in the last of so many cycles from reset.
pub(super) struct Run<'a> {
    model: &'a Model,
    ports: &'a Ports,
    bits: &'a [Lit],
    cycles: u64,
    needed: Vec<bool>,
}

/// What is known of a run that no noise strikes.
pub(super) struct Quiet {
    /// The value of each bit.
    pub values: Vec<bool>,
    /// Nodes with the same image are equal in every cycle.
    images: Vec<Lit>,
}

impl<'a> Run<'a> {
    pub fn new(model: &'a Model, ports: &'a Ports, bits: &'a [Lit], cycles: u64) -> Self {
        let needed = model.logic.cone(bits.iter().copied().chain(ports.next()));
        Self { model, ports, bits, cycles, needed }
    }

    /// Succeeds if all bits fold to constants without noise. Latches are kept in classes that are
    /// known to be equal, as those of the two twins are; each cycle refines the classes, until
    /// they no longer change.
    pub fn quiet(&self, budget: &Budget) -> Result<Option<Quiet>> {
        // Class 0 is the latches that have kept their reset values.
        let (mut classes, mut count) = (vec![0; self.ports.latches.len()], 1);
        let mut cycles_left = self.cycles;
        let images = loop {
            budget.poll()?;
            let mut logic = Logic::default();
            let values: Vec<Lit> =
                [Lit::FALSE].into_iter().chain((1..count).map(|_| logic.input())).collect();
            let latches = || self.ports.latches.iter().zip(&classes);
            let state: Vec<Lit> =
                latches().map(|(latch, &class)| values[class].invert_if(latch.reset)).collect();
            let mut images = self.stimuli(&mut logic);
            self.build(&mut logic, &state, &mut images);

            let mut refined: HashMap<_, _> = HashMap::from([((0, Lit::FALSE), 0)]);
            let refine = |(latch, &class): (&Latch, &usize)| {
                let (moved, fresh) =
                    (latch.next.through(&images).invert_if(latch.reset), refined.len());
                *refined.entry((class, moved)).or_insert(fresh)
            };
            let next: Vec<usize> = latches().map(refine).collect();
            cycles_left -= 1;
            if cycles_left == 0 || next == classes {
                break images;
            }
            (classes, count) = (next, refined.len());
        };
        let value = |bit: &Lit| {
            let image = bit.through(&images);
            image.is_constant().then_some(image == Lit::TRUE)
        };
        let values: Option<Vec<bool>> = self.bits.iter().map(value).collect();
        Ok(values.map(|values| Quiet { values, images }))
    }

    /// Whether it can be proved that the bits keep their quiet values under at most so many faults.
    pub fn tolerates(&self, faults: u64, quiet: &Quiet, budget: &Budget) -> Result<bool> {
        Ok(faults == 1 && votes::outvote_any_fault(self, quiet, budget)?
            || sat::no_failure_exists(self, faults, quiet, budget)?)
    }

    pub fn draws(&self, role: Role) -> impl Iterator<Item = &Draw> {
        self.ports.draws(self.model).filter(move |draw| draw.role == role)
    }

    fn gates(&self) -> impl Iterator<Item = (usize, Node)> {
        let nodes = self.model.logic.nodes().iter().copied().enumerate();
        nodes.filter(|&(index, node)| self.needed[index] && node != Node::Input)
    }

    /// Images for one cycle, in which the stimuli are free and the noise is quiet.
    fn stimuli(&self, logic: &mut Logic) -> Vec<Lit> {
        let mut images = vec![Lit::FALSE; self.needed.len()];
        for node in self.draws(Role::Stimulus).flat_map(Draw::nodes) {
            images[node] = logic.input();
        }
        images
    }

    /// Copies the gates into `logic`, given the images of the draws and the values of the latches.
    fn build(&self, logic: &mut Logic, state: &[Lit], images: &mut [Lit]) {
        for (latch, &value) in self.ports.latches.iter().zip(state) {
            images[latch.now.node()] = value;
        }
        for (index, node) in self.gates() {
            images[index] = logic.copy(node, |operand| operand.through(images));
        }
    }
}
