//! Which single upsets are seen, and the soft-error rate that they add up to.

use super::{Column, CriticalPath, Table, answer, columns};
use crate::{
    circuit::{Circuit, Kind, SECONDS_PER_FIT},
    diag::Result,
    lower::{self, Frames, Latching, Masking, Options, Plan, Query, Stage},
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
    /// With timing or attenuation, the table `stage, ser, fit, masked`: the rate that is `raw`, and
    /// what is left after `logic`, `electrical` and `timing` masking, each with the share that it
    /// takes of the stage before. `fit` needs a frequency, and `masked` numbers without symbols.
    pub stages: Option<Table>,
    /// With [`Options::timing`].
    pub critical: Option<CriticalPath>,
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
    Query::Ser.check(options)?;
    let frequency = lower::frequency(circuit, options)?.cloned();
    let Some(masking) = Masking::of(circuit, options)? else {
        return by_site(
            circuit,
            answer(circuit, Query::Ser, options)?.values,
            frequency.as_ref(),
            options,
        );
    };
    let Masking { circuit, delays, last, .. } = &masking;
    let is_timed = *last == Stage::Timing;
    let frequency = if is_timed { Some(delays.clock.seconds.reciprocal()?) } else { frequency };
    let route = is_timed.then(|| delays.checked(&circuit.netlist, &options.budget));
    let after = |stage: Stage, options: &Options| {
        let problem = lower::reduce_masked(&masking, stage, options)?;
        Ok(Plan::choose(&problem, options)?.run(&options.budget)?.values)
    };
    let mut rates = after(*last, options)?;
    let of_pulses = rates.split_off(lower::event_rows(circuit).len() + 1);
    let mut ser = by_site(circuit, rates, frequency.as_ref(), options)?;
    if let [logic, flops, _] = &of_pulses[..]
        && !ser.logic.is_zero()
        && !ser.flops.is_zero()
    {
        (ser.logic, ser.flops) = (logic.clone(), flops.clone());
    }

    let aside = Options {
        latching: Some(Latching::Windows),
        budget: options.budget.without_notes(),
        ..options.clone()
    };
    let total = |stage| after(stage, &aside).map(|mut rates: Vec<Number>| rates.swap_remove(1));
    let logic = total(Stage::Logic)?;
    let electrical = match of_pulses.last() {
        Some(arriving) => arriving.clone(),
        None if !masking.attenuates() => logic.clone(),
        None if is_timed => total(Stage::Electrical)?,
        None => ser.total.clone(),
    };
    let raw = Number::sum(circuit.faults.events.iter().map(|event| &event.p))?;
    let left = [raw, logic, electrical].into_iter().chain(is_timed.then(|| ser.total.clone()));
    Ok(Ser {
        stages: Some(stages(left.collect(), frequency.as_ref())?),
        critical: route.map(|route| CriticalPath::new(circuit, delays, route)).transpose()?,
        ..ser
    })
}

/// The soft-error rate of each of the [`lower::event_rows`], after all the masking of `options`.
pub(crate) fn rates_by_row(circuit: &Circuit, options: &Options) -> Result<Vec<f64>> {
    let rates = answer(circuit, Query::Ser, options)?.values;
    Ok(rates.iter().take(lower::event_rows(circuit).len()).map(Number::value).collect())
}

fn stages(left: Vec<Number>, frequency: Option<&Number>) -> Result<Table> {
    let names = ["raw", "logic", "electrical", "timing"].into_iter().take(left.len());
    let taken = |(before, after): (&Number, &Number)| match before == after || before.value() == 0.0
    {
        true => Ok(Number::ZERO),
        false => after.over(before)?.complement(),
    };
    let masked: Result<_> = left[..1].iter().chain(&left).zip(&left).map(taken).collect();
    let fits =
        frequency.map(|hertz| left.iter().map(|rate| in_fit(rate, hertz)).collect::<Result<_>>());
    let fits = fits.transpose()?;
    let mut columns = vec![
        ("stage", Column::Text(names.map(Into::into).collect())),
        ("ser", Column::Numbers(left)),
    ];
    columns.extend(fits.map(|fits| ("fit", Column::Numbers(fits))));
    columns.extend(masked.ok().map(|masked| ("masked", Column::Numbers(masked))));
    Ok(Table::new(columns))
}

fn in_fit(rate: &Number, hertz: &Number) -> Result<Number> {
    rate.times(hertz)?.times(&SECONDS_PER_FIT.into())
}

/// From the rate of each row of events, and then their total.
fn by_site(
    circuit: &Circuit,
    mut rates: Vec<Number>,
    frequency: Option<&Number>,
    options: &Options,
) -> Result<Ser> {
    let Circuit { netlist, faults } = circuit;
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
    let mut sites = vec![
        ("site", Column::Text(sites)),
        ("p", Column::Numbers(chances)),
        ("ser", Column::Numbers(rates)),
    ];
    sites.extend(shares.map(|shares| ("share", Column::Numbers(shares))));
    Ok(Ser {
        fit: frequency.map(|hertz| in_fit(&total, hertz)).transpose()?,
        stages: None,
        critical: None,
        frames: options.frames_or(Frames::USUAL).filter(|_| circuit.is_sequential()),
        sites: Table::new(sites).rank_by("share"),
        total,
        logic,
        flops,
    })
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
