//! Exact sums. Weights become integer polynomials over one denominator. The tree then runs either
//! once on those, or on machine words, modulo several primes and at several points.

use std::sync::Arc;

use indexmap::IndexSet;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed};
use rayon::prelude::*;

use super::{
    execute::{Sums, execute},
    network::{Entry, Network, Table},
    order::{Step, Tree, size},
    tables::Backend,
};
use crate::{
    budget::Budget,
    diag::Result,
    num::{
        IntegerPolynomial, IntegerPolynomials, Modular, Number, Polynomial, Powers, Reconstruction,
        Ring,
    },
};

/// The most coefficients that are found by interpolation, whose cost is quadratic.
const MOST_POINTS: f64 = 1e5;
/// Runs of a tree that costs less than this go side by side, each on one core.
const SMALL_TREE: f64 = 1e7;

pub(super) struct Exact {
    symbols: IndexSet<Arc<str>>,
    /// Those of each lottery, times its own denominator.
    weights: Vec<Vec<IntegerPolynomial>>,
    denominators: Vec<BigInt>,
    /// For each lottery, bounds on what one draw adds to a product.
    growths: Vec<Growth>,
    /// A bound on the power of each symbol in a sum.
    degrees: Vec<u64>,
    /// A bound on the bits of a coefficient of a sum.
    bits: f64,
    highest_degree: Option<u32>,
}

#[derive(Clone, Copy)]
struct Growth {
    bits: f64,
    degree: f64,
    terms: f64,
}

/// What an exact run costs, and how it is best made.
#[derive(Clone, Copy)]
pub(super) struct Price {
    pub operations: f64,
    pub bytes_per_entry: f64,
    modular: bool,
}

impl Exact {
    pub fn new(network: &Network, highest_degree: Option<u32>) -> Self {
        let mut exact = Self {
            symbols: IndexSet::new(),
            weights: Vec::new(),
            denominators: Vec::new(),
            growths: Vec::new(),
            degrees: Vec::new(),
            bits: 2.0,
            highest_degree,
        };
        for lottery in &network.lotteries {
            let weights: Vec<Polynomial> =
                lottery.weights.iter().filter_map(Number::to_polynomial).collect();
            let terms = || weights.iter().flat_map(Polynomial::terms);
            let denominator = terms().fold(BigInt::one(), |common, (_, c)| common.lcm(c.denom()));
            let scaled: Vec<_> =
                weights.iter().map(|weight| exact.scale(weight, &denominator)).collect();
            let norm: BigInt =
                scaled.iter().flatten().map(|(_, coefficient)| coefficient.abs()).sum();
            let bits = Some(Number::from(BigRational::from(norm.clone())).value().log2())
                .filter(|bits| bits.is_finite())
                .unwrap_or(norm.bits() as f64);
            let mut highest = hashbrown::HashMap::<u32, u32>::new();
            for &(symbol, power) in scaled.iter().flatten().flat_map(|(powers, _)| powers) {
                let known = highest.entry(symbol).or_default();
                *known = power.max(*known);
            }
            exact.degrees.resize(exact.symbols.len(), 0);
            for (symbol, power) in highest {
                exact.degrees[symbol as usize] += u64::from(power) * lottery.draws as u64;
            }
            exact.bits += bits * lottery.draws as f64;
            let degree = weights.iter().map(Polynomial::degree).max().unwrap_or(0).into();
            let distinct: hashbrown::HashSet<_> = terms().map(|(monomial, _)| monomial).collect();
            exact.growths.push(Growth { bits, degree, terms: distinct.len() as f64 });
            exact.weights.push(scaled);
            exact.denominators.push(denominator);
        }
        exact
    }

    fn scale(&mut self, weight: &Polynomial, denominator: &BigInt) -> IntegerPolynomial {
        let mut terms = IntegerPolynomial::new();
        for (monomial, coefficient) in weight.terms() {
            let powers = monomial
                .iter()
                .map(|(name, power)| (self.symbols.insert_full(name.clone()).0 as u32, *power));
            let mut powers: Powers = powers.collect();
            powers.sort_unstable();
            terms.push((powers, (coefficient * denominator).to_integer()));
        }
        terms.sort_unstable();
        terms
    }

    fn primes(&self) -> f64 {
        (self.bits / Modular::BITS).ceil()
    }

    /// The number of coefficients that a sum may have.
    fn points(&self) -> f64 {
        self.degrees.iter().map(|&degree| degree as f64 + 1.0).product()
    }

    /// The cheaper of the two ways, for one forward pass.
    pub fn price(&self, network: &Network, tree: &Tree) -> Price {
        let sums = size(network.open.len()) + 8.0 * network.probes.len() as f64;
        let (primes, points) = (self.primes(), self.points());
        let operations =
            primes * points * (1.5 * tree.cost() + sums * (5.0 * points + primes + 100.0));
        let modular = Price { operations, bytes_per_entry: 4.0, modular: true };
        let direct = self.direct_price(network, tree);
        if points <= MOST_POINTS && modular.operations < direct.operations {
            modular
        } else {
            direct
        }
    }

    fn direct_price(&self, network: &Network, tree: &Tree) -> Price {
        let constant = Growth { bits: 0.0, degree: 0.0, terms: 1.0 };
        let of_leaf = |table: &Table| match table {
            Table::Rule(_) => None,
            Table::Entries(entries) => entries.iter().find_map(|entry| match entry {
                Entry::Weight { lottery, .. } => Some(self.growths[*lottery as usize]),
                _ => None,
            }),
        };
        let mut growths: Vec<Growth> =
            network.factors.iter().map(|f| of_leaf(&f.table).unwrap_or(constant)).collect();
        let total_degree: f64 = self
            .growths
            .iter()
            .zip(&network.lotteries)
            .map(|(g, l)| g.degree * l.draws as f64)
            .sum();
        let highest = self.highest_degree.map_or(total_degree, f64::from).min(total_degree);
        let symbols = self.symbols.len() as f64;
        let monomials = |degree: f64| {
            let (few, many) = (degree.min(symbols), degree.max(symbols));
            (1..=few.min(200.0) as u32)
                .map(|k| (many + f64::from(k)) / f64::from(k))
                .product::<f64>()
        };
        let (mut operations, mut bytes_per_entry) = (0.0, 0.0f64);
        for (Step(operands), products) in tree.steps.iter().zip(tree.products()) {
            let [a, b] = operands.map(|operand| growths[operand as usize]);
            let (bits, degree) =
                ((a.bits + b.bits).min(self.bits), (a.degree + b.degree).min(highest));
            let terms = (a.terms * b.terms).min(monomials(degree)).min(1e100);
            let words = (1.0 + a.bits / 64.0) * (1.0 + b.bits / 64.0);
            operations += products * (100.0 + a.terms * b.terms * (40.0 + words.powf(0.9)));
            bytes_per_entry = bytes_per_entry.max(terms * (96.0 + bits / 8.0));
            growths.push(Growth { bits, degree, terms });
        }
        Price { operations: operations * size(tree.sliced.len()), bytes_per_entry, modular: false }
    }

    pub fn run(
        &self,
        backend: &impl Backend,
        job: (&Network, &Tree),
        budget: &Budget,
    ) -> Result<Sums<Number>> {
        let sums = match self.price(job.0, job.1) {
            Price { modular: true, .. } => self.run_modular(backend, job, budget)?,
            Price { bytes_per_entry, .. } => {
                budget.fit(bytes_per_entry, "one entry of a table")?;
                let ring =
                    IntegerPolynomials { highest_degree: self.highest_degree.unwrap_or(u32::MAX) };
                execute(backend, &ring, job, &self.weights, budget)?
            }
        };
        let scales = self.denominators.iter().zip(&job.0.lotteries);
        let denominator: BigInt =
            scales.map(|(scale, lottery)| scale.pow(lottery.draws as u32)).product();
        sums.into_iter()
            .map(|pair| budget.poll().map(|()| pair.map(|sum| self.number(sum, &denominator))))
            .collect()
    }

    /// Each symbol is a power of one unknown, far enough from the next that no terms collide.
    fn run_modular(
        &self,
        backend: &impl Backend,
        job: (&Network, &Tree),
        budget: &Budget,
    ) -> Result<Sums<IntegerPolynomial>> {
        let stride = |symbol: u32| {
            self.degrees[..symbol as usize].iter().map(|degree| degree + 1).product::<u64>()
        };
        let (points, primes) = (self.points() as usize, self.primes() as usize);
        let at = |ring: &Modular, point: usize| -> Result<Vec<u32>> {
            let value = |weight: &IntegerPolynomial| {
                weight.iter().fold(0, |sum, (powers, coefficient)| {
                    let exponent = powers
                        .iter()
                        .map(|&(symbol, power)| stride(symbol) * u64::from(power))
                        .sum();
                    ring.add(
                        &sum,
                        &ring.multiply(
                            &ring.reduce(coefficient),
                            &ring.power(point as u32, exponent),
                        ),
                    )
                })
            };
            let weights: Vec<Vec<u32>> =
                self.weights.iter().map(|all| all.iter().map(value).collect()).collect();
            Ok(execute(backend, ring, job, &weights, &budget.without_progress())?.into_flattened())
        };
        let side_by_side = if job.1.cost() < SMALL_TREE { 1 } else { points };
        let mut reconstruction = Reconstruction::new();
        for (done, ring) in Modular::all().take(primes).enumerate() {
            let runs = (0..points)
                .into_par_iter()
                .with_min_len(side_by_side)
                .map(|point| at(&ring, point));
            let runs = runs.collect::<Result<Vec<_>>>()?;
            let mut residues: Vec<u32> =
                (0..runs[0].len()).flat_map(|sum| runs.iter().map(move |run| run[sum])).collect();
            for values in
                residues.chunks_mut(points).filter(|values| values.iter().any(|&value| value != 0))
            {
                budget.poll()?;
                ring.interpolate(values);
            }
            reconstruction.learn(&ring, &residues);
            budget.progress("contracting", (done + 1) as f64 / primes as f64);
        }
        let polynomial = |coefficients: &[BigInt]| -> IntegerPolynomial {
            let powers = |exponent: u64| {
                let power = move |symbol: u32| {
                    (
                        symbol,
                        (exponent / stride(symbol) % (self.degrees[symbol as usize] + 1)) as u32,
                    )
                };
                (0..self.symbols.len() as u32).map(power).filter(|&(_, power)| power > 0).collect()
            };
            (0..).map(powers).zip(coefficients.iter().cloned()).collect()
        };
        let integers = reconstruction.integers();
        Ok(integers
            .chunks(2 * points)
            .map(|pair| [polynomial(&pair[..points]), polynomial(&pair[points..])])
            .collect())
    }

    fn number(&self, numerator: IntegerPolynomial, denominator: &BigInt) -> Number {
        let term = |(powers, coefficient): (Powers, BigInt)| {
            let mut monomial: Vec<_> = powers
                .iter()
                .map(|&(s, power)| (self.symbols[s as usize].clone(), power))
                .collect();
            monomial.sort();
            (monomial, BigRational::new(coefficient, denominator.clone()))
        };
        Polynomial::from_terms(numerator.into_iter().map(term)).into()
    }
}
