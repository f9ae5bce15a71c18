//! Which neighbours of a cell switch before it.
//!
//! Between clock zones the clock says. Within one, cells switch almost at once, and a signal runs
//! from where it enters to where it leaves as a current would: down the potential of a network of
//! resistors, one for each link.

use super::{
    coupling::{Couplings, Link, sort_by_strength},
    layout::{CLOCKS, Layout, Role},
};
use crate::{budget::Budget, diag::Result};

/// Conductances to ground, where that of a cell's strongest link is about 1. The leak makes the
/// potential fall along a branch that leads nowhere.
const OUTPUT_LOAD: f64 = 0.1;
const LEAK: f64 = 1e-3;

enum Side {
    Before,
    Same,
    After,
    /// It is relaxed while the cell switches, and the other way round.
    Apart,
}

fn side(layout: &Layout, cell: usize, other: usize) -> Side {
    let (cell, other) = (&layout.cells[cell], &layout.cells[other]);
    match (other.clock + CLOCKS - cell.clock) % CLOCKS {
        _ if !other.is_clocked() => Side::Before,
        0 => Side::Same,
        1 => Side::After,
        2 => Side::Apart,
        _ => Side::Before,
    }
}

/// The links over which `cell` may be driven, the strongest first. That of a fixed cell is as
/// strong as its polarization.
pub(super) fn possible_drivers(layout: &Layout, couplings: &Couplings, cell: usize) -> Vec<Link> {
    let acts = |link: &&Link| matches!(side(layout, cell, link.cell), Side::Before | Side::Same);
    let scaled = |link: &Link| match layout.cells[link.cell].role {
        Role::Fixed(polarization) => Link { energy: link.energy * polarization.abs(), ..*link },
        _ => *link,
    };
    let links = couplings.0[cell].iter().filter(acts).map(scaled);
    let mut links: Vec<_> = links.filter(|link| link.energy != 0.0).collect();
    sort_by_strength(&mut links);
    links
}

/// For each clocked cell, its links to the cells that switch before it, the strongest first.
pub(super) fn earlier_neighbours(
    layout: &Layout,
    couplings: &Couplings,
    budget: &Budget,
) -> Result<Vec<Vec<Link>>> {
    let potential = Network::of(layout, couplings).solve(budget)?;
    let earlier = |cell: usize| {
        let mut links = possible_drivers(layout, couplings, cell);
        links.retain(|link| match side(layout, cell, link.cell) {
            // Cells that mirror each other differ only by rounding.
            Side::Same => potential[link.cell] > potential[cell] * (1.0 + 1e-7),
            _ => true,
        });
        if layout.cells[cell].is_clocked() { links } else { Vec::new() }
    };
    Ok((0..layout.cells.len()).map(earlier).collect())
}

/// An upper bound on the number of clock zones that a signal can pass: the cells that start one.
pub(super) fn count_zones(layout: &Layout, couplings: &Couplings) -> usize {
    let starts = |&cell: &usize| {
        let mut nearest = couplings.0[cell].iter().take(8);
        nearest.any(|link| matches!(side(layout, cell, link.cell), Side::Before))
    };
    (0..layout.cells.len()).filter(starts).count()
}

/// Kirchhoff's equations, with earlier zones at potential 1 and later ones at 0.
struct Network {
    diagonal: Vec<f64>,
    within: Vec<Vec<(usize, f64)>>,
    inflow: Vec<f64>,
}

impl Network {
    fn of(layout: &Layout, couplings: &Couplings) -> Self {
        let cells = layout.cells.len();
        let mut strongest: Vec<f64> =
            couplings.0.iter().filter_map(|links| Some(links.first()?.energy.abs())).collect();
        strongest.sort_by(f64::total_cmp);
        let unit = strongest.get(strongest.len() / 2).copied().unwrap_or(1.0);
        let (diagonal, within, inflow) = (vec![LEAK; cells], vec![vec![]; cells], vec![0.0; cells]);
        let mut network = Self { diagonal, within, inflow };
        for cell in (0..cells).filter(|&cell| layout.cells[cell].is_clocked()) {
            if layout.cells[cell].role == Role::Output {
                network.diagonal[cell] += OUTPUT_LOAD;
            }
            for link in &couplings.0[cell] {
                let conductance = (link.energy / unit).powi(2);
                match side(layout, cell, link.cell) {
                    Side::Before => network.inflow[cell] += conductance,
                    Side::Same => network.within[cell].push((link.cell, conductance)),
                    Side::After => {}
                    Side::Apart => continue,
                }
                network.diagonal[cell] += conductance;
            }
        }
        network
    }

    /// By conjugate gradients.
    fn solve(&self, budget: &Budget) -> Result<Vec<f64>> {
        const MOST_STEPS: usize = 5_000;
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut potential = vec![0.0; self.inflow.len()];
        let (mut residual, mut direction) = (self.inflow.clone(), self.inflow.clone());
        let mut size = dot(&residual, &residual);
        for _ in 0..MOST_STEPS {
            if size < 1e-28 {
                break;
            }
            budget.poll()?;
            let outflow = |cell: usize| {
                let back = self.within[cell].iter().map(|&(other, g)| g * direction[other]);
                self.diagonal[cell] * direction[cell] - back.sum::<f64>()
            };
            let image: Vec<f64> = (0..direction.len()).map(outflow).collect();
            let step = size / dot(&direction, &image);
            potential.iter_mut().zip(&direction).for_each(|(x, d)| *x += step * d);
            residual.iter_mut().zip(&image).for_each(|(r, i)| *r -= step * i);
            let before = std::mem::replace(&mut size, dot(&residual, &residual));
            direction.iter_mut().zip(&residual).for_each(|(d, r)| *d = r + size / before * *d);
        }
        Ok(potential)
    }
}
