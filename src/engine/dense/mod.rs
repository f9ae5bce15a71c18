//! Variable elimination on dense tables: each step is a batch of matrix products.

mod kernel;
mod tiling;

use std::rc::Rc;

use rayon::prelude::*;

use super::{
    Offer,
    elimination::{Backend, Program, Scope, Tables, Var},
};
use crate::{budget::Budget, diag::Result, num::Ring};

/// Steps with fewer variables than this are not worth tiling.
const SMALLEST_TILED: usize = 9;
/// Tables with fewer variables than this are left to the allocator, and to one core.
const LARGE: usize = 15;

pub(crate) fn offer<'a>(program: &Rc<Program<'a>>, budget: &Budget) -> Result<Offer<'a>> {
    let program = Rc::clone(program);
    Ok(Offer {
        method: "eliminate variables on dense tables".into(),
        cost: Some(program.dense_cost(budget)?),
        sizes: program.sizes(true),
        run: Box::new(move |budget| program.run(&Dense, budget)),
    })
}

struct Dense;

impl Backend for Dense {
    const SLICES: bool = true;

    type Tables<'a, R: Ring + 'a> = Arrays<'a, R>;

    fn tables<'a, R: Ring>(&self, ring: &'a R, _: &'a [u32], budget: &'a Budget) -> Arrays<'a, R> {
        Arrays { ring, budget, spare: Vec::new(), in_use: 0, most_in_use: 0 }
    }
}

struct Array<V> {
    /// The first variable is the least significant bit of an index.
    layout: Scope,
    entries: Vec<V>,
}

impl<V> Array<V> {
    /// How far apart two entries lie that differ in `variable` alone; 0 if it has no such variable.
    fn stride(&self, variable: Var) -> usize {
        self.layout.iter().position(|&own| own == variable).map_or(0, |bit| 1 << bit)
    }

    /// Where each pattern of `variables` lies, with all other variables at 0.
    fn offsets(&self, variables: &[Var]) -> Vec<usize> {
        let mut offsets = Vec::with_capacity(1 << variables.len());
        offsets.push(0);
        for stride in variables.iter().map(|&variable| self.stride(variable)) {
            (0..offsets.len()).for_each(|lower| offsets.push(offsets[lower] + stride));
        }
        offsets
    }
}

struct Arrays<'a, R: Ring> {
    ring: &'a R,
    budget: &'a Budget,
    /// Large buffers to reuse: fresh pages cost more than the arithmetic done on them.
    spare: Vec<Vec<R::Value>>,
    in_use: usize,
    most_in_use: usize,
}

impl<R: Ring> Arrays<'_, R> {
    /// Room for a table of `rank` variables, holding any values.
    fn buffer(&mut self, rank: usize) -> Vec<R::Value> {
        if rank >= LARGE {
            self.in_use += 1 << rank;
            self.most_in_use = self.most_in_use.max(self.in_use);
            if let Some(at) = self.spare.iter().position(|buffer| buffer.len() == 1 << rank) {
                return self.spare.remove(at);
            }
            while self.in_use + self.spare.iter().map(Vec::len).sum::<usize>()
                > 2 * self.most_in_use
            {
                self.spare.remove(0);
            }
        }
        vec![self.ring.zero(); 1 << rank]
    }

    fn contract_directly(
        &self,
        a: &Array<R::Value>,
        b: &Array<R::Value>,
        scope: &[Var],
        summed: &[Var],
    ) -> Result<Array<R::Value>> {
        let (left, right) = (a.offsets(summed), b.offsets(summed));
        let entry = |(i, j): (usize, usize)| {
            let mut sum = self.ring.empty_sum();
            for (di, dj) in left.iter().zip(&right) {
                if !R::CHEAP {
                    self.budget.poll()?;
                }
                self.ring.add_product(&mut sum, &a.entries[i + di], &b.entries[j + dj]);
            }
            Ok(self.ring.total(sum))
        };
        let entries = a.offsets(scope).into_iter().zip(b.offsets(scope)).map(entry);
        Ok(Array { layout: scope.into(), entries: entries.collect::<Result<_>>()? })
    }
}

impl<R: Ring> Tables for Arrays<'_, R> {
    type Value = R::Value;
    type Table = Array<R::Value>;

    fn table(&mut self, scope: &[Var], entries: Vec<R::Value>) -> Result<Self::Table> {
        Ok(Array { layout: scope.into(), entries })
    }

    fn contract(&mut self, a: &Self::Table, b: &Self::Table, scope: &[Var]) -> Result<Self::Table> {
        self.budget.poll()?;
        let summed: Scope =
            a.layout.iter().copied().filter(|variable| !scope.contains(variable)).collect();
        if const { !R::CHEAP } || scope.len() + summed.len() < SMALLEST_TILED {
            return self.contract_directly(a, b, scope, &summed);
        }
        let (a, b) = if a.layout.len() >= b.layout.len() { (a, b) } else { (b, a) };
        let tiling = tiling::Tiling::new(&a.layout, &b.layout, scope);
        let layout = tiling.result_layout();
        let mut result = Array { entries: self.buffer(layout.len()), layout };
        kernel::multiply(self.ring, a, b, &tiling, &mut result.entries, self.budget)?;
        if result.layout.len() == scope.len() {
            return Ok(result);
        }
        // Some variables were kept to give the vectors and the cores something to share out.
        let kept: Scope =
            result.layout.iter().copied().filter(|variable| !scope.contains(variable)).collect();
        let inner = result.offsets(&kept);
        let sum = |start: usize| {
            inner
                .iter()
                .fold(self.ring.zero(), |sum, at| self.ring.add(&sum, &result.entries[start + at]))
        };
        let entries = result.offsets(scope).into_iter().map(sum).collect();
        self.release(result);
        Ok(Array { layout: scope.into(), entries })
    }

    fn add(&mut self, a: &Self::Table, b: &Self::Table) -> Result<Self::Table> {
        debug_assert_eq!(a.layout, b.layout);
        let (mut entries, ring) = (self.buffer(a.layout.len()), self.ring);
        let add = |(chunk, sums): (usize, &mut [R::Value])| {
            let terms = a.entries[chunk << LARGE..].iter().zip(&b.entries[chunk << LARGE..]);
            sums.iter_mut().zip(terms).for_each(|(sum, (x, y))| *sum = ring.add(x, y));
        };
        match a.layout.len() > LARGE {
            true => entries.par_chunks_mut(1 << LARGE).enumerate().for_each(add),
            false => add((0, &mut entries)),
        }
        Ok(Array { layout: a.layout.clone(), entries })
    }

    fn entries(&mut self, table: &Self::Table, scope: &[Var]) -> Vec<R::Value> {
        table.offsets(scope).into_iter().map(|at| table.entries[at].clone()).collect()
    }

    fn release(&mut self, table: Self::Table) {
        if table.layout.len() >= LARGE {
            self.in_use = self.in_use.saturating_sub(table.entries.len());
            self.spare.push(table.entries);
        }
    }
}
