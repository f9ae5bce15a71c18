//! Which sites lie near each other in a netlist.

use super::{Netlist, Wire};
use crate::diag::{Error, Result};

/// The most wires in all the neighbourhoods together.
const MOST_MEMBERS: usize = 20_000_000;

/// For each of `sites`: itself, and then the others within so many `levels`. A level leads from a
/// node to those that it reads and those that read it, through any wiring.
pub(super) fn neighbourhoods(
    netlist: &Netlist,
    sites: &[Wire],
    levels: usize,
) -> Result<Vec<Vec<Wire>>> {
    let mut is_site = vec![false; netlist.wires().len()];
    sites.iter().for_each(|site| is_site[site.index()] = true);
    let adjacent =
        adjacency(netlist, |wire| is_site[wire.index()] || netlist.kind_of(wire).is_node());
    let mut last_seen_from = vec![None; is_site.len()];
    let mut members = 0;
    let around = |&centre: &Wire| {
        let (mut found, mut done) = (vec![centre], 0);
        last_seen_from[centre.index()] = Some(centre);
        for _ in 0..levels {
            let level = std::mem::replace(&mut done, found.len())..found.len();
            if level.is_empty() {
                break;
            }
            for at in level {
                let is_new =
                    |next: &&Wire| last_seen_from[next.index()].replace(centre) != Some(centre);
                found.extend(adjacent[found[at].index()].iter().filter(is_new));
            }
        }
        members += found.len();
        if members > MOST_MEMBERS {
            let message = format!("the neighbourhoods hold over {MOST_MEMBERS} wires in all");
            return Err(Error::limit(message).hint("take fewer `levels` or fewer sites"));
        }
        found.retain(|wire| is_site[wire.index()]);
        Ok(found)
    };
    sites.iter().map(around).collect()
}

/// For each wire that `counts`, those that count among its drivers and readers.
fn adjacency(netlist: &Netlist, counts: impl Fn(Wire) -> bool) -> Vec<Vec<Wire>> {
    let mut adjacent = vec![Vec::new(); netlist.wires().len()];
    // For wiring, what it is made from.
    let mut sources: Vec<Vec<Wire>> = adjacent.clone();
    let cells = netlist.cells.iter().map(|cell| (&cell.inputs[..], &cell.outputs[..]));
    let flops = netlist
        .flops
        .iter()
        .map(|flop| (std::slice::from_ref(&flop.next), std::slice::from_ref(&flop.value)));
    for (inputs, outputs) in cells.chain(flops) {
        let mut read = Vec::new();
        for &input in inputs {
            match counts(input) {
                true => read.push(input),
                false => read.extend(&sources[input.index()]),
            }
        }
        read.sort_unstable_by_key(|wire| wire.index());
        read.dedup();
        for &output in outputs {
            if counts(output) {
                adjacent[output.index()].extend(&read);
                read.iter().for_each(|wire| adjacent[wire.index()].push(output));
            } else {
                sources[output.index()].clone_from(&read);
            }
        }
    }
    adjacent
}
