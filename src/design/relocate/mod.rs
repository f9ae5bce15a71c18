//! Moving gates so that the latching windows of their paths overlap (Krishnaswamy et al. §6.1.4).
//!
//! A move is chosen by the windows around the gate alone. Every few moves the whole circuit is timed
//! again, and they are taken back unless the rate has fallen and the critical path is no longer.

mod mover;
mod vacancies;

use hashbrown::HashMap;
use itertools::Itertools;

use self::{mover::Mover, vacancies::Vacancies};
use crate::{
    circuit::{Circuit, Kind},
    diag::{Error, Result},
    logic::Random,
    lower::Options,
    timing::Timing,
};

const PASSES: usize = 4;
/// The most wires, over all the times that the whole circuit is timed in one pass.
const WIRES_PER_PASS: usize = 1_500_000;

/// The timing of `options`, with gates moved to free places within the box of their neighbours so
/// that the soft-error rate by static windows falls. The critical path gets no longer.
pub fn relocate(circuit: &Circuit, options: &Options) -> Result<Timing> {
    options.allow_only("relocate", &["inputs", "outputs", "frames", "warmup", "timing"])?;
    super::require_plain_gates(circuit, "relocate")?;
    let placed =
        options.timing.as_ref().and_then(|timing| Some((timing, timing.placement.as_ref()?)));
    let Some((timing, placement)) =
        placed.filter(|own| own.0.sdf.is_none() && own.0.wire_delay.is_some())
    else {
        return Err(Error::invalid(
            "`relocate` needs a `timing` with a `placement` and a `wire_delay`, and with no `sdf`",
        )
        .hint("as in `timing(period: 1 * ns, placement: \"top.def\", wire_delay: 1 * ps / um)`"));
    };
    let (netlist, origins) = (&circuit.netlist, circuit.netlist.origins());
    let mut by_instance: HashMap<(&str, &str), f64> = HashMap::new();
    for (cell, path, area) in
        origins.iter().flatten().filter_map(|own| Some((own.cell.as_ref()?, &own.path, own.area?)))
    {
        *by_instance.entry((cell, path)).or_default() += area;
    }
    let areas = by_instance.into_iter().map(|((cell, _), area)| (cell, area)).collect();
    let mut vacancies = Vacancies::new(placement, &areas);
    let mut mover = Mover::new(circuit, placement, options)?;
    let (mut current, mut random) = (mover.time(timing.clone())?, Random::new(options.seed));
    mover.options.budget = options.budget.without_notes();
    let (critical, batch) = (current.critical, 1 + netlist.wires().len().pow(2) / WIRES_PER_PASS);
    let is_gate = |&cell: &usize| matches!(netlist.cells[cell].outputs[..], [wire] if netlist.kind_of(wire) == Kind::Gate);
    let gates = (0..netlist.cells.len()).rev().filter(is_gate).collect_vec();
    let mut draft = placement.clone();
    for (step, cells) in
        gates.chunks(batch).cycle().take(PASSES * gates.len().div_ceil(batch)).enumerate()
    {
        options.budget.progress("relocate", (step * batch) as f64 / (PASSES * gates.len()) as f64);
        let mut moves = Vec::new();
        for &cell in cells {
            options.budget.poll()?;
            if let Some((component, from, to)) =
                mover.best_move(cell, (&current, &draft), &vacancies, &mut random)
            {
                vacancies.shift(component, from, to);
                draft.shift(component, to);
                moves.push((component, from, to));
            }
        }
        let tried = (!moves.is_empty())
            .then(|| mover.time(Timing { placement: Some(draft.clone()), ..timing.clone() }));
        match tried.transpose()? {
            Some(tried) if tried.rate < current.rate && tried.critical <= critical => {
                current = tried
            }
            _ => moves.into_iter().for_each(|(component, from, to)| {
                vacancies.shift(component, to, from);
                draft.shift(component, from);
            }),
        }
    }
    options.budget.progress("relocate", 1.0);
    Ok(current.timing)
}
