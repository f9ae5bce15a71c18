//! SAT sweeping: nodes that simulate alike are proved equal and merged, from the inputs on, so that
//! no one proof has to span two whole circuits.

use hashbrown::HashMap;

use crate::{
    budget::Budget,
    diag::Result,
    logic::{Lit, Logic, Node, Random, Sat, Verdict},
};

const RANDOM_WORDS: usize = 16;
const CONFLICTS: usize = 1000;
/// A solver is renewed after so many calls, since each solution has to cover all that it holds.
const CALLS: usize = 200;

/// A value for each of the `inputs` that makes `root` 1. It fails only by the budget.
pub(super) fn satisfy(
    logic: &Logic,
    inputs: &[Lit],
    root: Lit,
    budget: &Budget,
) -> Result<Option<Vec<bool>>> {
    let mut classes =
        Classes { logic, inputs, words: Vec::new(), lanes: 64, random: Random::new(0) };
    for _ in 0..RANDOM_WORDS {
        let words = classes.draw();
        if let Some(lane) = Some(root.word(words).trailing_zeros()).filter(|&lane| lane < 64) {
            return Ok(Some(
                inputs.iter().map(|input| input.word(words) >> lane & 1 == 1).collect(),
            ));
        }
    }
    let (mut swept, mut images) = (Logic::default(), vec![Lit::FALSE; logic.nodes().len()]);
    inputs.iter().for_each(|input| images[input.node()] = swept.input());
    let mut alike: HashMap<[u64; RANDOM_WORDS], Vec<Lit>> = HashMap::new();
    let (mut sat, mut calls, needed) = (Sat::new(budget), 0, logic.cone([root, Lit::FALSE]));
    for (index, &node) in logic.nodes().iter().enumerate().filter(|node| needed[node.0]) {
        budget.poll()?;
        if node != Node::Input {
            images[index] = swept.copy(node, |operand| operand.through(&images));
        }
        let own = Lit::of(index).invert_if(classes.words[0][index] & 1 == 1);
        let class =
            alike.entry(std::array::from_fn(|at| own.word(&classes.words[at]))).or_default();
        let mut is_merged = false;
        for &other in class.iter() {
            if classes.words[RANDOM_WORDS..]
                .iter()
                .any(|words| own.word(words) != other.word(words))
            {
                continue;
            }
            let differs = swept.xor(own.through(&images), other.through(&images));
            calls += usize::from(differs != Lit::FALSE);
            if calls == CALLS {
                (sat, calls) = (Sat::new(budget), 0);
            }
            match sat.solve(&swept, &[differs], CONFLICTS)? {
                Verdict::Possible => classes.learn(|input| sat.value(input.through(&images))),
                Verdict::Unknown => break,
                Verdict::Impossible => {
                    images[index] = other.through(&images).invert_if(own.is_inverted());
                    is_merged = true;
                    break;
                }
            }
        }
        class.extend((!is_merged).then_some(own));
    }
    let mut sat = Sat::new(budget);
    let found = sat.solve(&swept, &[root.through(&images)], usize::MAX)? == Verdict::Possible;
    Ok(found.then(|| {
        inputs.iter().map(|input| sat.value(input.through(&images)) == Some(true)).collect()
    }))
}

struct Classes<'a> {
    logic: &'a Logic,
    inputs: &'a [Lit],
    /// Each has a word for every node: random patterns, and then those that told nodes apart.
    words: Vec<Vec<u64>>,
    /// How many lanes of the last are in use.
    lanes: usize,
    random: Random,
}

impl Classes<'_> {
    fn draw(&mut self) -> &[u64] {
        let mut words = vec![0; self.logic.nodes().len()];
        self.inputs.iter().for_each(|input| words[input.node()] = self.random.word());
        self.logic.simulate(&mut words);
        self.words.push(words);
        &self.words[self.words.len() - 1]
    }

    fn learn(&mut self, value: impl Fn(Lit) -> Option<bool>) {
        if self.lanes == 64 {
            self.lanes = 0;
            self.draw();
        }
        let Some(words) = self.words.last_mut() else { return };
        for (input, value) in self.inputs.iter().filter_map(|&input| Some((input, value(input)?))) {
            let word = &mut words[input.node()];
            *word = *word & !(1 << self.lanes) | u64::from(value) << self.lanes;
        }
        self.logic.simulate(words);
        self.lanes += 1;
    }
}
