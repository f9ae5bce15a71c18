//! Where in a placement there is room for a cell.
//!
//! A DEF file gives no sizes. A cell is as high as a row. It is as wide as its area says, or else as
//! the least room that a cell of its type takes up in a row. A placement that is not yet legal has
//! overlaps anyway: there, cells only keep half a row apart.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use itertools::Itertools;

use crate::formats::{Placement, Point, Row};

pub(super) struct Vacancies<'a> {
    rows: &'a [Row],
    height: i64,
    widths: Vec<i64>,
    widest: i64,
    /// Each component by its band of one row's height, its `x`, its `y` and its number.
    taken: BTreeSet<(i64, i64, i64, usize)>,
}

impl<'a> Vacancies<'a> {
    /// `areas` are in square micrometres, by the type of cell.
    pub fn new(placement: &'a Placement, areas: &HashMap<&str, f64>) -> Self {
        let components = placement.components().collect_vec();
        let levels =
            placement.rows().iter().map(|row| row.origin[1]).sorted().dedup().collect_vec();
        let extent = |axis: usize| {
            components
                .iter()
                .map(|own| own.point[axis])
                .minmax()
                .into_option()
                .map_or(0, |(a, b)| b - a)
        };
        let spacing = (extent(0) as f64 * extent(1) as f64 / components.len() as f64).sqrt() / 2.0;
        let height =
            levels.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(spacing as i64).max(1);
        let mut gaps: HashMap<&str, i64> = HashMap::new();
        let in_rows = components.iter().filter(|own| levels.binary_search(&own.point[1]).is_ok());
        let is_legal = in_rows.clone().filter(|own| !own.is_fixed).count()
            == components.iter().filter(|own| !own.is_fixed).count();
        for (left, right) in
            in_rows.sorted_by_key(|own| [own.point[1], own.point[0]]).tuple_windows()
        {
            if left.point[1] == right.point[1] {
                let gap = gaps.entry(&left.cell).or_insert(i64::MAX);
                *gap = (*gap).min(right.point[0] - left.point[0]);
            }
        }
        let per_micrometre = 1e-6 / placement.distance([0, 0], [1, 0]);
        let by_area = |cell: &str| {
            areas
                .get(cell)
                .map(|area| (area * per_micrometre.powi(2) / height as f64).round() as i64)
        };
        let unknown = gaps.values().copied().max().unwrap_or(height);
        let widths = components
            .iter()
            .map(|own| by_area(&own.cell).or(gaps.get(&*own.cell).copied()).unwrap_or(unknown))
            .collect_vec();
        let (rows, height, widths) = match is_legal {
            true => (placement.rows(), height, widths),
            false => (&[][..], height / 2 + 1, vec![height / 2 + 1; widths.len()]),
        };
        let taken = components
            .iter()
            .zip(0..)
            .map(|(own, at)| (own.point[1].div_euclid(height), own.point[0], own.point[1], at))
            .collect();
        Self { rows, height, widest: widths.iter().copied().max().unwrap_or(0), widths, taken }
    }

    /// The place in a row that is nearest to `point`, if the component fits there.
    pub fn near(&self, component: usize, point: Point) -> Option<Point> {
        let (rows, width) = (self.rows, self.widths[component]);
        let spots = rows.iter().filter_map(|row| row.spot(point[0], width));
        let [x, y] = if rows.is_empty() {
            point
        } else {
            spots.min_by_key(|spot| (spot[0] - point[0]).abs() + (spot[1] - point[1]).abs())?
        };
        let band = y.div_euclid(self.height);
        let mut near = (band - 1..=band + 1).flat_map(|band| {
            self.taken.range((band, x - self.widest, i64::MIN, 0)..(band, x + width, i64::MIN, 0))
        });
        near.all(|&(_, left, low, other)| {
            other == component || left + self.widths[other] <= x || (low - y).abs() >= self.height
        })
        .then_some([x, y])
    }

    pub fn shift(&mut self, component: usize, from: Point, to: Point) {
        self.taken.remove(&(from[1].div_euclid(self.height), from[0], from[1], component));
        self.taken.insert((to[1].div_euclid(self.height), to[0], to[1], component));
    }
}
