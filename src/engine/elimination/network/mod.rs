//! Factor graphs over binary variables. A query is the sum, over all assignments, of the product
//! of the factors.

mod definitions;
mod draws;
mod encode;

use std::sync::Arc;

pub(super) use encode::{Coupling, Question, encode};
use smallvec::SmallVec;

use crate::{logic::Lit, num::Number};

/// A variable. Variable 0 is always false, so that a [`Lit`] can stand for a constant too.
pub(crate) type Var = u32;
pub(crate) type Scope = SmallVec<[Var; 8]>;

#[derive(Clone, Debug, Default)]
pub(super) struct Network {
    /// One more than the highest variable.
    pub variables: usize,
    /// Every variable that is not open occurs in two of them at least.
    pub factors: Vec<Factor>,
    /// The variables that are not summed over: the result has an entry for each of their patterns.
    pub open: Vec<Var>,
    /// The factors by whose entries the sum is to be differentiated.
    pub probes: Vec<usize>,
    /// The random inputs, which both twins read.
    pub inputs: Vec<Var>,
    /// Whether some factor has an [`Entry::Flag`].
    pub flagged: bool,
    pub lotteries: Vec<Lottery>,
}

/// Weights that sum to 1. Each term of the sum holds one of them for each of the `draws`.
#[derive(Clone, Debug)]
pub(super) struct Lottery {
    pub weights: Vec<Number>,
    pub draws: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Factor {
    /// What indexes its table, the least significant bit first. Variables may repeat.
    pub bits: SmallVec<[Lit; 8]>,
    pub table: Table,
}

#[derive(Clone, Debug)]
pub(super) enum Table {
    /// 1 where the last bit is this function of the others, and 0 elsewhere.
    Rule(u128),
    Entries(Arc<[Entry]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Entry {
    Zero,
    One,
    /// A 1 that marks its terms, which are then summed apart from the others.
    Flag,
    Weight {
        lottery: u32,
        index: u32,
    },
}

impl Factor {
    /// Its distinct variables, in rising order.
    pub fn scope(&self) -> Scope {
        let variables = self.bits.iter().filter(|bit| !bit.is_constant());
        let mut scope: Scope = variables.map(|bit| bit.node() as Var).collect();
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// The index into its table for each pattern of `scope`, whose first variable is the least
    /// significant. Any other variable is 1 if it is among `ones`.
    pub fn patterns(&self, scope: &[Var], ones: &[Var]) -> Vec<usize> {
        let mask = |test: &dyn Fn(Lit) -> bool| {
            self.bits.iter().rev().fold(0, |mask, &bit| mask << 1 | usize::from(test(bit)))
        };
        let mut patterns = Vec::with_capacity(1 << scope.len());
        patterns.push(mask(&|bit| bit.is_inverted() != ones.contains(&(bit.node() as Var))));
        for &variable in scope {
            let toggled = mask(&|bit| bit.node() as Var == variable);
            (0..patterns.len()).for_each(|lower| patterns.push(patterns[lower] ^ toggled));
        }
        patterns
    }

    pub fn entry(&self, pattern: usize) -> Entry {
        match &self.table {
            Table::Entries(entries) => entries[pattern],
            Table::Rule(function) => {
                let parents = self.bits.len() - 1;
                let value = function >> (pattern & ((1 << parents) - 1)) & 1;
                if value as usize == pattern >> parents { Entry::One } else { Entry::Zero }
            }
        }
    }
}
