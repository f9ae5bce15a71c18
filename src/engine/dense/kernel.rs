//! The inner loops of a contraction, compiled for each instruction set.

use rayon::prelude::*;

use super::{
    Array,
    tiling::{LANE_BITS, Tiling},
};
use crate::{budget::Budget, diag::Result, engine::elimination::Var, num::Ring};

const LANES: usize = 1 << LANE_BITS;
/// With fewer variables than this, waking other cores costs more than it saves.
const SMALLEST_SHARED: usize = 17;

/// Fills `result`, which has the layout that `tiling` gives it.
pub(super) fn multiply<R: Ring>(
    ring: &R,
    a: &Array<R::Value>,
    b: &Array<R::Value>,
    tiling: &Tiling,
    result: &mut [R::Value],
    budget: &Budget,
) -> Result<()> {
    let sources =
        [Source::new(a, &tiling.a_layout(), tiling), Source::new(b, &tiling.b_layout(), tiling)];
    let workspace = || {
        sources
            .each_ref()
            .map(|source| Packed { values: vec![ring.zero(); source.len()], start: None })
    };
    let rounds = 1usize << tiling.outer_summed.len();
    let tile = |packed: &mut [Packed<R::Value>; 2], (index, tile): (usize, &mut [R::Value])| {
        for round in 0..rounds {
            budget.poll()?;
            sources
                .iter()
                .zip(&mut *packed)
                .for_each(|(source, packed)| source.pack(index * rounds + round, packed));
            multiply_tile(ring, &packed[0].values, &packed[1].values, tiling, tile, round == 0);
        }
        Ok(())
    };
    let size = 1 << tiling.tile_layout().len();
    let variables = result.len().ilog2() as usize + tiling.summed.len() + tiling.outer_summed.len();
    if result.len() > size && variables >= SMALLEST_SHARED {
        return result.par_chunks_mut(size).enumerate().try_for_each_init(workspace, tile);
    }
    let mut packed = workspace();
    result.chunks_mut(size).enumerate().try_for_each(|chunk| tile(&mut packed, chunk))
}

/// An operand, and where in it the entries of a tile lie.
struct Source<'a, V> {
    entries: &'a [V],
    /// The offsets within each run of a packed tile, and the offset of each run.
    within: Vec<usize>,
    runs: Vec<usize>,
    /// The stride of each variable outside the tile.
    outer: Vec<usize>,
}

struct Packed<V> {
    values: Vec<V>,
    /// Where in the operand the tile that it holds starts.
    start: Option<usize>,
}

impl<'a, V: Clone> Source<'a, V> {
    fn new(array: &'a Array<V>, layout: &[Var], tiling: &Tiling) -> Self {
        let (within, runs) = layout.split_at(layout.len().min(LANE_BITS));
        let outer =
            tiling.outer_summed.iter().chain(&tiling.outer).map(|&variable| array.stride(variable));
        Self {
            entries: &array.entries,
            within: array.offsets(within),
            runs: array.offsets(runs),
            outer: outer.collect(),
        }
    }

    fn len(&self) -> usize {
        self.within.len() * self.runs.len()
    }

    /// Gathers the tile at which the outer variables have this `pattern`.
    fn pack(&self, pattern: usize, packed: &mut Packed<V>) {
        let start =
            self.outer.iter().enumerate().map(|(bit, stride)| (pattern >> bit & 1) * stride).sum();
        if packed.start.replace(start) == Some(start) {
            return;
        }
        let entries = &self.entries[start..];
        let runs = packed.values.chunks_exact_mut(self.within.len()).zip(&self.runs);
        // How many entries at a time are side by side in the operand too.
        match self.within.iter().zip(0..).take_while(|&(&offset, at)| offset == at).count() {
            LANES => {
                runs.for_each(|(run, &at)| gather::<V, LANES>(run, &entries[at..], &self.within))
            }
            4.. => runs.for_each(|(run, &at)| gather::<V, 4>(run, &entries[at..], &self.within)),
            2.. => runs.for_each(|(run, &at)| gather::<V, 2>(run, &entries[at..], &self.within)),
            _ => runs.for_each(|(run, &at)| gather::<V, 1>(run, &entries[at..], &self.within)),
        }
    }
}

#[inline(always)]
fn gather<V: Clone, const N: usize>(run: &mut [V], entries: &[V], offsets: &[usize]) {
    for (values, offsets) in run.as_chunks_mut::<N>().0.iter_mut().zip(offsets.as_chunks::<N>().0) {
        values.clone_from_slice(&entries[offsets[0]..offsets[0] + N]);
    }
}

/// Adds the product of two packed tiles to `c`; or sets `c` to it, if it is the `first`.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+bmi2", "x86_64+avx2+bmi2"))]
fn multiply_tile<R: Ring>(
    ring: &R,
    a: &[R::Value],
    b: &[R::Value],
    tiling: &Tiling,
    c: &mut [R::Value],
    first: bool,
) {
    let (depth, columns) = (1 << tiling.summed.len(), 1 << tiling.columns.len());
    let rows = a.as_chunks::<LANES>().0.chunks_exact(depth);
    let results = c.as_chunks_mut::<LANES>().0.chunks_exact_mut(columns);
    for (row, (a, c)) in rows.zip(results).enumerate() {
        let batch = (row >> tiling.rows.len()) * depth * columns;
        if tiling.batched_lanes {
            let b = b.as_chunks::<LANES>().0[batch..].chunks_exact(depth);
            for (b, c) in b.zip(c) {
                lane_by_lane(ring, a, b, c, first);
            }
        } else if columns >= 4 {
            for (b, c) in b[batch..].chunks_exact(4 * depth).zip(c.as_chunks_mut::<4>().0) {
                broadcast(ring, a, b, c, first);
            }
        } else {
            for (b, c) in b[batch..].chunks_exact(depth).zip(c.as_chunks_mut::<1>().0) {
                broadcast(ring, a, b, c, first);
            }
        }
    }
}

type Vector<R> = [<R as Ring>::Value; LANES];

/// `N` columns at once, so that each vector of `a` is loaded once for all of them.
#[inline(always)]
fn broadcast<R: Ring, const N: usize>(
    ring: &R,
    a: &[Vector<R>],
    b: &[R::Value],
    c: &mut [Vector<R>; N],
    first: bool,
) {
    let mut sums: [[R::Sum; LANES]; N] =
        std::array::from_fn(|_| std::array::from_fn(|_| ring.empty_sum()));
    let columns: [&[R::Value]; N] = std::array::from_fn(|column| &b[column * a.len()..][..a.len()]);
    for (k, a) in a.iter().enumerate() {
        for (sums, column) in sums.iter_mut().zip(columns) {
            for lane in 0..LANES {
                ring.add_product(&mut sums[lane], &a[lane], &column[k]);
            }
        }
    }
    for (sums, c) in sums.iter().zip(c) {
        store(ring, sums, c, first);
    }
}

#[inline(always)]
fn lane_by_lane<R: Ring>(
    ring: &R,
    a: &[Vector<R>],
    b: &[Vector<R>],
    c: &mut Vector<R>,
    first: bool,
) {
    let mut sums: [R::Sum; LANES] = std::array::from_fn(|_| ring.empty_sum());
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            ring.add_product(&mut sums[lane], &a[lane], &b[lane]);
        }
    }
    store(ring, &sums, c, first);
}

#[inline(always)]
fn store<R: Ring>(ring: &R, sums: &[R::Sum; LANES], c: &mut Vector<R>, first: bool) {
    if first {
        (0..LANES).for_each(|lane| c[lane] = ring.total(sums[lane].clone()));
    } else {
        (0..LANES).for_each(|lane| c[lane] = ring.add(&c[lane], &ring.total(sums[lane].clone())));
    }
}
