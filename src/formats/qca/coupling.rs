//! How strongly cells act on each other, with the default parameters of QCADesigner.

use std::f64::consts::PI;

use hashbrown::HashMap;

use super::layout::{Cell, Layout};
use crate::{budget::Budget, diag::Result};

/// Cells further apart than this, in nanometres, do not interact.
const RADIUS: f64 = 65.0;
const LAYER_SEPARATION: f64 = 11.5;
const PERMITTIVITY: f64 = 12.9 * 8.854_187_812_8e-12;
const CHARGE: f64 = 1.602_176_634e-19;
/// Below this share of a cell's strongest link, a link is what rounding leaves of none.
const NEGLIGIBLE: f64 = 1e-7;

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub cell: usize,
    /// The kink energy in joules: positive if the two cells tend to agree.
    pub energy: f64,
}

/// The links of each cell, the strongest first.
pub(super) struct Couplings(pub Vec<Vec<Link>>);

impl Couplings {
    pub fn of(layout: &Layout, budget: &Budget) -> Result<Self> {
        let square = |cell: &Cell| cell.centre.map(|at| (at / RADIUS).floor() as i64);
        let mut squares = HashMap::<_, Vec<usize>>::new();
        for (index, cell) in layout.cells.iter().enumerate() {
            squares.entry(square(cell)).or_default().push(index);
        }
        let links = layout.cells.iter().enumerate().map(|(index, cell)| {
            budget.poll()?;
            let [x, y] = square(cell);
            let around = (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| [x + dx, y + dy]));
            let mut links = Vec::new();
            for &near in around.filter_map(|square| squares.get(&square)).flatten() {
                let other = &layout.cells[near];
                if near == index || distance(cell, cell.centre, other, other.centre) >= RADIUS {
                    continue;
                }
                let energy = kink_energy(cell, other);
                if !energy.is_finite() {
                    return Err(layout.error(near, "lies on top of another cell"));
                }
                links.push(Link { cell: near, energy });
            }
            links.sort_by_key(|link| layout.cells[link.cell].rank());
            sort_by_strength(&mut links);
            let strongest = links.first().map_or(0.0, |link| link.energy.abs());
            links.retain(|link| link.energy.abs() > NEGLIGIBLE * strongest);
            Ok(links)
        });
        links.collect::<Result<_>>().map(Self)
    }
}

pub(super) fn sort_by_strength(links: &mut [Link]) {
    links.sort_by(|a, b| b.energy.abs().total_cmp(&a.energy.abs()));
}

fn distance(a: &Cell, from: [f64; 2], b: &Cell, to: [f64; 2]) -> f64 {
    let height = a.layer.abs_diff(b.layer) as f64 * LAYER_SEPARATION;
    ((from[0] - to[0]).powi(2) + (from[1] - to[1]).powi(2) + height * height).sqrt()
}

/// The energy of two cells that differ, less that of two that agree. Each dot holds ±e/2.
fn kink_energy(a: &Cell, b: &Cell) -> f64 {
    let pairs = (0..4).flat_map(|i| (0..4).map(move |j| (i, j)));
    let term = |(i, j): (usize, usize)| {
        let sign = if (i + j) % 2 == 0 { -1.0 } else { 1.0 };
        sign / distance(a, a.dots[i], b, b.dots[j])
    };
    // Rounded, so that links that are equal by symmetry compare as equal.
    let per_nanometre = (pairs.map(term).sum::<f64>() * 1e11).round() / 1e11;
    per_nanometre * 1e9 * CHARGE * CHARGE / 2.0 / (4.0 * PI * PERMITTIVITY)
}
