//! Inputs that bring a machine into one state from any other, found by simulating with unknowns.

use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Model, Role,
        markov::{
            states::hash,
            step::{State, Step, outcomes},
        },
    },
    logic::{Lit, Node},
};

const LONGEST: usize = 32;
/// Each tries 64 random words.
const ATTEMPTS: usize = 16;

/// Proof that no run strays for long, whatever has happened to it.
#[derive(Clone, Copy)]
pub(super) struct Recovery {
    pub home: State,
    /// A bound on the expected cycles from any state to `home`.
    pub cycles: f64,
}

/// For each cycle and draw, an outcome in each of 64 lanes; or `None` for any.
type Words = Vec<Vec<Option<[usize; 64]>>>;

/// Looks for a word of the stimulus that, with no fault, takes every state to the same one.
pub(super) fn find(model: &Model, step: &Step, budget: &Budget) -> Result<Option<Recovery>> {
    let draws = Vec::from_iter(step.draws.iter().map(|&(draw, _)| &model.draws[draw]));
    let choices = Vec::from_iter(draws.iter().map(|draw| Vec::from_iter(outcomes(&draw.law))));
    let run = |words: &Words| simulate(step, &choices, words, budget);
    for attempt in 0..ATTEMPTS {
        let pick = |cycle: usize, draw: usize, lane: usize| match draws[draw].role {
            Role::Noise => 0,
            Role::Stimulus => {
                let key =
                    [attempt, cycle, draw, lane].iter().fold(0, |key, &x| key << 32 | x as State);
                (hash(hash(key).into()) >> 32) as usize % choices[draw].len()
            }
        };
        let cycle = |cycle| {
            (0..draws.len())
                .map(move |draw| Some(std::array::from_fn(|lane| pick(cycle, draw, lane))))
        };
        let mut words: Words = (0..LONGEST).map(|at| cycle(at).collect()).collect();
        let Some((length, lane, _)) = run(&words)? else { continue };
        words.truncate(length);
        words.iter_mut().flatten().flatten().for_each(|lanes| *lanes = [lanes[lane]; 64]);
        // The less a word asks for, the sooner it comes.
        let mut chance = 1.0;
        for (cycle, draw) in
            (0..length).flat_map(|cycle| (0..draws.len()).map(move |draw| (cycle, draw)))
        {
            let Some(lanes) = words[cycle][draw].take() else { continue };
            if draws[draw].role == Role::Noise || run(&words)?.is_none() {
                words[cycle][draw] = Some(lanes);
                chance *= choices[draw][lanes[0]].0.value();
            }
        }
        return Ok(
            run(&words)?.map(|(_, _, home)| Recovery { home, cycles: length as f64 / chance })
        );
    }
    Ok(None)
}

/// The first cycle after which some lane knows its whole state, that lane, and the state.
fn simulate<T>(
    step: &Step,
    choices: &[Vec<(T, &[usize])>],
    words: &Words,
    budget: &Budget,
) -> Result<Option<(usize, usize, State)>> {
    // The lanes in which each node is surely 0, and surely 1.
    let mut values = vec![[0_u64; 2]; step.logic.nodes().len()];
    let read = |values: &[[u64; 2]], lit: Lit| match (lit.is_inverted(), values[lit.node()]) {
        (false, [zeros, ones]) | (true, [ones, zeros]) => [zeros, ones],
    };
    let mut state = vec![[0; 2]; step.now.len()];
    for (cycle, word) in words.iter().enumerate() {
        budget.spend((4 * values.len() + 100 * word.len()) as u64)?;
        step.now.iter().zip(&state).for_each(|(now, &value)| values[now.node()] = value);
        for (((_, bits), choices), lanes) in step.draws.iter().zip(choices).zip(word) {
            let quiet = [if lanes.is_some() { u64::MAX } else { 0 }, 0];
            bits.iter().for_each(|bit| values[bit.node()] = quiet);
            for (lane, &choice) in lanes.iter().flatten().enumerate() {
                for &one in choices[choice].1 {
                    let ones = values[bits[one].node()][1] | 1 << lane;
                    values[bits[one].node()] = [!ones, ones];
                }
            }
        }
        values[0] = [u64::MAX, 0];
        for (index, node) in step.gates() {
            let read = |lit| read(&values, lit);
            let mux = |[s0, s1]: [u64; 2], a: [u64; 2], b: [u64; 2]| {
                [0, 1].map(|side| s1 & a[side] | s0 & b[side] | a[side] & b[side])
            };
            values[index] = match node {
                Node::False | Node::Input => continue,
                Node::Tap(a) => read(a),
                Node::And(a, b) => mux(read(a), read(b), [u64::MAX, 0]),
                Node::Xor(a, b) => mux(read(a), read(!b), read(b)),
                Node::Mux(select, a, b) => mux(read(select), read(a), read(b)),
            };
        }
        state = step.next.iter().map(|&next| read(&values, next)).collect();
        let known = state.iter().fold(u64::MAX, |known, [zeros, ones]| known & (zeros | ones));
        if known != 0 {
            let lane = known.trailing_zeros() as usize;
            let push =
                |home: State, [_, ones]: &[u64; 2]| home << 1 | State::from(ones >> lane & 1);
            return Ok(Some((cycle + 1, lane, state.iter().rev().fold(0, push))));
        }
    }
    Ok(None)
}
