//! Variables defined as small Boolean functions of earlier ones, kept simple as they are made.

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::logic::Lit;

/// For each of the 7 parents that a rule may have, the rows of a truth table in which it is 1.
const COLUMNS: [u128; 7] = {
    let mut columns = [0; 7];
    let mut parent = 0;
    while parent < 7 {
        columns[parent] = !(u128::MAX / ((1 << (1 << parent)) + 1));
        parent += 1;
    }
    columns
};

/// A function of some variables, on each of which it depends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Rule {
    /// Plain, and in rising order. The first is the least significant bit of a row's number.
    pub parents: SmallVec<[Lit; 7]>,
    pub table: u128,
}

impl Rule {
    /// The function that `body` computes from the truth tables of `reads`; `None` if they are too many.
    pub fn new(
        reads: impl IntoIterator<Item = Lit>,
        body: impl FnOnce(&dyn Fn(Lit) -> u128) -> u128,
    ) -> Option<Self> {
        let mut parents: SmallVec<[Lit; 12]> =
            reads.into_iter().filter(|lit| !lit.is_constant()).map(Lit::plain).collect();
        parents.sort_unstable();
        parents.dedup();
        let columns = COLUMNS.get(..parents.len())?;
        let wide = body(&|lit| {
            let column = parents.binary_search(&lit.plain()).map_or(0, |at| columns[at]);
            if lit.is_inverted() { !column } else { column }
        });
        let matters = |&at: &usize| (wide ^ wide << (1 << at)) & columns[at] != 0;
        let kept: SmallVec<[usize; 7]> = (0..parents.len()).filter(matters).collect();
        let (mask, mut row, mut table) =
            (kept.iter().fold(0usize, |mask, at| mask | 1 << at), 0, 0);
        for index in 0..1 << kept.len() {
            table |= (wide >> row & 1) << index;
            row = (row | !mask).wrapping_add(1) & mask;
        }
        Some(Self { parents: kept.iter().map(|&at| parents[at]).collect(), table })
    }

    /// Its truth table, given those of its parents.
    pub fn evaluate(&self, column: impl Fn(Lit) -> u128) -> u128 {
        let columns: SmallVec<[u128; 7]> =
            self.parents.iter().map(|&parent| column(parent)).collect();
        let minterm = |row: usize| {
            let literal =
                |(at, &column): (usize, &u128)| if row >> at & 1 == 1 { column } else { !column };
            columns
                .iter()
                .enumerate()
                .map(literal)
                .fold(u128::MAX, |product, literal| product & literal)
        };
        (0..1 << columns.len())
            .filter(|row| self.table >> row & 1 == 1)
            .fold(0, |sum, row| sum | minterm(row))
    }

    fn rows(&self) -> u128 {
        u128::MAX >> (128 - (1 << self.parents.len()))
    }

    /// The same function of the images of its parents.
    fn through(&self, images: &[Lit]) -> Self {
        let reads = self.parents.iter().map(|parent| parent.through(images));
        let changed =
            Self::new(reads, |column| self.evaluate(|parent| column(parent.through(images))));
        changed.expect("there are no more images than parents")
    }
}

/// For each variable, its rule; or none if it is free.
pub(super) struct Definitions {
    rules: Vec<Option<Rule>>,
    unique: HashMap<Rule, Lit>,
    /// Rules that must hold.
    pub constraints: Vec<Rule>,
}

impl Definitions {
    pub fn new() -> Self {
        Self { rules: vec![None], unique: HashMap::new(), constraints: Vec::new() }
    }

    pub fn rules(&self) -> &[Option<Rule>] {
        &self.rules
    }

    /// Makes later definitions new variables, even if they repeat earlier ones.
    pub fn forget(&mut self) {
        self.unique.clear();
    }

    pub fn free(&mut self) -> Lit {
        self.rules.push(None);
        Lit::of(self.rules.len() - 1)
    }

    /// A literal with the value of `rule`: a constant, an earlier variable or a new one.
    pub fn define(&mut self, mut rule: Rule) -> Lit {
        let inverted = rule.table & 1 == 1;
        if inverted {
            rule.table ^= rule.rows();
        }
        let plain = match rule.parents[..] {
            [] => Lit::FALSE,
            [only] => only,
            _ => *self.unique.entry(rule).or_insert_with_key(|rule| {
                self.rules.push(Some(rule.clone()));
                Lit::of(self.rules.len() - 1)
            }),
        };
        plain.invert_if(inverted)
    }

    /// The same function, reading inputs in place of each parent that is made of inputs alone, as
    /// far as they fit. Such a parent is cheap to compute again, and would tie its readers together.
    pub fn inline(&self, mut rule: Rule, is_input: impl Fn(Lit) -> bool) -> Rule {
        for parent in rule.parents.clone() {
            let inner = self.rules[parent.node()].as_ref();
            if let Some(inner) =
                inner.filter(|inner| inner.parents.iter().all(|&bit| is_input(bit)))
            {
                let others = rule.parents.iter().filter(|&&other| other != parent);
                let wider = Rule::new(others.chain(&inner.parents).copied(), |column| {
                    rule.evaluate(
                        |bit| if bit == parent { inner.evaluate(column) } else { column(bit) },
                    )
                });
                rule = wider.unwrap_or(rule);
            }
        }
        rule
    }

    /// The definitions that remain where all `facts` are true, and the image of each variable.
    pub fn given(&self, facts: &[Lit]) -> (Self, Vec<Lit>) {
        let mut remaining = Self::new();
        let mut known = vec![None; self.rules.len()];
        known[0] = Some(false);
        for fact in facts {
            if *known[fact.node()].get_or_insert(!fact.is_inverted()) == fact.is_inverted() {
                remaining.constraints.push(Rule { parents: SmallVec::new(), table: 0 });
            }
        }
        self.infer_causes(&mut known);
        let mut images = vec![Lit::FALSE];
        for (rule, known) in self.rules.iter().zip(known).skip(1) {
            let rule = rule.as_ref().map(|rule| rule.through(&images));
            images.push(match (rule, known) {
                (None, None) => remaining.free(),
                (Some(rule), None) => remaining.define(rule),
                (None, Some(value)) => Lit::constant(value),
                (Some(mut rule), Some(value)) => {
                    rule.table ^= if value { 0 } else { rule.rows() };
                    remaining.constraints.extend((rule.table != rule.rows()).then_some(rule));
                    Lit::constant(value)
                }
            });
        }
        (remaining, images)
    }

    /// Unit propagation, backwards: an AND that is 1 has inputs that are 1.
    fn infer_causes(&self, known: &mut [Option<bool>]) {
        for (variable, rule) in self.rules.iter().enumerate().rev() {
            let (Some(rule), Some(value)) = (rule, known[variable]) else { continue };
            let select = |rows: u128, wanted: bool| if wanted { rows } else { !rows };
            let mut possible = select(rule.table, value) & rule.rows();
            for (parent, &column) in rule.parents.iter().zip(&COLUMNS) {
                possible &= known[parent.node()].map_or(u128::MAX, |value| select(column, value));
            }
            for (parent, &column) in rule.parents.iter().zip(&COLUMNS) {
                let forced =
                    [false, true].into_iter().find(|&value| possible & select(column, !value) == 0);
                known[parent.node()] = known[parent.node()].or(forced);
            }
        }
    }
}
