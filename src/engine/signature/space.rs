//! All the patterns of some draws, laid out over lanes and batches.
//!
//! Patterns that are made of the same weights form a *class*, so that enumeration only counts,
//! and multiplies weights once for each class.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};

use super::{
    kernel::{LANES, Word},
    ports::Ports,
};
use crate::{
    diag::{Error, Result},
    engine::Model,
    logic::Lit,
    num::Number,
};

const MOST_PATTERNS: f64 = (1u64 << 44) as f64;

/// The indices of the weights whose product is the probability of a pattern, in rising order.
pub(super) type Class = Vec<usize>;

/// The values that one draw can take: the index of the weight, and the inputs that are 1.
type Digit = Vec<(usize, Vec<usize>)>;

pub(super) struct Space {
    pub inputs: Vec<Lit>,
    weights: IndexSet<Number>,
    /// The digits that vary from lane to lane, and those that vary from batch to batch.
    inner: Vec<Digit>,
    outer: Vec<Digit>,
}

/// What all batches have in common.
pub(super) struct Layout {
    /// A row for each input, with the inner digits filled in.
    pub rows: Vec<Word>,
    /// The classes of the inner digits, each with its lanes.
    pub classes: Vec<(Class, Vec<Word>)>,
}

impl Space {
    /// The patterns of the drawn ports and of the given inputs, each of whose values weighs 1.
    pub fn new(model: &Model, ports: &Ports, exact: bool, most_lanes: usize) -> Result<Self> {
        let mut inputs = ports.given.clone();
        let mut weights = IndexSet::new();
        let mut index_of = |weight: Number| {
            weights.insert_full(if exact { weight } else { weight.value().into() }).0
        };
        let one = index_of(Number::ONE);
        let mut digits: Vec<Digit> =
            (0..inputs.len()).map(|input| vec![(one, vec![]), (one, vec![input])]).collect();
        let mut patterns = (inputs.len() as f64).exp2();
        for draw in ports.draws(model) {
            inputs.extend(draw.nodes().filter(|&node| ports.of(node).is_some()).map(Lit::of));
            let mut merged: IndexMap<Vec<usize>, Vec<&Number>> = IndexMap::new();
            merged.insert(Vec::new(), vec![&draw.law.quiet]);
            for outcome in &draw.law.outcomes {
                let ones = outcome.ones.iter().filter_map(|bit| ports.of(draw.first + bit));
                merged.entry(ones.collect()).or_default().push(&outcome.weight);
            }
            patterns *= merged.len() as f64;
            if patterns > MOST_PATTERNS {
                let bits = ports.count;
                return Err(Error::limit(format!("{bits} random bits are too many to enumerate")));
            }
            let mut digit = Digit::new();
            for (ones, parts) in merged {
                let weight = Number::sum(parts)?;
                digit.extend((!weight.is_zero()).then(|| (index_of(weight), ones)));
            }
            digits.push(digit);
        }

        digits.sort_by_cached_key(|digit| (distinct_weights(digit).len(), digit.len()));
        let mut lanes = 1;
        let (inner, outer) = digits.into_iter().partition(|digit| {
            let fits = lanes * digit.len() <= most_lanes;
            lanes *= if fits { digit.len() } else { 1 };
            fits
        });
        Ok(Self { inputs, weights, inner, outer })
    }

    pub fn lanes(&self) -> usize {
        self.inner.iter().map(Vec::len).product()
    }

    pub fn width(&self) -> usize {
        self.lanes().div_ceil(LANES).next_power_of_two()
    }

    pub fn batches(&self) -> u64 {
        self.outer.iter().map(|digit| digit.len() as u64).product()
    }

    /// At least the number of inner classes, and of outer ones.
    pub fn classes(&self) -> (f64, f64) {
        let count = |digits: &[Digit]| -> f64 {
            // n like digits of k weights make C(n + k − 1, n) multisets.
            let mut alike: BTreeMap<Class, f64> = BTreeMap::new();
            let growth = |digit| {
                let weights = distinct_weights(digit);
                let k = weights.len() as f64;
                let n = alike.entry(weights).or_default();
                *n += 1.0;
                (*n + k - 1.0) / *n
            };
            digits.iter().map(growth).product()
        };
        (count(&self.inner), count(&self.outer))
    }

    /// At least the number of terms in the weight of a class, which is 1 without symbols.
    pub fn terms(&self) -> f64 {
        let (mut symbols, mut degree, mut product) = (IndexSet::new(), 0.0, 1.0);
        for digit in self.inner.iter().chain(&self.outer) {
            let weights = || digit.iter().filter_map(|own| self.weights[own.0].as_polynomial());
            let powers = weights().flat_map(|weight| weight.terms()).flat_map(|term| term.0);
            symbols.extend(powers.map(|(symbol, _)| symbol));
            degree += f64::from(weights().map(|weight| weight.degree()).max().unwrap_or(0));
            product *= weights().map(|weight| weight.terms().len()).max().unwrap_or(1) as f64;
        }
        let monomials = (1..=symbols.len()).map(|k| (degree + k as f64) / k as f64);
        monomials.product::<f64>().min(product)
    }

    pub fn layout(&self) -> Layout {
        let width = self.width();
        let mut rows = vec![Word::ZERO; self.inputs.len() * width];
        let mut classes = BTreeMap::new();
        for lane in 0..self.lanes() {
            let set = |input: usize| Word::set(&mut rows[input * width..], lane);
            let class = spell(&self.inner, lane as u64, set);
            Word::set(classes.entry(class).or_insert_with(|| vec![Word::ZERO; width]), lane);
        }
        Layout { rows, classes: classes.into_iter().collect() }
    }

    /// Fills in the outer digits of a batch, and returns their class.
    pub fn fill(&self, batch: u64, rows: &mut [Word]) -> Class {
        let width = self.width();
        spell(&self.outer, batch, |input| rows[input * width..][..width].fill(Word::filled(true)))
    }

    pub fn weight(&self, class: &Class) -> Result<Number> {
        class
            .iter()
            .try_fold(self.weights[0].clone(), |product, &i| product.times(&self.weights[i]))
    }
}

fn distinct_weights(digit: &Digit) -> Class {
    let mut weights: Class = digit.iter().map(|&(weight, _)| weight).collect();
    weights.sort_unstable();
    weights.dedup();
    weights
}

/// Calls `set` for each input that is 1 in the pattern with this index, and returns its class.
fn spell(digits: &[Digit], mut index: u64, mut set: impl FnMut(usize)) -> Class {
    let mut class = Class::with_capacity(digits.len());
    for digit in digits {
        let (weight, ones) = &digit[(index % digit.len() as u64) as usize];
        index /= digit.len() as u64;
        ones.iter().copied().for_each(&mut set);
        class.push(*weight);
    }
    class.sort_unstable();
    class
}
