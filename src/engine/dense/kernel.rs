//! The inner loops of a contraction, compiled for each instruction set.

use rayon::prelude::*;

use super::{
    Array,
    tiling::{LANE_BITS, Tiling},
};
use crate::{budget::Budget, diag::Result, engine::elimination::Var, num::Ring};

const LANES: usize = 1 << LANE_BITS;
/// The variables of the inner loop that packs a tile.
const RUN_BITS: usize = 6;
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
        tile.fill(ring.zero());
        for round in 0..rounds {
            budget.poll()?;
            sources
                .iter()
                .zip(&mut *packed)
                .for_each(|(source, packed)| source.pack(index * rounds + round, packed));
            multiply_tile(ring, &packed[0].values, &packed[1].values, tiling, tile);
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

/// An operand, and where the entries of a tile lie in it and in a packed buffer. A tile is read in
/// the operand's own order, since the buffer is in the cache and the operand is not.
struct Source<'a, V> {
    entries: &'a [V],
    /// The two offsets of each entry within a run, and of each run.
    within: Vec<(usize, usize)>,
    runs: Vec<(usize, usize)>,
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
        let buffer = Array::<V> { layout: layout.into(), entries: Vec::new() };
        let offsets = |variables: &[Var]| {
            array.offsets(variables).into_iter().zip(buffer.offsets(variables)).collect()
        };
        let mut order = layout.to_vec();
        order.sort_by_key(|&variable| array.stride(variable));
        let (within, runs) = order.split_at(order.len().min(RUN_BITS));
        let outer =
            tiling.outer_summed.iter().chain(&tiling.outer).map(|&variable| array.stride(variable));
        Self {
            entries: &array.entries,
            within: offsets(within),
            runs: offsets(runs),
            outer: outer.collect(),
        }
    }

    fn len(&self) -> usize {
        self.within.len() * self.runs.len()
    }

    /// Packs the tile at which the outer variables have this `pattern`.
    fn pack(&self, pattern: usize, packed: &mut Packed<V>) {
        let start =
            self.outer.iter().enumerate().map(|(bit, stride)| (pattern >> bit & 1) * stride).sum();
        if packed.start.replace(start) == Some(start) {
            return;
        }
        // How many entries at a time are side by side in both.
        match self.within.iter().zip(0..).take_while(|&(&offsets, at)| offsets == (at, at)).count()
        {
            8.. => self.copy::<8>(start, &mut packed.values),
            4.. => self.copy::<4>(start, &mut packed.values),
            2.. => self.copy::<2>(start, &mut packed.values),
            _ => self.copy::<1>(start, &mut packed.values),
        }
    }

    fn copy<const N: usize>(&self, start: usize, values: &mut [V]) {
        for &(from, to) in &self.runs {
            let (entries, values) = (
                self.entries[start + from..].as_chunks::<N>().0,
                values[to..].as_chunks_mut::<N>().0,
            );
            for (from, to) in self.within.as_chunks::<N>().0.iter().map(|chunk| chunk[0]) {
                values[to / N].clone_from(&entries[from / N]);
            }
        }
    }
}

/// Adds the product of two packed tiles to `c`.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+bmi2", "x86_64+avx2+bmi2"))]
fn multiply_tile<R: Ring>(
    ring: &R,
    a: &[R::Value],
    b: &[R::Value],
    tiling: &Tiling,
    c: &mut [R::Value],
) {
    let (depth, columns) = (1 << tiling.summed.len(), 1 << tiling.columns.len());
    let rows = a.as_chunks::<LANES>().0.chunks_exact(depth);
    let results = c.as_chunks_mut::<LANES>().0.chunks_exact_mut(columns);
    for (row, (a, c)) in rows.zip(results).enumerate() {
        let batch = (row >> tiling.rows.len()) * depth * columns;
        if tiling.batched_lanes {
            let b = b.as_chunks::<LANES>().0[batch..].chunks_exact(depth);
            for (b, c) in b.zip(c) {
                lane_by_lane(ring, a, b, c);
            }
        } else if columns >= 4 {
            let b = b[batch..].as_chunks::<4>().0.chunks_exact(depth);
            for (b, c) in b.zip(c.as_chunks_mut::<4>().0) {
                four_columns(ring, a, b, c);
            }
        } else {
            for (b, c) in b[batch..].chunks_exact(depth).zip(c) {
                one_column(ring, a, b, c);
            }
        }
    }
}

type Vector<R> = [<R as Ring>::Value; LANES];
type Sums<R> = [<R as Ring>::Sum; LANES];

/// Four columns at once, so that each vector of `a` is loaded once for all of them. The sums are
/// four variables and no array, which is what makes the compiler keep them in registers.
#[inline(always)]
fn four_columns<R: Ring>(ring: &R, a: &[Vector<R>], b: &[[R::Value; 4]], c: &mut [Vector<R>; 4]) {
    let (mut s0, mut s1, mut s2, mut s3) = (empty(ring), empty(ring), empty(ring), empty(ring));
    for (a, b) in a.iter().zip(b) {
        add_multiple(ring, &mut s0, a, &b[0]);
        add_multiple(ring, &mut s1, a, &b[1]);
        add_multiple(ring, &mut s2, a, &b[2]);
        add_multiple(ring, &mut s3, a, &b[3]);
    }
    store(ring, s0, &mut c[0]);
    store(ring, s1, &mut c[1]);
    store(ring, s2, &mut c[2]);
    store(ring, s3, &mut c[3]);
}

#[inline(always)]
fn one_column<R: Ring>(ring: &R, a: &[Vector<R>], b: &[R::Value], c: &mut Vector<R>) {
    let mut sums = empty(ring);
    for (a, b) in a.iter().zip(b) {
        add_multiple(ring, &mut sums, a, b);
    }
    store(ring, sums, c);
}

#[inline(always)]
fn lane_by_lane<R: Ring>(ring: &R, a: &[Vector<R>], b: &[Vector<R>], c: &mut Vector<R>) {
    let mut sums = empty(ring);
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            ring.add_product(&mut sums[lane], &a[lane], &b[lane]);
        }
    }
    store(ring, sums, c);
}

#[inline(always)]
fn empty<R: Ring>(ring: &R) -> Sums<R> {
    std::array::from_fn(|_| ring.empty_sum())
}

#[inline(always)]
fn add_multiple<R: Ring>(ring: &R, sums: &mut Sums<R>, a: &Vector<R>, b: &R::Value) {
    for lane in 0..LANES {
        ring.add_product(&mut sums[lane], &a[lane], b);
    }
}

#[inline(always)]
fn store<R: Ring>(ring: &R, sums: Sums<R>, c: &mut Vector<R>) {
    for lane in 0..LANES {
        c[lane] = ring.add(&c[lane], &ring.total(sums[lane].clone()));
    }
}
