//! The strongly connected components of a chain, by Tarjan's method.

use crate::engine::markov::{
    matrix::{Transitions, row},
    weight::Weight,
};

const UNSEEN: u32 = u32::MAX;
/// Above every height of the stack, so that a state that has its component lowers no other.
const PLACED: u32 = 1 << 31;

pub(super) struct Components {
    /// The states, component by component. Each component comes after all those that it leads to,
    /// and within it, each state comes after most of those that it leads to.
    states: Vec<u32>,
    starts: Vec<usize>,
    /// Where in `states` each state is, plus [`PLACED`].
    places: Vec<u32>,
}

/// Some states that all lead to each other.
#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    states: &'a [u32],
    start: u32,
    places: &'a [u32],
}

impl Component<'_> {
    pub fn states(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.states.iter().map(|&state| state as usize)
    }

    /// The position of `state` among the component's own, if it is one of them.
    #[inline]
    pub fn position(&self, state: usize) -> Option<u32> {
        Some(self.places[state].wrapping_sub(self.start))
            .filter(|&at| at < self.states.len() as u32)
    }
}

impl Components {
    pub fn of<W: Weight>(transitions: &Transitions<W>) -> Self {
        let (size, columns) = (transitions.rows(), transitions.indices());
        let (mut states, mut starts) = (Vec::with_capacity(size), vec![0]);
        // Until a state is placed: the lowest height of the stack that it is known to reach.
        let mut places = vec![UNSEEN; size];
        // The stack is held as its height, and those of its states that the search has left.
        let (mut height, mut left, mut path) = (0, Vec::new(), Vec::new());
        for root in 0..size {
            let mut entering = Some(root).filter(|_| places[root] == UNSEEN);
            loop {
                if let Some(state) = entering.take() {
                    path.push((state, height, transitions.indptr().outer_inds_sz(state)));
                    (places[state], height) = (height, height + 1);
                    // With the likeliest way searched first, one sweep can follow it to its end.
                    let likeliest = row(transitions, state)
                        .filter(|&(next, _)| next != state)
                        .reduce(|a, b| if a.1 < b.1 { b } else { a });
                    entering =
                        likeliest.map(|(next, _)| next).filter(|&next| places[next] == UNSEEN);
                    continue;
                }
                let Some((state, own, edges)) = path.last_mut() else { break };
                let mut lowest = places[*state];
                for &next in &columns[edges.clone()] {
                    if places[next as usize] == UNSEEN {
                        entering = Some(next as usize);
                        break;
                    }
                    (lowest, edges.start) = (lowest.min(places[next as usize]), edges.start + 1);
                }
                places[*state] = lowest;
                if entering.is_some() {
                    continue;
                }
                left.push(*state as u32);
                if lowest == *own {
                    for state in left.drain(left.len() - (height - lowest) as usize..) {
                        places[state as usize] = PLACED + states.len() as u32;
                        states.push(state);
                    }
                    starts.push(states.len());
                    height = lowest;
                }
                path.pop();
            }
        }
        Self { states, starts, places }
    }

    /// From the last that a run can reach to the first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Component<'_>> {
        let component = |ends: &[usize]| Component {
            states: &self.states[ends[0]..ends[1]],
            start: PLACED + ends[0] as u32,
            places: &self.places,
        };
        self.starts.windows(2).map(component)
    }
}
