//! What a form would do to the soft-error rate.
//!
//! Each word of these signatures has one node struck, on 64 vectors. One trial with the target
//! inverted then says, for every lane, which value of it makes the outputs right. A form is as good
//! as it is close to that, which counts the faults that it masks, and those that it lets through.
//!
//! The last few words have no node struck. They tell how often a flip of an added node would be seen,
//! which the others cannot: it does not show where the outputs are wrong already.

use super::{form::Form, network::Network, signatures::Signatures, windows::Window};
use crate::{engine::Effect, logic::Random};

/// The weight of a word in which an added node is struck.
const UNIT: f64 = 256.0;
/// So many words have no node struck.
const UNSTRUCK_WORDS: usize = 16;

pub(super) struct Scorer {
    pub signatures: Signatures,
    /// For each output: its right values, and the lanes in which it counts, unless that is all.
    right: Vec<(Vec<u64>, Option<Vec<u64>>)>,
    weights: Vec<u32>,
    /// The lanes in which the target decides whether the outputs are right, and its best value there.
    decisive: Vec<u64>,
    wanted: Vec<u64>,
    /// For the target as it is: its weighted errors, how often a flip of it is seen, and by how much
    /// its own few words overstate its own errors.
    errors: u64,
    observability: f64,
    luck: f64,
}

impl Scorer {
    pub fn new(
        network: &Network,
        window: &Window,
        struck_words: usize,
        random: &mut Random,
    ) -> Self {
        let words = (network.nodes.len() - network.sources) * struck_words + UNSTRUCK_WORDS;
        let picks: Vec<usize> = (0..words).map(|_| random.below(window.samples[0].len())).collect();
        let rows = window.samples.iter().map(|row| picks.iter().map(|&pick| row[pick]).collect());
        let mut signatures = Signatures::new(network, rows.collect(), 0);
        signatures.refresh(network, vec![true; network.nodes.len()]);
        let right = network.outputs.iter().zip(&window.cares).map(|(&output, &care)| {
            let (row, flip) = signatures.operand(output);
            let counts = (care < 1.0)
                .then(|| (0..words).map(|_| random.biased((care * 64.0).round() / 64.0)).collect());
            (row.iter().map(|word| word ^ flip).collect(), counts)
        });
        let right = right.collect();
        signatures.struck_words = struck_words;
        let (weights, decisive, wanted) = (vec![0; words], vec![0; words], vec![0; words]);
        let mut scorer = Self {
            signatures,
            right,
            weights,
            decisive,
            wanted,
            errors: 0,
            observability: 0.0,
            luck: 0.0,
        };
        scorer.refresh(network, vec![true; network.nodes.len()]);
        scorer
    }

    pub fn refresh(&mut self, network: &Network, stale: Vec<bool>) {
        for &node in network.order.iter().filter(|&&node| stale[node]) {
            let weight = UNIT * network.nodes[node].site.rate / network.added.rate;
            self.weights[self.signatures.own_words(network, node)]
                .fill(weight.min(1e9).round() as u32);
        }
        self.signatures.refresh(network, stale);
    }

    /// Prepares to score forms for `target`.
    pub fn aim_at(&mut self, network: &Network, target: usize) {
        let signatures = &mut self.signatures;
        signatures.try_out(network, target, None);
        let [mut wrong, mut if_inverted] = [(); 2].map(|()| vec![0; signatures.words()]);
        let is_reached = |at: &usize| signatures.is_changed(network.outputs[*at].node());
        let (reached, others): (Vec<usize>, Vec<usize>) =
            (0..network.outputs.len()).partition(is_reached);
        let compare = |sum: &mut [u64], at: usize, (row, flip): (&[u64], u64)| {
            add_errors(sum, row, flip, &self.right[at].0, self.right[at].1.as_deref())
        };
        others
            .iter()
            .for_each(|&at| compare(&mut wrong, at, signatures.operand(network.outputs[at])));
        if_inverted.copy_from_slice(&wrong);
        for &at in &reached {
            compare(&mut wrong, at, signatures.operand(network.outputs[at]));
            compare(&mut if_inverted, at, signatures.tried(network.outputs[at]));
        }
        signatures.work += ((others.len() + 2 * reached.len() + 8) * wrong.len()) as u64;
        let own = &signatures.rows[target];
        for word in 0..wrong.len() {
            self.decisive[word] = wrong[word] ^ if_inverted[word];
            self.wanted[word] = own[word] ^ wrong[word];
        }
        let ones =
            |words: &[u64]| words.iter().map(|word| f64::from(word.count_ones())).sum::<f64>();
        self.errors = misses((own, 0), (own, 0), 0, [&self.wanted, &self.decisive], &self.weights);
        self.observability =
            ones(&self.decisive[wrong.len() - UNSTRUCK_WORDS..]) / (64 * UNSTRUCK_WORDS) as f64;
        let (site, words) = (network.nodes[target].site, signatures.own_words(network, target));
        let sampled = ones(&wrong[words.clone()]) / (64 * words.len()) as f64;
        let is_flip = site.effect == Effect::Flip;
        self.luck = if is_flip {
            (sampled - self.observability) * site.rate / network.added.rate
        } else {
            0.0
        };
    }

    /// The standard error of [`Self::change`], from the lanes in which the form makes a difference.
    pub fn doubt(&mut self, target: usize, form: &Form) -> f64 {
        let own = self.signatures.rows[target].clone();
        let (lanes, weights) = ([&own[..], &self.decisive], &self.weights);
        let differing =
            self.signatures.with_form(form, |a, b, flip| misses(a, b, flip, lanes, weights));
        (differing as f64 / UNIT).sqrt() / (64 * self.signatures.struck_words) as f64
    }

    /// The change in the soft-error rate, as a multiple of the fault rate of an added node.
    pub fn change(&mut self, target: usize, form: &Form) -> f64 {
        let (lanes, weights) = ([&self.wanted[..], &self.decisive], &self.weights);
        let errors =
            self.signatures.with_form(form, |a, b, flip| misses(a, b, flip, lanes, weights));
        let others = (errors as f64 - self.errors as f64)
            / (UNIT * 64.0 * self.signatures.struck_words as f64);
        let (rows, words) = (&self.signatures.rows, self.decisive.len());
        let inner_errors = itertools::iproduct!(1..form.steps.len(), words - UNSTRUCK_WORDS..words)
            .map(|(step, at)| {
                let value = |flipped| form.word(|leaf| rows[leaf][at], flipped);
                ((value(None) ^ value(Some(step - 1))) & self.decisive[at]).count_ones()
            });
        let inner = f64::from(inner_errors.sum::<u32>()) / (64 * UNSTRUCK_WORDS) as f64;
        self.signatures.work +=
            (self.decisive.len() + 1500 * form.steps.len().saturating_sub(1)) as u64;
        let root = if form.steps.is_empty() { 0.0 } else { self.observability };
        others + inner + root + if form.reads(target) { 0.0 } else { self.luck }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add_errors(sum: &mut [u64], row: &[u64], flip: u64, right: &[u64], counts: Option<&[u64]>) {
    let errors = sum.iter_mut().zip(row.iter().zip(right).map(|(own, right)| own ^ flip ^ right));
    match counts {
        Some(counts) => {
            errors.zip(counts).for_each(|((sum, wrong), counts)| *sum |= wrong & counts)
        }
        None => errors.for_each(|(sum, wrong)| *sum |= wrong),
    }
}

/// The weight of the lanes that are decisive, and in which the AND of `a` and `b` is not as wanted.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512vpopcntdq", "x86_64+avx2+popcnt"))]
fn misses(
    a: (&[u64], u64),
    b: (&[u64], u64),
    flip: u64,
    lanes: [&[u64]; 2],
    weights: &[u32],
) -> u64 {
    let mut sum = 0;
    for (((x, y), (wanted, decisive)), weight) in
        a.0.iter().zip(b.0).zip(lanes[0].iter().zip(lanes[1])).zip(weights)
    {
        let missed = ((x ^ a.1) & (y ^ b.1) ^ flip ^ wanted) & decisive;
        sum += u64::from(missed.count_ones()) * u64::from(*weight);
    }
    sum
}
