//! The strongly connected components of a chain, by Tarjan's method.

use super::chain::Transitions;

const UNSEEN: u32 = u32::MAX;

pub(super) struct Components {
    /// The states, component by component. Each component comes after all those that it leads to.
    states: Vec<u32>,
    starts: Vec<usize>,
    /// Where in `states` each state is.
    places: Vec<u32>,
}

/// Some states that all lead to each other.
#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    pub states: &'a [u32],
    start: usize,
    places: &'a [u32],
}

impl Component<'_> {
    /// The position of `state` among the component's own, if it is one of them.
    pub fn position(&self, state: usize) -> Option<usize> {
        (self.places[state] as usize).checked_sub(self.start).filter(|&at| at < self.states.len())
    }
}

impl Components {
    pub fn of<W>(transitions: &Transitions<W>) -> Self {
        let size = transitions.rows();
        let mut found =
            Self { states: Vec::with_capacity(size), starts: vec![0], places: vec![UNSEEN; size] };
        // For each open state, the lowest height of the stack that it is known to reach.
        let mut lowest = vec![UNSEEN; size];
        let (mut stack, mut path) = (Vec::new(), Vec::new());
        for root in 0..size {
            let mut entering = Some(root).filter(|_| lowest[root] == UNSEEN);
            loop {
                if let Some(state) = entering.take() {
                    lowest[state] = stack.len() as u32;
                    path.push((state, stack.len(), transitions.indptr().outer_inds_sz(state)));
                    stack.push(state as u32);
                }
                let Some((state, height, edges)) = path.last_mut() else { break };
                match transitions.indices()[edges.clone()].first().map(|&next| next as usize) {
                    Some(next) if lowest[next] == UNSEEN => entering = Some(next),
                    Some(next) => {
                        if found.places[next] == UNSEEN {
                            lowest[*state] = lowest[*state].min(lowest[next]);
                        }
                        edges.start += 1;
                    }
                    None => {
                        if lowest[*state] as usize == *height {
                            found.add(stack.drain(*height..).rev());
                        }
                        path.pop();
                    }
                }
            }
        }
        found
    }

    fn add(&mut self, states: impl Iterator<Item = u32>) {
        for state in states {
            self.places[state as usize] = self.states.len() as u32;
            self.states.push(state);
        }
        self.starts.push(self.states.len());
    }

    /// From the last that a run can reach to the first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Component<'_>> {
        let component = |ends: &[usize]| Component {
            states: &self.states[ends[0]..ends[1]],
            start: ends[0],
            places: &self.places,
        };
        self.starts.windows(2).map(component)
    }
}
