//! A chain written out in full, for another tool to check. No state is merged or left out.

use num_rational::BigRational;

use super::{
    bits_of,
    chain::Chain,
    check_model, follow,
    machine::Machine,
    matrix::row,
    product::{DIES, First, SHOWS, Scope},
    weight::Weight,
    wide::Wide,
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{Problem, Task},
    formats::{ExplicitChain, ExplicitState},
    num::Number,
};

/// The chain behind a problem, with a bit for each latch of the model, or of both its copies.
///
/// - For [`Task::States`], it starts at reset.
/// - For [`Task::Lifetime`], it starts at reset and ends in `wrong`.
/// - For [`Task::Upsets`], it starts in `site_0`, `site_1`…, one for each upset, whose transitions
///   are the cycle of that upset; and it ends in `seen` or `gone`.
pub(crate) fn explicit(problem: &Problem, budget: &Budget) -> Result<ExplicitChain> {
    let Problem { model, task, exact, .. } = problem;
    let copies = if matches!(task, Task::Upsets { .. }) { 2 } else { 1 };
    check_model(model, copies * model.latches.len())?;
    let machine = Machine { model, latches: model.latches.clone(), budget };
    if *exact { build::<BigRational>(&machine, task) } else { build::<Wide>(&machine, task) }
}

fn build<W: Weight>(machine: &Machine, task: &Task) -> Result<ExplicitChain> {
    let width = machine.latches.len();
    match task {
        Task::States => {
            spell_out::<W>(machine.chain(&machine.step(), u64::MAX)?.0, width, &[], &[], machine)
        }
        Task::Lifetime { bits } => {
            let (chain, _) = machine.chain(&machine.mortal_step(bits, false), u64::MAX)?;
            spell_out::<W>(chain, width, &["wrong"], &[], machine)
        }
        Task::Upsets { rows, watch } => {
            let scope = Scope { outputs: &watch.outputs, later: None, merged: false };
            let product = follow::<W>(machine, rows.iter().flatten(), &scope)?;
            let mut ends = [""; 2];
            (ends[SHOWS], ends[DIES]) = ("seen", "gone");
            spell_out(product.chain, 2 * width, &ends, &product.firsts, machine)
        }
        _ => Err(Error::unsupported("there is no chain to write for this query")),
    }
}

/// Each mark leads to one of `ends`. Without `firsts`, the chain starts in its state 0.
fn spell_out<W: Weight>(
    chain: Chain<W>,
    width: usize,
    ends: &[&str],
    firsts: &[First<W>],
    Machine { budget, .. }: &Machine,
) -> Result<ExplicitChain> {
    let size = chain.states.len();
    let entries =
        chain.transitions.nnz() + firsts.iter().map(|own| own.onward.len()).sum::<usize>();
    let bytes = (entries + ends.len() * size) * (size_of::<(usize, Number)>() + 2 * size_of::<W>());
    budget.fit((bytes + 250 * size) as f64, "its chain")?;
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_unstable_by_key(|&state| chain.states[state].reverse_bits());
    let mut places = vec![0; size];
    order.iter().enumerate().for_each(|(place, &state)| places[state] = place);
    let write = |onward: &mut dyn Iterator<Item = (usize, &W)>, marks: Vec<&W>| {
        let entries =
            onward.map(|(next, weight)| (places[next], weight)).chain((size..).zip(marks));
        let mut row = Vec::new();
        for (next, weight) in entries.filter(|(_, weight)| !weight.is_zero()) {
            if !W::EXACT && !weight.float().is_normal() {
                return Err(Error::limit("some transitions of its chain are too rare for a float"));
            }
            row.push((next, super::probability(weight.clone())));
        }
        row.sort_unstable_by_key(|&(next, _)| next);
        budget.spend(50 * row.len() as u64).map(|()| row)
    };
    let mut states = Vec::new();
    for state in order {
        let marks = chain.marks.iter().map(|mark| &mark[state]).collect();
        states.push(ExplicitState {
            bits: Some(bits_of(chain.states[state], width)),
            is_initial: state == 0 && firsts.is_empty(),
            label: None,
            row: write(&mut row(&chain.transitions, state), marks)?,
        });
    }
    for &end in ends {
        let row = vec![(states.len(), Number::ONE)];
        states.push(ExplicitState { bits: None, is_initial: false, label: Some(end.into()), row });
    }
    for (site, First { marks, onward }) in firsts.iter().enumerate() {
        let mut onward = onward.iter().map(|(next, weight)| (*next as usize, weight));
        let (row, label) = (write(&mut onward, marks.iter().collect())?, format!("site_{site}"));
        states.push(ExplicitState { bits: None, is_initial: true, label: Some(label), row });
    }
    Ok(ExplicitChain { variables: (0..width).map(|bit| format!("b{bit}")).collect(), states })
}
