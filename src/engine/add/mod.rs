//! Variable elimination on algebraic decision diagrams (Krishnaswamy et al. 2013, ch. 3), which
//! stay small where a table is wide but sparse or regular.

mod apply;
mod store;

use std::rc::Rc;

use apply::Summed;
use store::{Root, Store};

use super::{
    Offer,
    elimination::{Backend, Program, Scope, Tables, Var},
};
use crate::{budget::Budget, diag::Result, num::Ring};

pub(crate) fn offer<'a>(program: &Rc<Program<'a>>) -> Offer<'a> {
    let program = Rc::clone(program);
    Offer {
        method: "eliminate variables on decision diagrams".into(),
        cost: None,
        sizes: program.sizes(false),
        run: Box::new(move |budget| program.run(&Add, budget)),
    }
}

struct Add;

impl Backend for Add {
    const SLICES: bool = false;

    type Tables<'a, R: Ring + 'a> = Diagrams<'a, R>;

    fn tables<'a, R: Ring>(
        &self,
        ring: &'a R,
        levels: &'a [u32],
        budget: &'a Budget,
    ) -> Diagrams<'a, R> {
        Diagrams { store: Store::new(ring, budget), levels }
    }
}

struct Diagrams<'a, R: Ring> {
    store: Store<'a, R>,
    levels: &'a [u32],
}

struct Diagram {
    root: Root,
    /// The diagram may skip some of them, but a sum over one still counts both its values.
    scope: Scope,
}

impl<R: Ring> Diagrams<'_, R> {
    /// The level of each variable with its stride in a list of entries, from the top down.
    fn strides(&self, scope: &[Var]) -> Vec<(u32, usize)> {
        let stride = |(bit, &variable): (usize, &Var)| (self.levels[variable as usize], 1 << bit);
        let mut strides: Vec<_> = scope.iter().enumerate().map(stride).collect();
        strides.sort_unstable();
        strides
    }
}

impl<R: Ring> Tables for Diagrams<'_, R> {
    type Value = R::Value;
    type Table = Diagram;

    fn table(&mut self, scope: &[Var], entries: Vec<R::Value>) -> Result<Diagram> {
        let node = self.store.build(&self.strides(scope), &entries)?;
        Ok(Diagram { root: self.store.protect(node), scope: scope.into() })
    }

    fn contract(&mut self, a: &Diagram, b: &Diagram, scope: &[Var]) -> Result<Diagram> {
        let gone = a.scope.iter().filter(|variable| !scope.contains(variable));
        let summed = Summed::new(gone.map(|&variable| self.levels[variable as usize]).collect());
        self.store.collect_garbage_if_due();
        let node = self.store.sum_of_products(a.root.get(), b.root.get(), &summed)?;
        Ok(Diagram { root: self.store.protect(node), scope: scope.into() })
    }

    fn add(&mut self, a: &Diagram, b: &Diagram) -> Result<Diagram> {
        let node = self.store.add(a.root.get(), b.root.get())?;
        Ok(Diagram { root: self.store.protect(node), scope: a.scope.clone() })
    }

    fn entries(&mut self, table: &Diagram, scope: &[Var]) -> Vec<R::Value> {
        let mut entries = vec![self.store.ring.zero(); 1 << scope.len()];
        self.store.expand(table.root.get(), &self.strides(scope), &mut entries);
        entries
    }
}
