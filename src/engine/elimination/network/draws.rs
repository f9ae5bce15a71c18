//! The factors that weigh random bits.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Entry, Factor, Lottery, Network, Table};
use crate::{diag::Result, engine::Law, logic::Lit, num::Number};

/// Past so many bits, of which at most one is 1, a chain of factors replaces one table.
const WIDEST_ONE_HOT_TABLE: usize = 4;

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
        let key = (Arc::as_ptr(law), read);
        if !self.tables.contains_key(&key) {
            let slot = |ones: &[usize]| {
                ones.iter().filter_map(|one| key.1.binary_search(one).ok()).map(|at| 1 << at).sum()
            };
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
