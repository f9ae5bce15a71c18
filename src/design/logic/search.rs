//! The search in one window: passes over its nodes, each replaced by the best form that is proved.
//!
//! Area has a price, which starts high and falls until the limit binds, so that the room goes to
//! the changes that pay best. Each pass draws new vectors. Early passes use few, and their noise
//! lets the search leave a local minimum, as heat does in annealing.

use itertools::Itertools;

use super::{
    Moves, cuts,
    divisors::Divisors,
    form::Form,
    network::Network,
    proof::{Proof, prove},
    scoring::Scorer,
    signatures::Signatures,
    windows::Window,
};
use crate::{budget::Budget, diag::Result, logic::Random};

/// The clean signatures have so many words. All but the first few are taken over by counterexamples.
const CLEAN_WORDS: usize = 96;
const RANDOM_WORDS: usize = 16;
const LANES_PER_COUNTEREXAMPLE: usize = 4;
/// The most proofs that are tried for one node in one pass.
const ATTEMPTS: usize = 6;
/// The most passes for each node of the window.
const PASSES_PER_NODE: f64 = 2.0;
/// The price of an added node's area, as a multiple of its fault rate: at first, and from halfway on.
const PRICES: [f64; 2] = [1.0, 0.02];
/// The mean of the harm that a change may do at first. It is 0 for the last passes.
const HEAT: f64 = 0.04;
/// The best of many forms is also the luckiest. In the end it has to gain by so many standard errors.
const CAUTION: f64 = 1.2;
/// The struck signatures have at least so many words, and in the end so many times as many.
const FEWEST_WORDS: f64 = 256.0;
const REFINEMENT: f64 = 5.0;

pub(super) struct Search<'a> {
    window: &'a Window,
    network: Network,
    moves: Moves,
    limit: f64,
    clean: Signatures,
    counterexamples: usize,
    price: f64,
    heat: f64,
    caution: f64,
    operations: u64,
    random: Random,
    budget: &'a Budget,
}

impl<'a> Search<'a> {
    pub fn new(
        window: &'a Window,
        moves: Moves,
        limit: f64,
        seed: u64,
        budget: &'a Budget,
    ) -> Self {
        let (network, mut random) = (window.network.clone(), Random::new(seed));
        // Lopsided patterns find the rare cases of wide gates.
        let word = |random: &mut Random, at: usize| random.biased([0.5, 0.5, 0.125, 0.875][at % 4]);
        let mut rows = vec![vec![0; CLEAN_WORDS]];
        rows.extend(
            (1..network.sources)
                .map(|_| (0..CLEAN_WORDS).map(|at| word(&mut random, at)).collect()),
        );
        let clean = Signatures::new(&network, rows, 0);
        Self {
            window,
            network,
            moves,
            limit,
            clean,
            counterexamples: 0,
            price: 0.0,
            heat: 0.0,
            caution: 0.0,
            operations: 0,
            random,
            budget,
        }
    }

    /// It gives the work that it took too.
    pub fn run(mut self, task: &str, operations: f64) -> Result<(Network, f64)> {
        let most_passes = (PASSES_PER_NODE * self.network.order.len() as f64).max(40.0);
        let [first, last] = PRICES;
        let (mut done, mut passes) = (0.0, 0.0);
        self.price = first;
        while done < 1.0 {
            self.budget.progress(task, done);
            // A gate of the original cannot be made again, so a step back might be for good.
            let (maturity, wariness) =
                if self.network.is_hashed { (done, 1.0) } else { (1.0, 2.5) };
            self.heat = HEAT * (1.0 - maturity / 0.85).max(0.0);
            self.caution = wariness * CAUTION * (2.0 * maturity - 0.6).clamp(0.0, 1.0);
            let gates = self.network.order.len().max(1) as f64;
            let words =
                (FEWEST_WORDS / gates).max(1.0) * REFINEMENT.powf((done - 0.5).max(0.0) * 2.0);
            let is_cramped = self.pass(words.round() as usize)?;
            passes += 1.0;
            let step = (self.operations as f64 / operations).max(passes / most_passes) - done;
            done += step;
            let fall = (last / first).powf(2.0 * step).min(0.97);
            self.price = if is_cramped { self.price * 1.1 } else { (self.price * fall).max(last) };
        }
        Ok((self.network, self.operations as f64))
    }

    /// Says whether the limit on area barred a change that was worth its price.
    fn pass(&mut self, struck_words: usize) -> Result<bool> {
        self.network = self.network.compact(8 + self.network.order.len() / 16);
        let mut rows = std::mem::take(&mut self.clean.rows);
        rows.truncate(self.network.sources);
        self.clean = Signatures::new(&self.network, rows, 0);
        self.clean.refresh(&self.network, vec![true; self.network.nodes.len()]);
        let size = self.network.nodes.len() as f64;
        self.budget.fit(16.0 * size * size * struck_words as f64, "the signatures")?;
        let mut scorer = Scorer::new(&self.network, self.window, struck_words, &mut self.random);
        let (mut targets, mut barred) = (self.network.order.clone(), 0);
        self.random.keep(&mut targets, usize::MAX);
        for target in targets {
            self.budget.poll()?;
            if self.network.is_live(target) && self.network.nodes[target].site.is_gate {
                barred += usize::from(self.visit(target, &mut scorer)?);
            }
        }
        self.operations += (self.clean.work + scorer.signatures.work) / 2;
        Ok(barred > 1 + self.network.order.len() / 200)
    }

    fn visit(&mut self, target: usize, scorer: &mut Scorer) -> Result<bool> {
        let forms = self.propose(target);
        if forms.is_empty() {
            return Ok(false);
        }
        scorer.aim_at(&self.network, target);
        let tolerated = -self.heat * self.random.share().ln();
        let (mut good, mut is_barred) = (Vec::new(), false);
        for (growth, form) in forms {
            let paid = if self.network.is_hashed { growth } else { growth.max(0.0) };
            let mut cost =
                scorer.change(target, &form) + self.price * paid / self.network.added.area;
            if cost < tolerated && self.caution > 0.0 {
                cost += self.caution * scorer.doubt(target, &form);
            }
            let fits = self.network.area + growth <= self.limit;
            is_barred |= !fits && cost < 0.0;
            good.extend((fits && cost < tolerated).then_some((cost, form)));
        }
        good.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut attempts = 0;
        for (_, form) in &good {
            while attempts < ATTEMPTS && self.seems_right(target, form) {
                attempts += 1;
                match prove(
                    &self.network,
                    &self.clean,
                    (target, form),
                    &mut self.operations,
                    self.budget,
                )? {
                    Proof::Fails(values) => self.learn(&values),
                    Proof::Unknown => return Ok(is_barred),
                    Proof::Holds => {
                        let stale = self.network.replace(target, form);
                        self.clean.refresh(&self.network, stale.clone());
                        scorer.refresh(&self.network, stale);
                        self.operations += 80 * self.network.nodes.len() as u64;
                        return Ok(false);
                    }
                }
            }
        }
        Ok(is_barred)
    }

    /// Forms that match the signatures, each with the area that it adds.
    fn propose(&mut self, target: usize) -> Vec<(f64, Form)> {
        let (network, later) = (&self.network, self.network.fanout_cone(target));
        let mut forms = if self.moves.cuts {
            cuts::propose(network, target, &mut self.random)
        } else {
            Vec::new()
        };
        if self.moves.guards {
            let mut care = vec![if self.moves.dont_cares { 0 } else { !0 }; CLEAN_WORDS];
            if self.moves.dont_cares {
                self.clean.try_out(network, target, None);
                for &output in
                    network.outputs.iter().filter(|lit| self.clean.is_changed(lit.node()))
                {
                    let both = self.clean.operand(output).0.iter().zip(self.clean.tried(output).0);
                    care.iter_mut().zip(both).for_each(|(care, (old, new))| *care |= old ^ new);
                }
            }
            let nodes = (1..network.sources).chain(network.order.iter().copied());
            let nodes = nodes
                .filter(|&node| node != target && !later[node] && network.nodes[node].site.is_open)
                .collect();
            let mut divisors = Divisors {
                network,
                signatures: &self.clean,
                nodes,
                random: &mut self.random,
                forms,
                work: 0,
            };
            divisors.propose(
                target,
                &care,
                self.moves.rewires || network.nodes[target].site.wire.is_none(),
            );
            self.operations += divisors.work / 2;
            forms = divisors.forms;
        }
        self.operations += 1000 * (5 + forms.len() as u64) + 4 * network.nodes.len() as u64;
        forms.retain(|form| {
            let is_same = form.existing().is_some() && form.reads(target);
            !is_same
                && network.admits(target, form)
                && form.leaves.iter().all(|leaf| !later[leaf.node()])
        });
        let most = 1.5 * self.network.added.area;
        let priced =
            forms.into_iter().unique().map(|form| (self.network.growth(target, &form), form));
        priced.filter(|own| own.0 <= most).collect()
    }

    fn seems_right(&mut self, target: usize, form: &Form) -> bool {
        self.clean.try_out(&self.network, target, Some(form));
        let is_changed = |node: usize| self.clean.is_changed(node);
        (self.moves.dont_cares || !is_changed(target))
            && !self.network.outputs.iter().any(|lit| is_changed(lit.node()))
    }

    /// Puts a counterexample in the clean signatures, beside some patterns close to it.
    fn learn(&mut self, values: &[(usize, bool)]) {
        let lane =
            self.counterexamples * LANES_PER_COUNTEREXAMPLE % (64 * (CLEAN_WORDS - RANDOM_WORDS));
        let (word, first) = (RANDOM_WORDS + lane / 64, lane % 64);
        let lanes = ((1 << LANES_PER_COUNTEREXAMPLE) - 1) << first;
        for &(node, value) in values {
            let own = &mut self.clean.rows[node][word];
            *own = if value { *own | lanes } else { *own & !lanes };
        }
        for lane in (1..LANES_PER_COUNTEREXAMPLE).filter(|_| !values.is_empty()) {
            self.clean.rows[values[self.random.below(values.len())].0][word] ^= 1 << (first + lane);
        }
        self.clean.refresh_word(&self.network, word);
        self.counterexamples += 1;
    }
}
