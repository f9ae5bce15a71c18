//! Timing and electrical masking, as weights and conditions on the upsets of `ser`, or as pulses.

mod exposure;
mod weights;
mod windows;

use hashbrown::HashMap;
use itertools::Itertools;
pub(crate) use weights::exposed;
pub(crate) use windows::Windows;

use super::{Inputs, Latching, Options};
use crate::{
    circuit::{Circuit, Kind, PerSite, Sites, Wire, check_row},
    diag::{Error, Result},
    num::Number,
    timing::{Clock, Delays, Timing, Widths},
};

/// What a soft error has to get through, in the order in which `ser` reports them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Logic,
    Electrical,
    Timing,
}

pub(crate) struct Masking {
    /// With the faults of the technology, if one is given.
    pub circuit: Circuit,
    /// Without timing, each gate takes one step, so that paths differ by their gates.
    pub delays: Delays,
    pub latching: Latching,
    /// The last stage that is modelled.
    pub last: Stage,
    attenuation: Attenuation,
    intervals: Option<usize>,
}

enum Attenuation {
    None,
    /// The shares of strong and of weak pulses at each site, and the chance that a weak one passes
    /// the driver of each wire.
    Types(HashMap<Wire, [f64; 2]>, Vec<f64>),
    /// At each site, in ticks.
    Widths(HashMap<Wire, Widths>),
}

impl Masking {
    /// `None` if the options ask for logic masking alone.
    pub fn of(circuit: &Circuit, options: &Options) -> Result<Option<Self>> {
        let (delays, last) = match &options.timing {
            Some(timing) => (delays(circuit, timing, options)?, Stage::Timing),
            None if options.propagate.is_some() => (steps(circuit, options)?, Stage::Electrical),
            None => return Ok(None),
        };
        let (mut circuit, clock) = (circuit.clone(), &delays.clock);
        let in_ticks = |(wire, widths): (Wire, &Widths)| Ok((wire, widths.on(clock)?));
        let transient = |wire: &Wire| circuit.netlist.kind_of(*wire) != Kind::Flop;
        let sites: Vec<Wire> =
            circuit.faults.strikes.iter().map(|s| s.wire).filter(transient).unique().collect();
        let attenuation = if let Some(technology) = &options.technology {
            let widths;
            (circuit, widths) = technology.irradiate(&circuit, &clock.seconds.reciprocal()?)?;
            let sites = circuit.faults.strikes.iter().map(|strike| strike.wire);
            Attenuation::Widths(sites.zip(&widths).map(in_ticks).collect::<Result<_>>()?)
        } else if let Some(widths) = &options.widths {
            let widths = widths.resolve("widths", &sites, &circuit.netlist, |_| Ok(()))?;
            Attenuation::Widths(sites.into_iter().zip(widths).map(in_ticks).collect::<Result<_>>()?)
        } else if let Some(propagate) = &options.propagate {
            types(&circuit, sites, options.types.as_ref(), propagate)?
        } else {
            Attenuation::None
        };
        if !matches!(attenuation, Attenuation::None) {
            clock.allow_floats("attenuation is worked out in floats")?;
        }
        let latching = options.latching_in_force();
        let is_shut = |[opens, closes]: [i64; 2]| opens == closes;
        if latching != Latching::Pulses
            && !delays.ends.is_empty()
            && delays.ends.iter().all(|end| is_shut(end.window()))
        {
            return Err(Error::invalid(
                "the setup and hold times add up to no window, so nothing would latch",
            )
            .hint("give `timing` a longer `setup` or `hold`, or give the pulses their `widths`"));
        }
        let intervals = options.timing.as_ref().and_then(|timing| timing.intervals);
        Ok(Some(Self { circuit, delays, latching, last, attenuation, intervals }))
    }

    pub fn attenuates(&self) -> bool {
        !matches!(self.attenuation, Attenuation::None)
    }
}

/// The delays of a circuit, under the one clock of its timing, its faults and the options.
pub(crate) fn delays(circuit: &Circuit, timing: &Timing, options: &Options) -> Result<Delays> {
    timing.check()?;
    let given = frequency(circuit, options)?.map(Number::reciprocal).transpose()?;
    let recorded = match &options.inputs {
        Some(Inputs::Workload(workload)) => workload.period().filter(|period| period.value() > 0.0),
        _ => None,
    };
    let period = timing.period.as_ref().or(given.as_ref()).or(recorded).ok_or_else(|| {
        Error::invalid("nothing gives the period of the clock")
            .hint("write `timing(period: 1 * ns, …)`; a VCD workload with a clock also has one")
    })?;
    if let Some(other) =
        given.as_ref().filter(|other| (other.value() / period.value() - 1.0).abs() > 1e-9)
    {
        let (period, hertz) = (period.value(), other.reciprocal()?.value());
        return Err(Error::invalid(format!(
            "the clock has a period of {period:e} seconds, but a frequency of {hertz:e} hertz"
        ))
        .hint("leave the `period` out, and it follows from the frequency"));
    }
    let clock = Clock::new(period.clone(), options.exact || circuit.has_symbols())?;
    Delays::new(
        &circuit.netlist,
        timing,
        clock,
        &options.counted_outputs(circuit)?,
        &options.budget,
    )
}

/// The one clock frequency of the query and of the faults whose rates are in FIT.
pub(crate) fn frequency<'a>(
    circuit: &'a Circuit,
    options: &'a Options,
) -> Result<Option<&'a Number>> {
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

fn steps(circuit: &Circuit, options: &Options) -> Result<Delays> {
    let [setup, hold] = [Number::ZERO, Number::ONE].map(Some);
    let timing = Timing { setup, hold, delay: Some(Number::ONE.into()), ..Timing::default() };
    let clock = Clock::new(1_000_000.into(), options.exact || circuit.has_symbols())?;
    Delays::new(
        &circuit.netlist,
        &timing,
        clock,
        &options.counted_outputs(circuit)?,
        &options.budget,
    )
}

fn types(
    circuit: &Circuit,
    sites: Vec<Wire>,
    types: Option<&PerSite<[Number; 3]>>,
    propagate: &PerSite<Number>,
) -> Result<Attenuation> {
    let netlist = &circuit.netlist;
    let shares = match types {
        Some(types) => {
            let all = types.resolve("types", &sites, netlist, |shares| check_row(shares))?;
            all.into_iter().map(|[strong, weak, _]| [strong.value(), weak.value()]).collect()
        }
        None => vec![[1.0 / 3.0; 2]; sites.len()],
    };
    let (gates, mut passing) = (Sites::Gates.resolve(netlist)?, vec![1.0; netlist.wires().len()]);
    let chances =
        propagate.resolve("propagate", &gates, netlist, |p| p.check_probability("`propagate`"))?;
    gates.iter().zip(chances).for_each(|(wire, chance)| passing[wire.index()] = chance.value());
    if shares.as_flattened().iter().chain(&passing).any(|share| share.is_nan()) {
        return Err(Error::invalid("the `types` and `propagate` of `ser` take no symbols"));
    }
    Ok(Attenuation::Types(sites.into_iter().zip(shares).collect(), passing))
}
