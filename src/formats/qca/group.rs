//! Cells of one clock zone that switch together, so that none of them comes first.

use std::{collections::BTreeMap, iter::successors};

use super::{
    coupling::{Couplings, Link, sort_by_strength},
    flow,
    layout::Layout,
};

/// A group grows in steps, each of which passes this share of a weight over the strongest link.
const SPREAD: f64 = 0.1;
const STEPS: usize = 24;

/// The placed cells that drive `cell` through a group around it, for ever larger groups: first of
/// unplaced cells, and then of any in its zone. Each member has the weight with which a push on
/// `cell` spreads to it.
pub(super) fn drivers<'a>(
    layout: &'a Layout,
    couplings: &'a Couplings,
    cell: usize,
    is_placed: &'a impl Fn(usize) -> bool,
) -> impl Iterator<Item = Vec<Link>> {
    let unit = couplings.0[cell].first().map_or(1.0, |link| link.energy.abs());
    [false, true].into_iter().flat_map(move |placed_too| {
        let joins = move |link: &Link| {
            let other = &layout.cells[link.cell];
            other.is_clocked()
                && other.clock == layout.cells[cell].clock
                && (placed_too || !is_placed(link.cell))
        };
        let spread = move |weights: &BTreeMap<usize, f64>| {
            let mut wider = weights.clone();
            for (&member, weight) in weights {
                for link in couplings.0[member].iter().filter(|link| joins(link)) {
                    *wider.entry(link.cell).or_default() += SPREAD * weight * link.energy / unit;
                }
            }
            Some(wider)
        };
        let groups = successors(Some(BTreeMap::from([(cell, 1.0)])), spread);
        groups.skip(1).take(STEPS).map(move |weights| {
            let mut energies = BTreeMap::<usize, f64>::new();
            for (member, weight) in weights {
                let links = flow::possible_drivers(layout, couplings, member);
                for link in links.iter().filter(|link| is_placed(link.cell) && !joins(link)) {
                    *energies.entry(link.cell).or_default() += weight * link.energy;
                }
            }
            let mut links =
                Vec::from_iter(energies.into_iter().map(|(cell, energy)| Link { cell, energy }));
            sort_by_strength(&mut links);
            links
        })
    })
}
