//! Looks up the inputs that a long workload gives to each lane.

use super::{kernel::Word, ports::Ports};
use crate::{
    engine::{
        Model, Recording,
        squares::{Squares, transpose},
    },
    logic::{Lit, Logic},
};

/// The operations for one word: to find its rows, and to fetch 64 columns of them.
const COUNTER_COST: usize = 500;
const GROUP_COST: usize = 1000;

pub(super) struct Player<'a> {
    recording: &'a Recording,
    /// The columns that it supplies, in rising order of their places in a row.
    columns: Vec<(usize, Lit)>,
    /// The held port of each bit of the counter. The columns do not depend on a bit that has none.
    counter: Vec<Option<usize>>,
    /// The logic of the model, in which the columns are inputs.
    pub logic: Logic,
    /// The machine's ports, and then the columns.
    pub ports: Ports,
}

/// The operations to look up these columns for one word.
pub(super) fn cost(columns: &[(usize, Lit)]) -> usize {
    COUNTER_COST + GROUP_COST * groups(columns).count()
}

fn groups(columns: &[(usize, Lit)]) -> impl Iterator<Item = &[(usize, Lit)]> {
    columns.chunk_by(|a, b| a.0 / 64 == b.0 / 64)
}

impl<'a> Player<'a> {
    /// `None` if the gates of the workload are the cheaper way.
    pub fn new(model: &'a Model, ports: &Ports) -> Option<Self> {
        let recording = model.recording.as_ref().filter(|_| !ports.played.is_empty())?;
        let columns = || ports.played.iter().map(|&(_, column)| column);
        Some(Self {
            recording,
            columns: ports.played.clone(),
            counter: recording.counter.iter().map(|bit| ports.of(bit.node())).collect(),
            logic: model.logic.cut(columns()),
            ports: ports.followed_by(columns()),
        })
    }

    pub fn cost(&self) -> f64 {
        cost(&self.columns) as f64
    }

    /// Fills a row of `played` for each column, from the counter in the rows of `held`.
    pub fn play(&self, held: &[Word], valid: &[Word], played: &mut Vec<Word>) {
        let width = valid.len();
        played.resize(self.columns.len() * width, Word::ZERO);
        for (word, &valid) in valid.iter().enumerate() {
            let bits = (self.counter.iter())
                .map(|port| port.map_or(Word::ZERO, |port| held[port * width + word] & valid));
            let mut targets = played.iter_mut().skip(word).step_by(width);
            if bits.clone().all(|bit| bit == Word::ZERO || bit == valid) {
                let count = bits.rev().fold(0, |count, bit| count << 1 | u64::from(bit == valid));
                for (&(place, column), target) in self.columns.iter().zip(targets) {
                    let is_one = self.recording.row(place / 64, count) >> (place % 64) & 1 == 1;
                    *target = Word::filled(is_one != column.is_inverted());
                }
                continue;
            }
            let mut counts: Squares = [Word::ZERO.0; 64];
            counts.iter_mut().zip(bits).for_each(|(row, bit)| *row = bit.0);
            transpose(&mut counts);
            for columns in groups(&self.columns) {
                let (group, mut rows) = (columns[0].0 / 64, counts);
                let lanes = rows.as_flattened_mut().iter_mut();
                lanes.for_each(|lane| *lane = self.recording.row(group, *lane));
                transpose(&mut rows);
                for (&(place, column), target) in columns.iter().zip(&mut targets) {
                    *target = Word(rows[place % 64]) ^ Word::filled(column.is_inverted());
                }
            }
        }
    }
}
