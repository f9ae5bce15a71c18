//! What the report says, in no particular format.

use super::{Request, study::Study};
use crate::{
    circuit::{Kind, Name, SECONDS_PER_FIT, Types},
    diag::{Result, count},
    num::{Method, Number},
};

pub(super) struct Report {
    pub circuit: String,
    /// What the numbers rest on, a sentence each.
    pub assumptions: Vec<String>,
    pub warning: Option<&'static str>,
    pub notes: Vec<String>,
    pub summary: Vec<Figure>,
    /// Worst first.
    pub sites: Vec<Site>,
    pub curve: Vec<(Number, Number)>,
    pub about_curve: String,
    pub hardening: Vec<Figure>,
    pub about_hardening: String,
}

pub(super) struct Figure {
    /// Its name in JSON.
    pub key: &'static str,
    pub meaning: &'static str,
    pub value: Number,
}

pub(super) struct Site {
    pub name: Name,
    pub is_flop: bool,
    pub cell: Name,
    /// The share of its flips that are seen.
    pub seen: Number,
    pub ser: Number,
    pub fit: Option<Number>,
    pub share: Number,
}

impl Report {
    pub fn of(study: &Study, request: &Request, notes: Vec<String>) -> Result<Self> {
        let Study { circuit, rate, rates, .. } = study;
        let raw = Number::sum(circuit.faults.events.iter().map(|event| &event.p))?;
        // Rates in FIT make long fractions, which only `--exact` asks for.
        let raw = if rate.total.method() == Method::Exact { raw } else { raw.value().into() };
        let part = |part: &Number| circuit.is_sequential().then(|| part.clone());
        let summary = figures([
            ("ser", "errors per cycle", Some(rate.total.clone())),
            ("logic", "errors per cycle from gates", part(&rate.logic)),
            ("flops", "errors per cycle from flip-flops", part(&rate.flops)),
            ("fit", "FIT, errors in 1e9 hours", rate.fit.clone()),
            ("raw", "flips per cycle", Some(raw.clone())),
            ("seen", "share of flips that are seen", Some(rate.total.over(&raw)?)),
        ]);
        let sites = sites(study, request)?;
        let (hardening, about_hardening) = hardening(study, sites.len(), &request.hardening())?;
        let about_curve = match rate.frames {
            Some(cycles) => format!(
                "The probability of a wrong output within {} of reset, if every gate and flip-flop flips independently with probability p in each.",
                count(cycles, "cycle")
            ),
            None => "The probability of a wrong output, if every gate flips independently with probability p.".into(),
        };
        let warning = "No fault rates were given, so these are placeholders: shares and ranks hold if all sites are alike, but rates say nothing of a real chip.";
        Ok(Self {
            circuit: circuit.ideal().to_string(),
            assumptions: assumptions(study, request),
            warning: rates.are_placeholders.then_some(warning),
            curve: study.curve.clone(),
            notes,
            summary,
            sites,
            about_curve,
            hardening,
            about_hardening,
        })
    }
}

fn figures<const N: usize>(rows: [(&'static str, &'static str, Option<Number>); N]) -> Vec<Figure> {
    rows.into_iter()
        .filter_map(|(key, meaning, value)| Some(Figure { key, meaning, value: value? }))
        .collect()
}

fn assumptions(study: &Study, request: &Request) -> Vec<String> {
    let biases: Vec<_> =
        request.input.iter().map(|(name, p)| format!("{name} is 1 with probability {p}")).collect();
    let inputs = match &request.workload {
        Some(path) => format!("Inputs: the workload {}.", path.display()),
        None if biases.is_empty() => "Inputs: random, each 1 half the time.".into(),
        None => format!("Inputs: {}, and any other half the time.", biases.join(", ")),
    };
    let horizon = |frames| {
        format!(
            "An error still held in a flip-flop after {} counts as seen, so rates are upper bounds.",
            count(frames, "cycle")
        )
    };
    let sentences = [
        Some(study.rates.description.clone()),
        Some(inputs),
        request.frequency.as_ref().map(|hertz| format!("Clock: {hertz} Hz.")),
        Some(
            "Only logic masks a flip; timing and electrical masking would lower the rates.".into(),
        ),
        study.rate.frames.map(horizon),
        Some("Brackets hold 95% intervals, and `float` means unsampled, up to rounding.".into()),
    ];
    sentences.into_iter().flatten().collect()
}

fn sites(study: &Study, request: &Request) -> Result<Vec<Site>> {
    let (netlist, table) = (&study.circuit.netlist, &study.rate.sites);
    let types = Types::of(netlist);
    let [chances, rates, shares] =
        ["p", "ser", "share"].map(|title| table.numbers(title).unwrap_or_default());
    let cycles =
        request.frequency.as_ref().map(|hertz| hertz.times(&SECONDS_PER_FIT.into())).transpose()?;
    let rows = itertools::izip!(table.text("site").unwrap_or_default(), chances, rates, shares);
    let site = |(name, p, ser, share): (&Name, &Number, &Number, &Number)| {
        let wire = netlist.find(name)?[0];
        Ok(Site {
            name: name.clone(),
            is_flop: netlist.kind_of(wire) == Kind::Flop,
            cell: types.name(wire).unwrap_or_default(),
            seen: ser.over(p)?,
            ser: ser.clone(),
            fit: cycles.as_ref().map(|cycles| ser.times(cycles)).transpose()?,
            share: share.clone(),
        })
    };
    rows.filter(|row| !row.1.is_zero()).map(site).collect()
}

fn hardening(study: &Study, sites: usize, factor: &Number) -> Result<(Vec<Figure>, String)> {
    let Some((hardened, after)) = &study.hardened else { return Ok(Default::default()) };
    let before = &study.rate.total;
    let gain = (before.low() > 0.0).then(|| after.total.over(before)?.complement());
    let figures = figures([
        ("sites", "sites hardened", Some((*hardened as i64).into())),
        ("ser", "errors per cycle", Some(after.total.clone())),
        ("fit", "FIT, errors in 1e9 hours", after.fit.clone()),
        ("gain", "share of the errors removed", gain.transpose()?),
    ]);
    let about = format!(
        "With flips made {factor} times rarer at the worst {hardened} of {}.",
        count(sites, "site")
    );
    Ok((figures, about))
}
