//! Arithmetic modulo primes, and the way back from residues to integers and polynomials.

use std::hash::{Hash, Hasher};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, ToPrimitive};

use super::Ring;

/// The integers modulo a prime below 2^28, so that a whole [`Ring::Sum`] fits in 64 bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Modular {
    prime: u32,
    /// `2^64 / prime`, which replaces a division by a multiplication.
    reciprocal: u64,
}

impl Modular {
    /// Every prime used has at least so many bits.
    pub const BITS: f64 = 27.5;

    /// The rings of distinct primes, largest first.
    pub fn all() -> impl Iterator<Item = Self> {
        let is_prime =
            |&n: &u32| (3..=n.isqrt()).step_by(2).all(|divisor| !n.is_multiple_of(divisor));
        let primes = (3 << 26..1 << 28).rev().step_by(2).filter(is_prime);
        primes.map(|prime| Self { prime, reciprocal: u64::MAX / u64::from(prime) })
    }

    pub fn reduce(&self, integer: &BigInt) -> u32 {
        integer.mod_floor(&self.prime.into()).to_u32().unwrap_or(0)
    }

    pub fn power(&self, base: u32, exponent: u64) -> u32 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.multiply(&power, &power);
            if exponent >> bit & 1 == 1 { self.multiply(&square, &base) } else { square }
        })
    }

    fn subtract(&self, a: u32, b: u32) -> u32 {
        if a >= b { a - b } else { a + self.prime - b }
    }

    fn inverse(&self, value: u32) -> u32 {
        self.power(value, u64::from(self.prime) - 2)
    }

    /// Turns the values of a polynomial at 0, 1, 2, … into its coefficients, by Newton's method.
    pub fn interpolate(&self, values: &mut [u32]) {
        for order in 1..values.len() {
            let scale = self.inverse(order as u32);
            for at in (order..values.len()).rev() {
                values[at] = self.multiply(&self.subtract(values[at], values[at - 1]), &scale);
            }
        }
        for point in (0..values.len().saturating_sub(1)).rev() {
            for at in point..values.len() - 1 {
                values[at] =
                    self.subtract(values[at], self.multiply(&values[at + 1], &(point as u32)));
            }
        }
    }
}

impl Ring for Modular {
    type Value = u32;
    type Sum = u64;

    const CHEAP: bool = true;

    #[inline(always)]
    fn zero(&self) -> u32 {
        0
    }

    fn one(&self) -> u32 {
        1
    }

    #[inline(always)]
    fn add(&self, a: &u32, b: &u32) -> u32 {
        (a + b).min((a + b).wrapping_sub(self.prime))
    }

    fn hash(&self, value: &u32, state: &mut impl Hasher) {
        value.hash(state);
    }

    #[inline(always)]
    fn empty_sum(&self) -> u64 {
        0
    }

    #[inline(always)]
    fn add_product(&self, sum: &mut u64, a: &u32, b: &u32) {
        *sum += u64::from(*a) * u64::from(*b);
    }

    #[inline(always)]
    fn total(&self, sum: u64) -> u32 {
        let quotient = ((u128::from(sum) * u128::from(self.reciprocal)) >> 64) as u64;
        self.add(&((sum - quotient * u64::from(self.prime)) as u32), &0)
    }
}

/// Integers that are being pieced together from their residues, by the Chinese remainder theorem.
pub(crate) struct Reconstruction {
    modulus: BigInt,
    integers: Vec<BigInt>,
}

impl Reconstruction {
    pub fn new() -> Self {
        Self { modulus: BigInt::one(), integers: Vec::new() }
    }

    pub fn learn(&mut self, ring: &Modular, residues: &[u32]) {
        self.integers.resize(residues.len(), BigInt::ZERO);
        let scale = ring.inverse(ring.reduce(&self.modulus));
        for (integer, &residue) in self.integers.iter_mut().zip(residues) {
            *integer += &self.modulus
                * ring.multiply(&ring.subtract(residue, ring.reduce(integer)), &scale);
        }
        self.modulus *= ring.prime;
    }

    /// The integers nearest to 0 that have the residues learnt.
    pub fn integers(self) -> Vec<BigInt> {
        let half = &self.modulus >> 1;
        let signed =
            |integer: BigInt| if integer > half { integer - &self.modulus } else { integer };
        self.integers.into_iter().map(signed).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_comes_back_from_its_residues() {
        let coefficients =
            [BigInt::from(7).pow(40), BigInt::from(-3), BigInt::ZERO, -BigInt::from(2).pow(100)];
        let mut reconstruction = Reconstruction::new();
        for ring in Modular::all().take(5) {
            let at = |x: u32| coefficients.iter().rev().fold(BigInt::ZERO, |sum, c| sum * x + c);
            let mut values: Vec<u32> = (0..4).map(|x| ring.reduce(&at(x))).collect();
            ring.interpolate(&mut values);
            reconstruction.learn(&ring, &values);
        }
        assert_eq!(reconstruction.integers(), coefficients);
    }

    #[test]
    fn the_longest_sum_of_the_largest_products_is_reduced() {
        let ring = Modular::all().next().unwrap();
        let mut sum = ring.empty_sum();
        for _ in 0..super::super::LONGEST_SUM {
            ring.add_product(&mut sum, &(ring.prime - 1), &(ring.prime - 1));
        }
        assert_eq!(ring.total(sum), 256);
    }
}
