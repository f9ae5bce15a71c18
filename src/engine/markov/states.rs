//! Numbering states in the order in which they are met.

use hashbrown::HashTable;
use rayon::prelude::*;

use super::step::State;

/// Each shard reads every state that comes in, so more of them gain little.
const MOST_SHARDS: usize = 16;
/// Fewer states than this are numbered on one thread.
const PARALLEL_FROM: usize = 1 << 12;
/// A shard picks its own from so many states at a time.
const SIFTED: usize = 128;
/// Marks the place in its shard of a state that has no number yet.
const NEW: u32 = 1 << 31;

/// The same in every run, so that the hits of a cache are too.
#[inline(always)]
pub(super) fn hash(state: State) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        (product >> 64) as u64 ^ product as u64
    };
    let high = ((state >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93);
    fold(state as u64 ^ high ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15)
}

pub(super) struct States {
    /// By their numbers.
    pub all: Vec<State>,
    shards: Vec<Shard>,
}

/// The states of some hashes, which one thread can look up and add to.
#[derive(Default)]
struct Shard {
    places: HashTable<u32>,
    /// The halves of each state, and its number.
    entries: Vec<([u64; 2], u32)>,
}

impl Default for States {
    fn default() -> Self {
        let shards = rayon::current_num_threads().min(MOST_SHARDS);
        Self { all: Vec::new(), shards: (0..shards).map(|_| Shard::default()).collect() }
    }
}

impl States {
    /// The most that can be numbered.
    pub const MOST: usize = NEW as usize / 2;

    /// The number of each state, part by part. They do not depend on the number of shards.
    pub fn number(&mut self, parts: &[&[State]]) -> Vec<Vec<u32>> {
        let shards = self.shards.len();
        let shard_of = |hash: u64| ((hash >> 32 & 0xffff) as usize * shards) >> 16;
        let look_up = |(own, shard): (usize, &mut Shard)| {
            let (mut found, mut mine) = (Vec::new(), [0; SIFTED]);
            for states in parts.iter().flat_map(|part| part.chunks(SIFTED)) {
                // Without a branch, which would go wrong half the time.
                let mut count = 0;
                for &state in states {
                    mine[count] = state;
                    count += usize::from(shard_of(hash(state)) == own);
                }
                found.extend(mine[..count].iter().map(|&state| shard.find(state)));
            }
            found.into_iter()
        };
        let mut found: Vec<_> = match parts.iter().map(|part| part.len()).sum() {
            ..PARALLEL_FROM => self.shards.iter_mut().enumerate().map(look_up).collect(),
            _ => self.shards.par_iter_mut().enumerate().map(look_up).collect(),
        };
        let mut number = |&state: &State| {
            let shard = shard_of(hash(state));
            let found = found[shard].next().unwrap_or_default();
            if found < NEW {
                return found;
            }
            let number = &mut self.shards[shard].entries[(found - NEW) as usize].1;
            if *number >= NEW {
                *number = self.all.len() as u32;
                self.all.push(state);
            }
            *number
        };
        parts.iter().map(|part| part.iter().map(&mut number).collect()).collect()
    }
}

impl Shard {
    #[inline(always)]
    fn find(&mut self, state: State) -> u32 {
        let Self { places, entries } = self;
        let key = |&place: &u32| bytemuck::cast::<_, State>(entries[place as usize].0);
        let entry =
            places.entry(hash(state), |place| key(place) == state, |place| hash(key(place)));
        let place = *entry.or_insert(entries.len() as u32).get();
        if place as usize == entries.len() {
            entries.push((bytemuck::cast(state), NEW + place));
        }
        entries[place as usize].1
    }
}
