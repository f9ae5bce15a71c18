//! Finding the one clock of a flattened netlist, and the nets that do nothing but carry it.

use hashbrown::{HashMap, HashSet};

use crate::{
    circuit::Net,
    diag::{Error, Result, Span},
};

/// What the reader has seen of how nets are used.
#[derive(Default)]
pub(super) struct Clocks {
    /// For the output of each buffer, inverter or alias: its input, and whether it inverts.
    copies: HashMap<Net, (Net, bool)>,
    /// The nets that other gates, flip-flops' data pins and outputs read.
    data: Vec<Net>,
    /// Each clock pin: its net, whether it acts on the rising edge, and its place.
    pins: Vec<(Net, bool, Span)>,
}

impl Clocks {
    pub fn copy(&mut self, from: Net, to: Net, inverts: bool) {
        self.copies.insert(to, (from, inverts));
    }

    pub fn data(&mut self, nets: &[Net]) {
        self.data.extend(nets);
    }

    pub fn pin(&mut self, net: Net, rising: bool, place: Span) {
        self.pins.push((net, rising, place));
    }

    /// The nets of the clock tree that carry no data, its root included. Fails unless all
    /// flip-flops act on the same edge of the same net, which `is_input` must accept.
    pub fn tree(&self, is_input: impl Fn(Net) -> bool) -> Result<HashSet<Net>> {
        let mut first: Option<(Net, bool, &Span)> = None;
        for (net, rising, place) in &self.pins {
            let (mut root, mut rising) = (*net, *rising);
            // The bound ends a loop of buffers, whose root is then no input.
            for _ in 0..self.copies.len() {
                let Some(&(from, inverts)) = self.copies.get(&root) else { break };
                (root, rising) = (from, rising != inverts);
            }
            if !is_input(root) {
                return Err(Error::invalid(format!(
                    "the clock `{}` does not come from an input",
                    place.text()
                ))
                .or_at(place)
                .hint(
                    "a gated or derived clock cannot be modelled; use flip-flops with an enable",
                ));
            }
            let (clock, edge, earlier) = *first.get_or_insert((root, rising, place));
            if (clock, edge) != (root, rising) {
                let what = if clock == root { "opposite clock edges" } else { "unrelated clocks" };
                return Err(Error::invalid(format!(
                    "flip-flops act on {what}, `{}` and `{}`",
                    earlier.text(),
                    place.text()
                ))
                .label(place, "this one")
                .label(earlier, "and this one")
                .hint("all flip-flops must step together"));
            }
        }
        let Some((root, ..)) = first else { return Ok(HashSet::new()) };
        let mut branches = HashMap::<Net, Vec<Net>>::new();
        self.copies.iter().for_each(|(&to, &(from, _))| branches.entry(from).or_default().push(to));
        let (mut tree, mut pending) = (HashSet::new(), vec![root]);
        while let Some(net) = pending.pop() {
            tree.insert(net);
            pending.extend(branches.remove(&net).unwrap_or_default());
        }
        pending.clone_from(&self.data);
        let mut carries_data = HashSet::new();
        while let Some(net) = pending.pop() {
            if carries_data.insert(net) {
                pending.extend(self.copies.get(&net).map(|&(from, _)| from));
            }
        }
        Ok(tree.difference(&carries_data).copied().collect())
    }
}
