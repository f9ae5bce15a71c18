//! The queries behind the report.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{Request, rates::Rates};
use crate::{
    analysis::{self, Ser},
    budget::Budget,
    circuit::{Cause, Circuit, Fault, Faults, Sites},
    diag::{Error, ErrorKind, Result},
    formats::{self, LoadOptions, Workload, WorkloadOptions},
    interp::Settings,
    lower::{Frames, Inputs, Options},
    num::Number,
};

/// What a rate, and a point of the curve, may spend on an answer without sampling.
const OPERATIONS: [f64; 2] = [2e8, 2e7];
const PRECISION: [f64; 2] = [0.02, 0.05];

pub(super) struct Study {
    /// With its faults.
    pub circuit: Circuit,
    pub rates: Rates,
    pub rate: Ser,
    /// How many sites are hardened, and the rate with that done. CSV has no place for it.
    pub hardened: Option<(usize, Ser)>,
    /// The probability that each site flips, and the error then.
    pub curve: Vec<(Number, Number)>,
}

impl Study {
    pub fn of(request: &Request, settings: &Settings, budget: &Budget) -> Result<Self> {
        let ideal = load(request, budget)?;
        let rates = Rates::of(request, &ideal)?;
        let circuit = ideal.with(&rates.fault)?;
        if circuit.faults.events.iter().all(|event| event.p.is_zero()) {
            return Err(Error::invalid(
                "no gate or flip-flop has a rate above 0, so there is nothing to report",
            ));
        }
        let inputs = inputs(request, budget)?;
        let [of_rate, of_curve] = [0, 1].map(|query| Options {
            inputs: inputs.clone(),
            exact: settings.exact,
            seed: settings.seed,
            precision: (!settings.exact).then(|| request.precision.unwrap_or(PRECISION[query])),
            operations: (!settings.exact).then_some(OPERATIONS[query]),
            budget: budget.clone(),
            ..Options::default()
        });
        let of_rate = Options {
            frames: request.frames.map(Frames::Count),
            frequency: request.frequency.clone(),
            ..of_rate
        };
        let rate = analysis::ser(&circuit, &of_rate)?;
        let mut study = Self { circuit, rates, rate, hardened: None, curve: Vec::new() };
        if !request.csv || request.html.is_some() {
            let rest = study
                .harden(&request.hardening, of_rate)
                .and_then(|()| study.trace_curve(of_curve));
            match rest {
                Err(error) if error.kind() != ErrorKind::Invalid => {
                    budget.note(&format!("the report is not complete: {}", error.message()));
                }
                other => other?,
            }
        }
        Ok(study)
    }

    fn harden(&mut self, factor: &Number, options: Options) -> Result<()> {
        let (netlist, ranked) =
            (&self.circuit.netlist, self.rate.sites.text("site").unwrap_or_default());
        let struck = self.circuit.faults.events.iter().filter(|event| !event.p.is_zero()).count();
        let worst: HashSet<_> = ranked.iter().take(struck.div_ceil(10)).collect();
        let mut faults = Faults::clone(&self.circuit.faults);
        for strike in
            faults.strikes.iter().filter(|strike| worst.contains(netlist.name_of(strike.wire)))
        {
            if let Cause::Event(event) = strike.cause {
                faults.events[event].p = faults.events[event].p.over(factor)?;
            }
        }
        // The samples that picked the worst sites overrate them, so the gain is measured on others.
        let fresh = Options { seed: !options.seed, ..options };
        let hardened = Circuit { netlist: Arc::clone(netlist), faults: faults.into() };
        self.hardened = Some((worst.len(), analysis::ser(&hardened, &fresh)?));
        Ok(())
    }

    /// From where a flip anywhere is rare, up in half decades until an error is all but certain.
    fn trace_curve(&mut self, options: Options) -> Result<()> {
        let (ideal, cycles) = (self.circuit.ideal(), self.rate.frames);
        let chances =
            (ideal.gates().len() + ideal.flops().len()) as f64 * cycles.unwrap_or(1) as f64;
        let first = chances.log10().ceil() as i32 + 2;
        let options = Options { cycles, ..options };
        for text in
            (1..=first).rev().flat_map(|power| [format!("1e-{power}"), format!("3e-{power}")])
        {
            let p: Number = text.parse()?;
            let flips = |sites| Fault::tmsa(sites, p.clone(), None);
            let error = analysis::error(
                &ideal.with(&(flips(Sites::Gates) + flips(Sites::Flops)))?,
                &options,
            )?;
            let is_certain = error.value() > 0.95;
            self.curve.push((p, error));
            if is_certain {
                break;
            }
        }
        Ok(())
    }
}

fn load(request: &Request, budget: &Budget) -> Result<Circuit> {
    let options = LoadOptions {
        top: request.top.clone(),
        library: request.library.clone(),
        clock: request.clock.clone(),
        budget: budget.clone(),
        ..LoadOptions::default()
    };
    let circuit = formats::load(&request.netlist, &options).map_err(with_flags)?;
    if request.frames.is_some() && !circuit.is_sequential() {
        return Err(Error::invalid("`--frames` means nothing for a circuit without flip-flops"));
    }
    Ok(circuit)
}

/// The readers advise in the terms of `load`.
fn with_flags(error: Error) -> Error {
    let names =
        |option: &&str| error.hints().iter().any(|hint| hint.contains(&format!("{option}:")));
    match ["library", "top", "clock"].into_iter().find(names) {
        Some(option) => {
            error.hint(format!("for `ptml analyze`, `{option}:` is the flag `--{option}`"))
        }
        None => error,
    }
}

fn inputs(request: &Request, budget: &Budget) -> Result<Option<Inputs>> {
    let options = WorkloadOptions { budget: budget.clone(), ..WorkloadOptions::default() };
    Ok(match &request.workload {
        Some(path) => Some(Inputs::Workload(Workload::read(path, &options)?)),
        None => (!request.input.is_empty()).then(|| Inputs::Named(request.input.clone())),
    })
}
