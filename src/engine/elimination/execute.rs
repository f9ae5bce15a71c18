//! Running a contraction tree: forward for the sum, and backward for its derivatives.

use super::{
    network::{Entry, Network, Var},
    order::{Step, Tree},
    tables::{Backend, Tables},
};
use crate::{budget::Budget, diag::Result, num::Ring};

/// The sums that a network asks for: one for each pattern of the open variables, then four for
/// each probe. Each is a pair: of the terms without a flag, and of those with one. Keeping them
/// apart needs no subtraction, so that the second keeps its digits however small it is.
pub(super) type Sums<V> = Vec<[V; 2]>;

pub(super) fn execute<R: Ring>(
    backend: &impl Backend,
    ring: &R,
    (network, tree): (&Network, &Tree),
    weights: &[Vec<R::Value>],
    budget: &Budget,
) -> Result<Sums<R::Value>> {
    let schedule = tree.schedule();
    let levels = levels(network, tree, &schedule);
    let tables = backend.tables(ring, &levels, budget);
    let zeros =
        vec![[ring.zero(), ring.zero()]; (1 << network.open.len()) + 4 * network.probes.len()];
    let mut run = Run { tables, ring, network, tree, weights, ones: Vec::new(), sums: zeros };
    let slices = 1u64 << tree.sliced.len();
    for slice in 0..slices {
        let set = tree.sliced.iter().enumerate().filter(|(bit, _)| slice >> bit & 1 == 1);
        run.ones = set.map(|(_, &variable)| variable).collect();
        let tensors = run.forward(&schedule)?;
        run.backward(&schedule, tensors)?;
        if slices > 1 {
            budget.progress("contracting", (slice + 1) as f64 / slices as f64);
        }
    }
    Ok(run.sums)
}

/// The open variables first, then the others in the reverse of the order in which they are summed.
fn levels(network: &Network, tree: &Tree, schedule: &[usize]) -> Vec<u32> {
    let mut levels = vec![u32::MAX; network.variables];
    let mut next = 0;
    for &variable in schedule.iter().rev().flat_map(|&tensor| &tree.scopes[tensor]) {
        if levels[variable as usize] == u32::MAX {
            (levels[variable as usize], next) = (next, next + 1);
        }
    }
    levels
}

/// The terms of a table without a flag, and those with one if there can be any.
struct Tensor<T> {
    plain: T,
    flagged: Option<T>,
}

struct Run<'a, R: Ring, T> {
    tables: T,
    ring: &'a R,
    network: &'a Network,
    tree: &'a Tree,
    weights: &'a [Vec<R::Value>],
    /// The sliced variables that are 1 in this slice.
    ones: Vec<Var>,
    sums: Sums<R::Value>,
}

type Tensors<T> = Vec<Option<Tensor<T>>>;

impl<R: Ring, T: Tables<Value = R::Value>> Run<'_, R, T> {
    /// Adds this slice's sum, and returns the tensors that the backward pass needs.
    fn forward(&mut self, schedule: &[usize]) -> Result<Tensors<T::Table>> {
        let mut tensors: Tensors<_> = schedule.iter().map(|_| None).collect();
        for &index in schedule {
            tensors[index] = Some(match self.tree.step_of(index) {
                None => self.leaf(index)?,
                Some(Step(operands)) => {
                    let [a, b] = operands.map(|operand| made(&tensors, operand));
                    let result = self.contract(a, b, &self.tree.scopes[index])?;
                    if self.network.probes.is_empty() {
                        operands
                            .iter()
                            .for_each(|&operand| self.release(tensors[operand as usize].take()));
                    }
                    result
                }
            });
        }
        let root = match tensors.last_mut().and_then(Option::take) {
            Some(root) => root,
            None => self.one()?,
        };
        self.collect(&root, &self.network.open, 0..);
        self.release(Some(root));
        Ok(tensors)
    }

    /// The derivative by a tensor is the product of all the factors outside it.
    fn backward(&mut self, schedule: &[usize], mut tensors: Tensors<T::Table>) -> Result<()> {
        let (network, tree) = (self.network, self.tree);
        if network.probes.is_empty() {
            return Ok(());
        }
        let mut probe_of = vec![None; tree.leaves()];
        network
            .probes
            .iter()
            .enumerate()
            .for_each(|(probe, &factor)| probe_of[factor] = Some(probe));
        let mut wanted: Vec<bool> = probe_of.iter().map(Option::is_some).collect();
        tree.steps
            .iter()
            .for_each(|Step([a, b])| wanted.push(wanted[*a as usize] || wanted[*b as usize]));
        let mut outside: Tensors<_> = schedule.iter().map(|_| None).collect();
        outside[schedule.len() - 1] = Some(self.one()?);
        for &index in schedule.iter().rev() {
            let Some(rest) = outside[index].take() else { continue };
            if let Some(Step([a, b])) = tree.step_of(index) {
                for (own, other) in [(a as usize, b), (b as usize, a)] {
                    if wanted[own] {
                        outside[own] =
                            Some(self.contract(&rest, made(&tensors, other), &tree.scopes[own])?);
                    }
                    self.release(tensors[other as usize].take());
                }
            } else if let Some(probe) = probe_of[index] {
                let patterns = network.factors[index].patterns(&tree.scopes[index], &self.ones);
                self.collect(
                    &rest,
                    &tree.scopes[index],
                    patterns.into_iter().map(|at| 1 + 4 * probe + at),
                );
            }
            self.release(Some(rest));
        }
        Ok(())
    }

    fn leaf(&mut self, index: usize) -> Result<Tensor<T::Table>> {
        let (factor, scope) = (&self.network.factors[index], &self.tree.scopes[index]);
        let patterns = factor.patterns(scope, &self.ones);
        let entries = || patterns.iter().map(|&pattern| factor.entry(pattern));
        let value = |entry: Entry| match entry {
            Entry::Zero | Entry::Flag => self.ring.zero(),
            Entry::One => self.ring.one(),
            Entry::Weight { lottery, index } => {
                self.weights[lottery as usize][index as usize].clone()
            }
        };
        let flag =
            |entry: Entry| if entry == Entry::Flag { self.ring.one() } else { self.ring.zero() };
        let plain = self.tables.table(scope, entries().map(value).collect())?;
        let flags =
            entries().any(|entry| entry == Entry::Flag).then(|| entries().map(flag).collect());
        Ok(Tensor {
            plain,
            flagged: flags.map(|flags| self.tables.table(scope, flags)).transpose()?,
        })
    }

    fn one(&mut self) -> Result<Tensor<T::Table>> {
        Ok(Tensor { plain: self.tables.table(&[], vec![self.ring.one()])?, flagged: None })
    }

    fn contract(
        &mut self,
        a: &Tensor<T::Table>,
        b: &Tensor<T::Table>,
        scope: &[Var],
    ) -> Result<Tensor<T::Table>> {
        let tables = &mut self.tables;
        let flagged = match (&a.flagged, &b.flagged) {
            (None, None) => None,
            (Some(flagged), None) => Some(tables.contract(flagged, &b.plain, scope)?),
            (None, Some(flagged)) => Some(tables.contract(&a.plain, flagged, scope)?),
            (Some(left), Some(right)) => {
                let whole = tables.add(&b.plain, right)?;
                let parts = [
                    tables.contract(left, &whole, scope)?,
                    tables.contract(&a.plain, right, scope)?,
                ];
                tables.release(whole);
                let sum = tables.add(&parts[0], &parts[1])?;
                parts.into_iter().for_each(|part| tables.release(part));
                Some(sum)
            }
        };
        Ok(Tensor { plain: tables.contract(&a.plain, &b.plain, scope)?, flagged })
    }

    /// Adds the entries of `tensor` to the sums at `places`.
    fn collect(
        &mut self,
        tensor: &Tensor<T::Table>,
        scope: &[Var],
        places: impl Iterator<Item = usize> + Clone,
    ) {
        for (half, table) in std::iter::once(&tensor.plain).chain(&tensor.flagged).enumerate() {
            for (place, value) in places.clone().zip(self.tables.entries(table, scope)) {
                self.sums[place][half] = self.ring.add(&self.sums[place][half], &value);
            }
        }
    }

    fn release(&mut self, tensor: Option<Tensor<T::Table>>) {
        let tables = tensor.into_iter().flat_map(|tensor| [Some(tensor.plain), tensor.flagged]);
        tables.flatten().for_each(|table| self.tables.release(table));
    }
}

fn made<T>(tensors: &Tensors<T>, index: u32) -> &Tensor<T> {
    tensors[index as usize].as_ref().expect("the schedule puts operands first")
}
