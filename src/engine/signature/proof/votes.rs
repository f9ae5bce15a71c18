//! Proves from its structure that voted logic withstands any one fault.
//!
//! Each fault has a lane, and a node is *threatened* in the lanes whose faults may change it: in
//! general, wherever one of its operands is. A *vote* is a node that depends only on a few copies of
//! one quiet value. Its truth table tells which sets of copies must be wrong to change it.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Quiet, Run};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Role,
        signature::kernel::{LANES, Vector, Word},
    },
    logic::{Lit, Node},
};

/// As many as a table of 64 rows has pins.
const MOST_BALLOTS: usize = 6;
/// The most times that a gate is looked at, in all.
const MOST_STEPS: usize = 1 << 29;

struct Vote {
    /// The node of the quiet logic that is voted on.
    subject: usize,
    /// The nodes that it is a function of: copies of the subject, or constants when quiet.
    ballots: SmallVec<[usize; MOST_BALLOTS]>,
    table: u64,
    /// The least sets of ballots that change it by being wrong.
    upsetting: SmallVec<[u8; 8]>,
}

pub(super) fn outvote_any_fault(run: &Run, quiet: &Quiet, budget: &Budget) -> Result<bool> {
    let mut votes = HashMap::new();
    for (index, node) in run.gates() {
        votes.extend(Vote::at(node, &votes, &quiet.images).map(|vote| (index, vote)));
    }
    let outcomes = run.draws(Role::Noise).map(|draw| (draw.first, &draw.law.outcomes));
    let faults: Vec<_> =
        outcomes.flat_map(|(first, all)| all.iter().map(move |one| (first, &one.ones))).collect();
    budget.fit((run.needed.len() * size_of::<Word>()) as f64, "the search for votes")?;
    let mut steps = 0;
    for faults in faults.chunks(LANES) {
        let mut threats = vec![Word::ZERO; run.needed.len()];
        for (lane, &(first, ones)) in faults.iter().enumerate() {
            ones.iter().for_each(|bit| Word::set(&mut threats[first + bit..], lane));
        }
        // The fault is taken to strike in every cycle, so threats only grow.
        for _ in 0..run.cycles {
            budget.poll()?;
            steps += run.ports.gates;
            for (index, node) in run.gates() {
                let reached = node.operands().fold(Word::ZERO, |any, of| any | threats[of.node()]);
                let vote = if reached.is_zero() { None } else { votes.get(&index) };
                threats[index] = vote.map_or(reached, |vote| reached & vote.threat(&threats));
            }
            if steps > MOST_STEPS || run.bits.iter().any(|bit| !threats[bit.node()].is_zero()) {
                return Ok(false);
            }
            let mut grown = false;
            for latch in &run.ports.latches {
                let (now, next) = (threats[latch.now.node()], threats[latch.next.node()]);
                grown |= now | next != now;
                threats[latch.now.node()] = now | next;
            }
            if !grown {
                break;
            }
        }
    }
    Ok(true)
}

impl Vote {
    /// A node is a vote if it joins two copies of a value, or carries on from a vote.
    fn at(node: Node, votes: &HashMap<usize, Self>, quiet: &[Lit]) -> Option<Self> {
        let subject_of = |operand: Lit| {
            votes.get(&operand.node()).map_or(quiet[operand.node()].node(), |vote| vote.subject)
        };
        let mut subjects = node.operands().map(subject_of).filter(|&subject| subject != 0);
        let subject = subjects.next()?;
        let carries_on = node.operands().any(|operand| votes.contains_key(&operand.node()));
        if !(carries_on || subjects.clone().count() > 0) || subjects.any(|other| other != subject) {
            return None;
        }

        // Looks through the operands that are votes, unless that makes too many ballots.
        [true, false].into_iter().find_map(|look_through| {
            let inner = |operand: Lit| votes.get(&operand.node()).filter(|_| look_through);
            let mut ballots = SmallVec::<[usize; MOST_BALLOTS]>::new();
            for operand in node.operands() {
                ballots.extend_from_slice(inner(operand).map_or(&[operand.node()], |v| &v.ballots));
            }
            ballots.sort_unstable();
            ballots.dedup();
            (ballots.len() <= MOST_BALLOTS).then_some(())?;
            let alone = |ballot: &usize| pin_table(ballots.partition_point(|other| other < ballot));
            let table = node.evaluate(|operand| {
                let plain = inner(operand).map_or_else(|| alone(&operand.node()), |v| v.on(alone));
                if operand.is_inverted() { !plain } else { plain }
            });
            let upsetting = upsetting(table, ballots.iter().map(|&ballot| quiet[ballot]));
            Some(Self { subject, ballots, table, upsetting })
        })
    }

    /// Its table, given that of each ballot.
    fn on(&self, table_of: impl Fn(&usize) -> u64) -> u64 {
        let tables: SmallVec<[u64; MOST_BALLOTS]> = self.ballots.iter().map(table_of).collect();
        let own_row =
            |row: u64| tables.iter().rev().fold(0, |own, table| own << 1 | table >> row & 1);
        (0..64).fold(0, |table, row| table | (self.table >> own_row(row) & 1) << row)
    }

    fn threat(&self, threats: &[Word]) -> Word {
        let all_of = |set: &u8| {
            let members =
                self.ballots.iter().enumerate().filter(|(place, _)| set >> place & 1 == 1);
            members.fold(Word::filled(true), |all, (_, &ballot)| all & threats[ballot])
        };
        self.upsetting.iter().map(all_of).fold(Word::ZERO, |any, set| any | set)
    }
}

fn pin_table(pin: usize) -> u64 {
    (0..64).fold(0, |table, row| table | (row >> pin & 1) << row)
}

/// The least sets of ballots that change a table, given the quiet image of each ballot.
fn upsetting(table: u64, quiet: impl DoubleEndedIterator<Item = Lit> + Clone) -> SmallVec<[u8; 8]> {
    let rows = [false, true].map(|subject| {
        let value = |image: Lit| (subject && !image.is_constant()) != image.is_inverted();
        quiet.clone().rev().fold(0, |row, image| row << 1 | u8::from(value(image)))
    });
    let mut least = SmallVec::<[u8; 8]>::new();
    for set in 1..1 << quiet.count() {
        let changes = rows.iter().any(|row| (table >> row ^ table >> (row ^ set)) & 1 == 1);
        if changes && least.iter().all(|smaller| smaller & !set != 0) {
            least.push(set);
        }
    }
    least
}
