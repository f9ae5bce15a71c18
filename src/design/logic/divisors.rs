//! Forms that agree with a node on all its clean patterns that matter, found by their signatures.

use super::{
    form::{Form, Sketch},
    network::Network,
    signatures::Signatures,
};
use crate::logic::{Lit, Random};

/// For one node: the most guards, forms of one gate, and forms of two that are proposed.
const GUARDS: usize = 24;
const PAIRS: usize = 12;
const NESTED: usize = 3;
/// Pairs are looked for among so many covers.
const PAIRED_COVERS: usize = 48;
/// Covers are ranked on so many words.
const WEIGHED_WORDS: usize = 16;

pub(super) struct Divisors<'a> {
    pub network: &'a Network,
    pub signatures: &'a Signatures,
    /// The nodes that a form may read, besides the target.
    pub nodes: Vec<usize>,
    pub random: &'a mut Random,
    pub forms: Vec<Form>,
    pub work: u64,
}

/// The words of a set of lanes that are not empty, each with its place.
type Lanes = Vec<(usize, u64)>;

impl Divisors<'_> {
    /// `care` has the lanes in which the value of `target` matters.
    pub fn propose(&mut self, target: usize, care: &[u64], rewires: bool) {
        let care: Lanes = care.iter().copied().enumerate().collect();
        for own in [Lit::of(target), !Lit::of(target)] {
            let (on, off) = (self.within(&care, own), self.within(&care, !own));
            let covers = self.covers(&on, &off);
            let best = covers.iter().filter(|cover| cover.1 < weight(&off)).take(2 * GUARDS);
            let mut best: Vec<Lit> = best.map(|cover| cover.0).collect();
            self.random.keep(&mut best, GUARDS);
            best.into_iter().for_each(|cover| self.add(own, &[own, cover], None));
            if !rewires {
                continue;
            } else if on.is_empty() {
                self.add(own, &[Lit::FALSE], None);
            }
            self.products(&covers, &off, PAIRS)
                .iter()
                .for_each(|product| self.add(own, product, None));
            let mut firsts: Vec<Lit> = covers.iter().take(8).map(|cover| cover.0).collect();
            self.random.keep(&mut firsts, 2);
            firsts.into_iter().for_each(|first| self.nest(own, first, [&on, &off], &covers));
        }
    }

    /// Forms of two gates: `first` and an AND, or `first` and an OR.
    fn nest(&mut self, own: Lit, first: Lit, [on, off]: [&Lanes; 2], covers: &[(Lit, u32)]) {
        let rest = self.within(off, first);
        if rest.is_empty() {
            return;
        }
        let others = self.covers(&rest, on);
        for (is_or, covers, lanes) in [(false, covers, &rest), (true, &others[..], on)] {
            for product in self.products(covers, lanes, NESTED).iter().filter(|own| own.len() == 2)
            {
                self.add(own, product, Some((first, is_or)));
            }
        }
    }

    /// Proposes for `own` the AND of `terms`; or that, maybe inverted, and a further literal.
    fn add(&mut self, own: Lit, terms: &[Lit], outer: Option<(Lit, bool)>) {
        let mut sketch = Sketch::new(self.network);
        let inner = terms.iter().fold(Lit::TRUE, |all, &term| sketch.and(all, term));
        let root =
            outer.map_or(inner, |(first, invert)| sketch.and(first, inner.invert_if(invert)));
        self.forms.push(sketch.finish(root.invert_if(own.is_inverted())));
    }

    fn within(&self, lanes: &Lanes, lit: Lit) -> Lanes {
        let (row, flip) = self.signatures.operand(lit);
        lanes
            .iter()
            .map(|&(at, word)| (at, word & (row[at] ^ flip)))
            .filter(|own| own.1 != 0)
            .collect()
    }

    /// The literals that are 1 on all of `on`, each with how much of `off` it leaves 1, least first.
    fn covers(&mut self, on: &Lanes, off: &Lanes) -> Vec<(Lit, u32)> {
        let mut covers = Vec::new();
        let Some(&(at, word)) = on.first() else { return covers };
        for &node in &self.nodes {
            let lit = Lit::of(node).invert_if(self.signatures.rows[node][at] & word == 0);
            let (row, flip) = self.signatures.operand(lit);
            if on.iter().all(|&(at, word)| word & !(row[at] ^ flip) == 0) {
                let left = off
                    .iter()
                    .take(WEIGHED_WORDS)
                    .map(|&(at, word)| (word & (row[at] ^ flip)).count_ones());
                covers.push((lit, left.sum()));
            }
        }
        self.work += (16 * self.nodes.len() + 4 * on.len() * covers.len()) as u64;
        self.random.keep(&mut covers, usize::MAX);
        covers.sort_by_key(|cover| cover.1);
        covers
    }

    /// Covers, and pairs of them, that are 0 on all of `off`.
    fn products(&mut self, covers: &[(Lit, u32)], off: &Lanes, most: usize) -> Vec<Vec<Lit>> {
        let excludes = |a: Lit, b: Lit| {
            let ((a, flip_a), (b, flip_b)) =
                (self.signatures.operand(a), self.signatures.operand(b));
            off.iter().all(|&(at, word)| word & (a[at] ^ flip_a) & (b[at] ^ flip_b) == 0)
        };
        let lits = covers.iter().map(|cover| cover.0);
        let (alone, others): (Vec<Lit>, Vec<Lit>) = lits.partition(|&lit| excludes(lit, lit));
        let mut pairs = Vec::new();
        for (index, &a) in others.iter().enumerate().take(PAIRED_COVERS) {
            pairs.extend(
                others[index + 1..]
                    .iter()
                    .take(4 * PAIRED_COVERS)
                    .filter(|&&b| excludes(a, b))
                    .map(|&b| [a, b]),
            );
            self.work += 12 * (others.len() - index).min(4 * PAIRED_COVERS) as u64;
        }
        self.work += (4 * off.len() * pairs.len()) as u64;
        self.random.keep(&mut pairs, most);
        alone
            .into_iter()
            .take(most)
            .map(|lit| vec![lit])
            .chain(pairs.into_iter().map(Vec::from))
            .collect()
    }
}

fn weight(lanes: &Lanes) -> u32 {
    lanes.iter().take(WEIGHED_WORDS).map(|own| own.1.count_ones()).sum()
}
