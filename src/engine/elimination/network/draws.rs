//! The factors that weigh random bits.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Entry, Factor, Lottery, Network, Table};
use crate::{
    diag::{Error, Result},
    engine::Law,
    logic::Lit,
    num::Number,
};

/// Past so many bits, of which at most one is 1, a chain of factors replaces one table.
const WIDEST_ONE_HOT_TABLE: usize = 4;

/// Past so many bits, few of whose patterns occur, a list of those replaces one table.
const WIDEST_TABLE: usize = 12;
/// The most entries of the factors that weigh one draw.
const MOST_ENTRIES: usize = 1 << 24;

/// Adds draws to a network, sharing the weights of those with one law.
#[derive(Default)]
pub(super) struct Weigher {
    /// By law, and by which of its bits are read.
    tables: HashMap<(*const Law, Vec<usize>), (usize, Table)>,
}

impl Weigher {
    /// Weighs the bits of one draw. Those that nothing reads are `None`, and are summed away.
    pub fn add(
        &mut self,
        network: &mut Network,
        law: &Arc<Law>,
        bits: impl Iterator<Item = Option<Lit>>,
    ) -> Result<()> {
        let (read, bits): (Vec<usize>, Vec<Lit>) =
            bits.enumerate().filter_map(|(at, bit)| Some((at, bit?))).unzip();
        if bits.is_empty() {
            return Ok(());
        }
        if bits.len() > WIDEST_ONE_HOT_TABLE
            && law.outcomes.iter().all(|outcome| outcome.ones.len() == 1)
        {
            let slot = |ones: &[usize]| read.binary_search(&ones[0]).map_or(0, |at| at + 1);
            let lottery = network.lottery(law, bits.len() + 1, slot)?;
            network.lotteries[lottery].draws = 1;
            network.chain(lottery, &bits);
            return Ok(());
        }
        if bits.len() > WIDEST_TABLE && law.outcomes.len() < 1 << (bits.len() / 2).min(30) {
            return network.look_up(law, &read, &bits);
        }
        let key = (Arc::as_ptr(law), read);
        if !self.tables.contains_key(&key) {
            let slot = |ones: &[usize]| {
                ones.iter().filter_map(|one| key.1.binary_search(one).ok()).map(|at| 1 << at).sum()
            };
            check_entries(1 << bits.len().min(40))?;
            let lottery = network.lottery(law, 1 << bits.len(), slot)?;
            let entries = (0..1 << bits.len()).map(|index| weight(lottery, index)).collect();
            self.tables.insert(key.clone(), (lottery, Table::Entries(entries)));
        }
        let (lottery, table) = &self.tables[&key];
        network.lotteries[*lottery].draws += 1;
        network.factors.push(Factor { bits: bits.into(), table: table.clone() });
        Ok(())
    }
}

fn check_entries(entries: usize) -> Result<()> {
    match entries <= MOST_ENTRIES {
        true => Ok(()),
        false => Err(Error::limit("its inputs have too many patterns to list")),
    }
}

fn weight(lottery: usize, index: usize) -> Entry {
    Entry::Weight { lottery: lottery as u32, index: index as u32 }
}

impl Network {
    /// Adds the weights of `law`, gathered into `slots`. The quiet outcome goes into slot 0.
    fn lottery(
        &mut self,
        law: &Law,
        slots: usize,
        slot: impl Fn(&[usize]) -> usize,
    ) -> Result<usize> {
        let mut gathered = vec![Vec::new(); slots];
        gathered[0].push(&law.quiet);
        law.outcomes.iter().for_each(|outcome| gathered[slot(&outcome.ones)].push(&outcome.weight));
        let weights = gathered.into_iter().map(Number::sum).collect::<Result<_>>()?;
        self.lotteries.push(Lottery { weights, draws: 0 });
        Ok(self.lotteries.len() - 1)
    }

    /// Draws the number of an outcome, and makes each of the `bits` that are `read` a function of it.
    fn look_up(&mut self, law: &Law, read: &[usize], bits: &[Lit]) -> Result<()> {
        let slots = (law.outcomes.len() + 1).next_power_of_two();
        check_entries(16 * slots * bits.len())?;
        let numbers: HashMap<&[usize], usize> =
            law.outcomes.iter().map(|outcome| &outcome.ones[..]).zip(1..).collect();
        let lottery = self.lottery(law, slots, |ones| numbers[ones])?;
        self.lotteries[lottery].draws = 1;
        let number: Vec<Lit> = (0..slots.ilog2()).map(|_| self.variable()).collect();
        let weights = (0..slots).map(|slot| weight(lottery, slot)).collect();
        self.factors.push(Factor { bits: number[..].into(), table: Table::Entries(weights) });
        for (position, &bit) in read.iter().zip(bits) {
            let is_set = |slot: usize| {
                slot.checked_sub(1)
                    .and_then(|at| law.outcomes.get(at))
                    .is_some_and(|outcome| outcome.ones.binary_search(position).is_ok())
            };
            let entry = |index: usize| {
                if is_set(index % slots) == (index >= slots) { Entry::One } else { Entry::Zero }
            };
            let table = Table::Entries((0..2 * slots).map(entry).collect());
            self.factors
                .push(Factor { bits: number.iter().copied().chain([bit]).collect(), table });
        }
        Ok(())
    }

    /// Threads a variable "some bit so far is 1" through the bits, in the order of their first
    /// readers, which keeps the thread close to the circuit.
    fn chain(&mut self, lottery: usize, bits: &[Lit]) {
        let mut first_reader = vec![usize::MAX; self.variables];
        for (index, factor) in self.factors.iter().enumerate().rev() {
            factor.bits.iter().for_each(|bit| first_reader[bit.node()] = index);
        }
        let mut order: Vec<usize> = (0..bits.len()).collect();
        order.sort_by_key(|&at| first_reader[bits[at].node()]);
        let mut before = Lit::FALSE;
        for at in order {
            let after = self.variable();
            let mut entries = [Entry::Zero; 8];
            (entries[0b000], entries[0b110]) = (Entry::One, Entry::One);
            entries[0b101] = weight(lottery, at + 1);
            let table = Table::Entries(Arc::new(entries));
            self.factors.push(Factor { bits: [bits[at], before, after][..].into(), table });
            before = after;
        }
        let table = Table::Entries(Arc::new([weight(lottery, 0), Entry::One]));
        self.factors.push(Factor { bits: [before][..].into(), table });
    }
}
