//! The faults that the flags ask for.

use std::path::Path;

use itertools::Itertools;

use super::Request;
use crate::{
    budget::Budget,
    circuit::{Circuit, Fault, PerSite, Sites},
    diag::{Error, Result},
    formats::{self, Cell},
    num::Number,
};

pub(super) struct Rates {
    pub fault: Fault,
    /// A sentence that says what they are.
    pub description: String,
    /// Whether the user gave none, so that they are made up.
    pub are_placeholders: bool,
}

impl Rates {
    pub fn of(request: &Request, circuit: &Circuit, budget: &Budget) -> Result<Self> {
        if let Some(path) = &request.rates {
            return Self::read(path, request, circuit, budget);
        }
        let gate = request.gate_rate.as_ref().or(request.gate_fit.as_ref());
        let flop = request.flop_rate.as_ref().or(request.flop_fit.as_ref());
        if flop.is_some() && !circuit.is_sequential() {
            return Err(Error::invalid("there is a rate for flip-flops, but the circuit has none"));
        }
        let are_placeholders = gate.is_none() && flop.is_none();
        let is_fit = request.gate_rate.is_none() && request.flop_rate.is_none();
        let frequency = request.frequency.as_ref().filter(|_| is_fit);
        let placeholder: Number = if frequency.is_some() { "0.001" } else { "1e-9" }.parse()?;
        let [gate, flop] =
            [gate, flop].map(|rate| rate.or(are_placeholders.then_some(&placeholder)));
        let kinds = [(Sites::Gates, "gate", gate), (Sites::Flops, "flip-flop", flop)];
        let kinds = &kinds[..1 + usize::from(circuit.is_sequential())];
        let flips = kinds
            .iter()
            .filter_map(|(sites, _, rate)| Some(Fault::tsa(sites.clone(), (*rate)?.clone(), None)));
        let fault =
            flips.reduce(|a, b| a + b).ok_or_else(|| Error::invalid("no site has a rate"))?;
        let describe = |(_, noun, rate): &(Sites, &str, Option<&Number>)| match (rate, frequency) {
            (Some(rate), Some(_)) => format!("{rate} FIT for each {noun}"),
            (Some(rate), None) => format!("{rate} per cycle for each {noun}"),
            (None, _) => format!("none for {noun}s"),
        };
        let description =
            format!("Flips: {}.", kinds.iter().map(describe).collect::<Vec<_>>().join(", and "));
        let fault = frequency.into_iter().try_fold(fault, Fault::in_fit)?;
        Ok(Self { fault, description, are_placeholders })
    }

    fn read(path: &Path, request: &Request, circuit: &Circuit, budget: &Budget) -> Result<Self> {
        let file = path.display();
        let misshapen = || {
            Error::invalid(format!("`{file}` is no table of rates"))
                .hint("it needs two columns: `type` or `name`, and then `p` for a probability per cycle or `fit`")
        };
        let columns: [_; 2] =
            formats::read_csv(path, budget)?.try_into().map_err(|_| misshapen())?;
        let [(_, names), (unit, rates)] = columns;
        let row = |cells| match cells {
            (Cell::Text(name), Cell::Number(rate)) => Ok((name, rate)),
            _ => Err(misshapen()),
        };
        let rows: Vec<(String, Number)> =
            names.into_iter().zip(rates).map(row).collect::<Result<_>>()?;
        if let Some(name) = rows.iter().map(|row| &row.0).duplicates().next() {
            return Err(Error::invalid(format!("`{file}` has two rates for `{name}`")));
        }
        let sites = circuit.flops().into_iter().chain(circuit.gates()).map(String::from).collect();
        let fault = Fault::tsa(Sites::Named(sites), PerSite::Named(rows), None);
        let fault = match (&*unit.to_lowercase(), &request.frequency) {
            ("p", _) => fault,
            ("fit", Some(frequency)) => fault.in_fit(frequency)?,
            ("fit", None) => {
                return Err(Error::invalid(format!(
                    "the rates in `{file}` are in FIT, and need a `--frequency`"
                )));
            }
            _ => return Err(misshapen()),
        };
        Ok(Self {
            fault,
            description: format!("Flips: at the rates in {file}."),
            are_placeholders: false,
        })
    }
}
