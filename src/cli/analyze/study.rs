//! The queries behind the report.

use super::{Request, rates::Rates};
use crate::{
    analysis::{self, Ser},
    budget::Budget,
    circuit::{Circuit, Fault, Sites, Wire},
    design,
    diag::{Error, ErrorKind, Result},
    formats::{self, LoadOptions, Workload, WorkloadOptions},
    interp::{self, Interpreter, Settings},
    lower::{Frames, Inputs, Options},
    num::Number,
};

/// What a rate, and a point of the curve, may spend on an answer without sampling.
const OPERATIONS_OF_A_RATE: f64 = 2e8;
const OPERATIONS_OF_A_POINT: f64 = 2e7;
const PRECISION_OF_A_RATE: f64 = 0.02;
const SHARE_HARDENED: f64 = 0.1;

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
        let rates = Rates::of(request, &ideal, budget)?;
        let circuit = ideal.with(&rates.fault)?;
        if circuit.faults.events.iter().all(|event| event.p.is_zero()) {
            return Err(Error::invalid(
                "no gate or flip-flop has a rate above 0, so there is nothing to report",
            ));
        }
        let common = Options {
            inputs: inputs(request, budget)?,
            exact: settings.exact,
            seed: settings.seed,
            precision: request.precision,
            budget: budget.clone(),
            ..Options::default()
        };
        let of_rate = Options {
            frames: request.frames.map(Frames::Count),
            frequency: request.frequency.clone(),
            precision: request.precision.or((!settings.exact).then_some(PRECISION_OF_A_RATE)),
            operations: (!settings.exact).then_some(OPERATIONS_OF_A_RATE),
            ..common.clone()
        };
        let rate = analysis::ser(&circuit, &of_rate)?;
        let mut study = Self { circuit, rates, rate, hardened: None, curve: Vec::new() };
        if !request.is_table_alone() {
            let rest = study
                .harden(&request.hardening(), of_rate)
                .and_then(|()| study.trace_curve(common));
            match rest {
                Err(error) if error.kind() != ErrorKind::Invalid => {
                    budget.note(&format!("the report is not complete: {}", error.message()));
                }
                other => other?,
            }
        }
        Ok(study)
    }

    /// The sites whose rate is above 0, the worst first.
    fn struck_sites(&self) -> Result<Vec<Wire>> {
        let table = &self.rate.sites;
        let rows =
            table.text("site").into_iter().flatten().zip(table.numbers("p").unwrap_or_default());
        rows.filter(|(_, p)| !p.is_zero())
            .map(|(name, _)| Ok(self.circuit.netlist.find(name)?[0]))
            .collect()
    }

    fn harden(&mut self, factor: &Number, options: Options) -> Result<()> {
        let ranked = self.struck_sites()?;
        let worst = design::first_share(&ranked, SHARE_HARDENED);
        let hardened = design::harden_sites(&self.circuit, worst, factor)?;
        // The samples that picked the worst sites overrate them, so the gain is measured on others.
        let mut fresh = Options { seed: !options.seed, ..options };
        // Ranking the sites took many samples; where the total came out far finer than asked, it needs fewer.
        let total = &self.rate.total;
        if total.samples() >= 4096
            && total.high() - total.low() < fresh.precision.unwrap_or(0.0) * total.value() / 2.0
        {
            fresh = Options {
                samples: Some(total.samples() / 4),
                precision: None,
                operations: None,
                ..fresh
            };
        }
        self.hardened = Some((worst.len(), analysis::ser(&hardened, &fresh)?));
        Ok(())
    }

    /// From where a flip anywhere is rare, up to where an error is all but certain.
    fn trace_curve(&mut self, options: Options) -> Result<()> {
        let (ideal, cycles) = (self.circuit.ideal(), self.rate.frames);
        let chances =
            (ideal.gates().len() + ideal.flops().len()) as f64 * cycles.unwrap_or(1) as f64;
        let asked = Options { cycles, ..options };
        let is_steered = asked.exact || asked.precision.is_some();
        let unsampled = Options {
            precision: Some(0.0),
            operations: Some(OPERATIONS_OF_A_POINT),
            ..asked.clone()
        };
        // A count, since a precision costs ever more as the error nears 1.
        let sampled = Options {
            samples: Some(if chances > 1e5 { 1 << 13 } else { 1 << 15 }),
            ..asked.clone()
        };
        let mut options = if is_steered { &asked } else { &unsampled };
        let powers = (1..=chances.log10().ceil() as i32 + 2).rev();
        for (digit, power) in powers.flat_map(|power| [(1, power), (3, power)]) {
            let last = self.curve.last().map_or(0.0, |point| point.1.value());
            if last > 0.95 {
                break;
            } else if digit == 3 && last < 0.02 {
                // The curve is still straight.
                continue;
            }
            let p: Number = format!("{digit}e-{power}").parse()?;
            let flips = |sites| Fault::tmsa(sites, p.clone(), None);
            let noisy = ideal.with(&(flips(Sites::Gates) + flips(Sites::Flops)))?;
            let mut error = analysis::error(&noisy, options);
            if error.is_err() && options.precision == Some(0.0) {
                options = &sampled;
                error = analysis::error(&noisy, options);
            }
            self.curve.push((p, error?));
        }
        Ok(())
    }
}

fn load(request: &Request, budget: &Budget) -> Result<Circuit> {
    let circuit = if request.is_script() {
        load_script(request, budget)?
    } else {
        let options = LoadOptions {
            top: request.top.clone(),
            library: request.library.clone(),
            clock: request.clock.clone(),
            budget: budget.clone(),
            ..LoadOptions::default()
        };
        formats::load(&request.netlist, &options).map_err(with_flags)?
    };
    if request.frames.is_some() && !circuit.is_sequential() {
        return Err(Error::invalid("`--frames` means nothing for a circuit without flip-flops"));
    }
    Ok(circuit)
}

fn load_script(request: &Request, budget: &Budget) -> Result<Circuit> {
    let mut interpreter = Interpreter::new().with_budget(budget.clone());
    let circuit = interp::last_circuit(&mut interpreter, &request.netlist)?;
    if circuit.is_noisy() {
        budget.note("the circuit's own noise and faults are left out: the report is on its ideal twin, at the rates that it states");
    }
    Ok(circuit.ideal())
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
