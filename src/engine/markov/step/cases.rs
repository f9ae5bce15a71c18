//! Every combination of the outcomes of some draws, laid out in lanes.

use indexmap::IndexSet;

use super::{
    Step,
    lanes::{Block, LANES, WORDS},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Law, Model, markov::weight::Weight},
    num::Number,
};

/// Cases of one weight lie side by side, so that they need only be counted.
pub(super) struct Cases<W> {
    /// The lanes that one state takes: a power of two, or a whole number of blocks.
    pub span: usize,
    /// The input nodes of the draws.
    pub inputs: Vec<usize>,
    /// The values of the `inputs`, block after block. A short span is repeated to fill one.
    pub patterns: Vec<Block>,
    /// For each word of the span, its lanes by the index of their weight.
    pub classes: Vec<smallvec::SmallVec<[(u64, u32); 1]>>,
    pub weights: Vec<W>,
}

/// The outcomes that can occur, each with its weight and the bits that are 1.
pub(in crate::engine::markov) fn outcomes(law: &Law) -> impl Iterator<Item = (&Number, &[usize])> {
    let quiet = (!law.quiet.is_zero()).then_some((&law.quiet, &[][..]));
    quiet.into_iter().chain(law.outcomes.iter().map(|outcome| (&outcome.weight, &outcome.ones[..])))
}

/// How many cases a step has.
pub(super) fn count(model: &Model, step: &Step) -> f64 {
    let choices = |law: &Law| law.outcomes.len() + usize::from(!law.quiet.is_zero());
    step.draws.iter().map(|&(draw, _)| choices(&model.draws[draw].law) as f64).product()
}

/// The size of their table.
pub(super) fn bytes(model: &Model, step: &Step) -> f64 {
    let bits: usize = step.draws.iter().map(|(_, bits)| bits.len()).sum();
    count(model, step) * (bits as f64 / 8.0 + 16.0)
}

impl<W: Weight> Cases<W> {
    pub fn of(model: &Model, step: &Step, budget: &Budget) -> Result<Self> {
        budget.fit(bytes(model, step), "the cases of a cycle")?;
        let draws: Vec<Vec<_>> = step
            .draws
            .iter()
            .map(|&(draw, _)| outcomes(&model.draws[draw].law).collect())
            .collect();
        let (cases, weights) = weigh::<W>(&draws, budget)?;
        let span = match cases.len() {
            few @ ..LANES => few.next_power_of_two(),
            many => many.next_multiple_of(LANES),
        };
        let bits = step.draws.iter().flat_map(|(_, bits)| bits);
        let inputs: Vec<usize> = bits.map(|bit| bit.node()).collect();
        let mut patterns = vec![[0; WORDS]; span.div_ceil(LANES) * inputs.len()];
        let mut classes = vec![smallvec::SmallVec::<[(u64, u32); 1]>::new(); span.div_ceil(64)];
        for (lane, &(class, mut case)) in cases.iter().enumerate() {
            if lane % LANES == 0 {
                budget.spend((4 * LANES * draws.len()) as u64)?;
            }
            match classes[lane / 64].last_mut() {
                Some((lanes, last)) if *last == class => *lanes |= 1 << (lane % 64),
                _ => classes[lane / 64].push((1 << (lane % 64), class)),
            }
            let mut first = lane / LANES * inputs.len();
            for (outcomes, (_, bits)) in draws.iter().zip(&step.draws) {
                for &one in outcomes[(case % outcomes.len() as u32) as usize].1 {
                    for copy in (lane % LANES..LANES).step_by(span) {
                        patterns[first + one][copy / 64] |= 1 << (copy % 64);
                    }
                }
                (case, first) = (case / outcomes.len() as u32, first + bits.len());
            }
        }
        Ok(Self { span, inputs, patterns, classes, weights })
    }
}

/// The index of a weight, and a number with a digit for each draw, the first the least significant.
type Case = (u32, u32);

/// The cases in rising order, and their weights.
fn weigh<W: Weight>(
    draws: &[Vec<(&Number, &[usize])>],
    budget: &Budget,
) -> Result<(Vec<Case>, Vec<W>)> {
    let mut factors = IndexSet::<&Number, hashbrown::DefaultHashBuilder>::default();
    // A weight is known by its sorted factors, which rounding cannot tell apart.
    let mut products = IndexSet::<Vec<usize>>::from([Vec::new()]);
    let mut classes = vec![0];
    for outcomes in draws {
        let (mut longer, mut by_factor) = (IndexSet::new(), hashbrown::HashMap::new());
        let mut extended = Vec::with_capacity(classes.len() * outcomes.len());
        for &(weight, _) in outcomes {
            let factor = factors.insert_full(weight).0;
            let is_new = !by_factor.contains_key(&factor);
            budget
                .spend((50 + classes.len() + usize::from(is_new) * 200 * products.len()) as u64)?;
            let extend = |product: &Vec<usize>| {
                let (before, after) = product.split_at(product.partition_point(|&f| f < factor));
                longer.insert_full([before, &[factor], after].concat()).0 as u32
            };
            let images: &Vec<u32> =
                by_factor.entry(factor).or_insert_with(|| products.iter().map(extend).collect());
            extended.extend(classes.iter().map(|&class| images[class as usize]));
        }
        (products, classes) = (longer, extended);
    }
    let factors: Vec<W> = factors.into_iter().map(W::of).collect();
    let weigh = |product: Vec<usize>| {
        let weight = product.iter().fold(W::one(), |weight, &factor| weight * &factors[factor]);
        budget.spend(weight.cost() * product.len() as u64).map(|()| weight)
    };
    let mut cases: Vec<Case> = classes.into_iter().zip(0..).collect();
    cases.sort_unstable();
    Ok((cases, products.into_iter().map(weigh).collect::<Result<_>>()?))
}
