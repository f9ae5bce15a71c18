//! Which single upsets are seen, and the soft-error rate that they add up to.

use super::{Column, Table, answer, columns};
use crate::{
    circuit::{Circuit, Kind, SECONDS_PER_FIT},
    diag::{Error, Result},
    lower::{self, Frames, Options, Query},
    num::{Estimate, Number},
};

/// The soft-error rate of a circuit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ser {
    /// Errors per cycle.
    pub total: Number,
    /// The part of the total from events that hit a gate or an input.
    pub logic: Number,
    /// The part of the total from events that hit only flip-flops.
    pub flops: Number,
    /// Errors per 10⁹ hours, if [`Options::frequency`] is given or the faults' rates are in FIT.
    pub fit: Option<Number>,
    /// If set, the rates are upper bounds: an error still held after so many cycles counts as seen.
    pub frames: Option<u64>,
    /// The table `site, p, ser, share`, worst first. Events on the same wires share a row. Where
    /// symbols leave the shares open, there is no such column, and no order.
    pub sites: Table,
}

/// The table `wire, kind, p1, test0, test1, obs` of the ideal circuit, with a row for each node:
/// how often it is 1, and how often a flip of it is seen while it is 0, while it is 1, and at all.
pub fn testability(circuit: &Circuit, options: &Options) -> Result<Table> {
    let columns = columns::<4>(answer(circuit, Query::Testability, options)?.values);
    let [input, gate, flop, wiring] =
        ["input", "gate", "flop", "wiring"].map(std::sync::Arc::<str>::from);
    let kind = |wire| match circuit.netlist.kind_of(wire) {
        Kind::Input => input.clone(),
        Kind::Gate => gate.clone(),
        Kind::Flop => flop.clone(),
        _ => wiring.clone(),
    };
    let wires = lower::watched_wires(circuit, Query::Testability, options)?.into_iter();
    let (names, kinds) = wires.map(|(name, wire)| (name, kind(wire))).unzip();
    let mut table = vec![("wire", Column::Text(names)), ("kind", Column::Text(kinds))];
    table.extend(["p1", "test0", "test1", "obs"].into_iter().zip(columns));
    Ok(Table::new(table))
}

/// The soft-error rate from the circuit's `tsa` and `tmcsa` faults, each event taken alone.
pub fn ser(circuit: &Circuit, options: &Options) -> Result<Ser> {
    let Circuit { netlist, faults } = circuit;
    let frequency = frequency(circuit, options)?;
    let mut rates = answer(circuit, Query::Ser, options)?.values;
    let total = rates.pop().unwrap_or(Number::ZERO);
    let (mut sites, mut chances, mut in_flops, mut in_logic) = (vec![], vec![], vec![], vec![]);
    for ((wires, events), rate) in lower::event_rows(circuit).into_iter().zip(&rates) {
        sites.push(
            wires.iter().map(|&wire| &**netlist.name_of(wire)).collect::<Vec<_>>().join("+").into(),
        );
        chances.push(Number::sum(events.iter().map(|&(event, _)| &faults.events[event].p))?);
        match wires.iter().all(|&wire| netlist.kind_of(wire) == Kind::Flop) {
            true => in_flops.push(rate),
            false => in_logic.push(rate),
        }
    }
    let (logic, flops) = (part(&in_logic, &in_flops, &total)?, part(&in_flops, &in_logic, &total)?);
    let share =
        |rate: &Number| if total.value() == 0.0 { Ok(Number::ZERO) } else { rate.over(&total) };
    let shares = match rates.iter().map(share).collect() {
        Err(_) if total.as_polynomial().is_some() => None,
        shares => Some(shares?),
    };
    let fit = |hertz: &Number| total.times(hertz)?.times(&SECONDS_PER_FIT.into());
    let mut sites = vec![
        ("site", Column::Text(sites)),
        ("p", Column::Numbers(chances)),
        ("ser", Column::Numbers(rates)),
    ];
    sites.extend(shares.map(|shares| ("share", Column::Numbers(shares))));
    Ok(Ser {
        fit: frequency.map(fit).transpose()?,
        frames: options.frames_or(Frames::USUAL).filter(|_| circuit.is_sequential()),
        sites: Table::new(sites).rank_by("share"),
        total,
        logic,
        flops,
    })
}

/// The one clock frequency of the query and of the faults whose rates are in FIT.
fn frequency<'a>(circuit: &'a Circuit, options: &'a Options) -> Result<Option<&'a Number>> {
    let mut all = circuit.faults.frequencies.iter().chain(&options.frequency);
    let first = all.next();
    match first.and_then(|first| Some((first, all.find(|other| !other.equals(first))?))) {
        Some((a, b)) => Err(Error::invalid(format!(
            "the clock is given as both {a} and {b} hertz"
        ))
        .hint("rates in FIT depend on it: give one `frequency` to every fault, and none to `ser`")),
        None => Ok(first),
    }
}

/// The sum of `own` rows. If they are sampled, the total less the `other` rows bounds it too, and
/// often more tightly than their own intervals added up.
fn part(own: &[&Number], other: &[&Number], total: &Number) -> Result<Number> {
    if other.is_empty() {
        return Ok(total.clone());
    }
    let direct = Number::sum(own.iter().copied())?;
    let indirect = total.minus(&Number::sum(other.iter().copied())?)?;
    let width = |estimate: Estimate| estimate.high - estimate.low;
    Ok(match direct.as_estimate().zip(indirect.as_estimate()) {
        Some((a, b)) if width(b) < width(a) => indirect,
        _ => direct,
    })
}
