//! Whether two circuits compute the same, and an input that shows it if not.

use hashbrown::HashMap;

use super::{require_plain_gates, sweep::satisfy};
use crate::{
    budget::Budget,
    circuit::{Circuit, Netlist, Wire},
    diag::{Error, ErrorKind, Result},
    engine::{Latch, Law, Model, Problem, Role, Task},
    logic::{Lit, Logic, bit_string},
    lower::{Options, Plan},
    num::{Method, Number},
};

/// Machines are first compared over so many cycles.
const FIRST_CYCLES: usize = 8;
/// The most wires, over all cycles, in which a difference is looked for.
const MOST_WIRES: usize = 2_000_000;
const MOST_OPERATIONS: f64 = 2e10;

/// Inputs on which the ideal twins of two circuits differ, as a bit string for each cycle from
/// reset; `None` if it is proved that there are none. Ports are paired by position.
pub fn counterexample(a: &Circuit, b: &Circuit, budget: &Budget) -> Result<Option<Vec<String>>> {
    if a.shape() != b.shape() {
        return Err(Error::invalid("the two circuits have different numbers of ports")
            .hint(format!("one is a {a}, and the other a {b}")));
    }
    let ideals = [a.ideal(), b.ideal()];
    ideals.iter().try_for_each(|circuit| require_plain_gates(circuit, "equivalent"))?;
    let pair = [&*ideals[0].netlist, &*ideals[1].netlist];
    if !a.is_sequential() && !b.is_sequential() {
        return within(pair, 1, budget);
    } else if step_alike(pair, budget)? {
        return Ok(None);
    } else if let Some(found) = within(pair, FIRST_CYCLES, budget)? {
        return Ok(Some(found));
    }
    let differ = match ever_differ(pair, budget) {
        Ok(false) => return Ok(None),
        Err(error) if matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Interrupted) => {
            return Err(error);
        }
        differ => differ.is_ok(),
    };
    let (mut cycles, wires) = (FIRST_CYCLES, pair[0].wires().len() + pair[1].wires().len());
    while differ && 2 * cycles * wires <= MOST_WIRES {
        cycles *= 2;
        if let Some(found) = within(pair, cycles, budget)? {
            return Ok(Some(found));
        }
    }
    Err(Error::limit(match differ {
        true => format!("the circuits differ, but only after more than {cycles} cycles"),
        false => {
            format!("the circuits agree for {cycles} cycles, but have too many states for a proof")
        }
    })
    .hint("save both, and check them with ABC's `dsec`"))
}

/// One cycle of both circuits: whether their outputs differ. It moves the `states` on.
fn step(logic: &mut Logic, pair: [&Netlist; 2], inputs: &[Lit], states: &mut [Vec<Lit>; 2]) -> Lit {
    let [a, b] = [0, 1].map(|side| {
        let netlist = pair[side];
        let values = netlist.build(logic, &[inputs, &states[side]].concat(), |_, _, value| value);
        let value = |wire: Wire| values[wire.index()];
        states[side] = netlist.flops.iter().map(|flop| value(flop.next)).collect();
        Vec::from_iter(netlist.outputs.iter().map(|output| value(output.wire)))
    });
    differences(logic, a.into_iter().zip(b))
}

fn differences(logic: &mut Logic, pairs: impl Iterator<Item = (Lit, Lit)>) -> Lit {
    let each: Vec<Lit> = pairs.map(|(a, b)| logic.xor(a, b)).collect();
    logic.any(each)
}

/// A difference in the first so many cycles. It ends with the first cycle that differs.
fn within(pair: [&Netlist; 2], cycles: usize, budget: &Budget) -> Result<Option<Vec<String>>> {
    let (mut logic, width) = (Logic::default(), pair[0].inputs.len());
    let inputs: Vec<Lit> = (0..cycles * width).map(|_| logic.input()).collect();
    let mut states =
        pair.map(|own| own.flops.iter().map(|flop| Lit::constant(flop.reset)).collect());
    let differ: Vec<Lit> = (0..cycles)
        .map(|at| step(&mut logic, pair, &inputs[at * width..][..width], &mut states))
        .collect();
    let any = logic.any(differ.iter().copied());
    let (ands, images) = logic.in_ands();
    let Some(bits) = satisfy(&ands, &inputs, any.through(&images), budget)? else {
        return Ok(None);
    };
    let mut words = vec![0; logic.nodes().len()];
    inputs.iter().zip(&bits).for_each(|(input, &bit)| words[input.node()] = bit.into());
    logic.simulate(&mut words);
    let last = differ.iter().position(|lit| lit.word(&words) & 1 == 1).unwrap_or(0);
    let spelt = |at| bit_string(bits[at * width..][..width].iter().copied());
    Ok(Some((0..=last).map(spelt).collect()))
}

/// Whether the flip-flops pair up, by name or else by position, so that equal states stay equal.
fn step_alike(pair: [&Netlist; 2], budget: &Budget) -> Result<bool> {
    let [a, b] = pair;
    let places: HashMap<_, _> = a.flops.iter().map(|flop| a.name_of(flop.value)).zip(0..).collect();
    let by_name: Option<Vec<usize>> =
        b.flops.iter().map(|f| places.get(b.name_of(f.value)).copied()).collect();
    let partners = by_name.unwrap_or_else(|| (0..b.flops.len()).collect());
    let starts_alike = |(flop, &at): (&crate::circuit::Flop, &usize)| {
        a.flops.get(at).is_some_and(|own| own.reset == flop.reset)
    };
    if !b.flops.iter().zip(&partners).all(starts_alike) {
        return Ok(false);
    }
    let mut logic = Logic::default();
    let sources: Vec<Lit> = a.sources().map(|_| logic.input()).collect();
    let (inputs, state) = sources.split_at(a.inputs.len());
    let mut states = [state.to_vec(), partners.iter().map(|&at| state[at]).collect()];
    let shown = step(&mut logic, pair, inputs, &mut states);
    let held =
        differences(&mut logic, partners.iter().map(|&at| states[0][at]).zip(states[1].clone()));
    let any = logic.or(shown, held);
    let (ands, images) = logic.in_ands();
    Ok(satisfy(&ands, &sources, any.through(&images), budget)?.is_none())
}

/// By the reachable states of the two side by side. They start again at random, so that a difference
/// is either certain to come or impossible. Only exact numbers can tell the second from a long wait.
fn ever_differ(pair: [&Netlist; 2], budget: &Budget) -> Result<bool> {
    let (mut model, coin) = (Model::default(), Law::coin(&Number::half())?.into());
    let restarts = model.draw(&coin, Role::Stimulus)[0];
    let inputs: Vec<Lit> =
        pair[0].inputs.iter().map(|_| model.draw(&coin, Role::Stimulus)[0]).collect();
    let now = pair.map(|own| Vec::from_iter(own.flops.iter().map(|_| model.logic.input())));
    let mut next = now.clone();
    let differs = step(&mut model.logic, pair, &inputs, &mut next);
    for side in 0..2 {
        for (flop, (&now, &next)) in pair[side].flops.iter().zip(now[side].iter().zip(&next[side]))
        {
            let next = model.logic.mux(restarts, Lit::constant(flop.reset), next);
            model.latches.push(Latch { now, next, reset: flop.reset });
        }
    }
    let (precision, operations) = (Some(0.0), Some(MOST_OPERATIONS));
    let options = Options { precision, operations, budget: budget.clone(), ..Options::default() };
    let wait = |exact: bool| {
        let problem =
            Problem { model: model.clone(), task: Task::Lifetime { bits: vec![differs] }, exact };
        Ok::<_, Error>(Plan::choose(&problem, &options)?.run(budget)?.values.swap_remove(0))
    };
    Ok(wait(false).is_ok_and(|cycles| cycles.value().is_finite())
        || wait(true)?.method() == Method::Exact)
}
