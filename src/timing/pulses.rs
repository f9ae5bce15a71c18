//! The pulses that strikes make, and what a gate leaves of them.

use std::sync::Arc;

use super::{Clock, Ticks};
use crate::{
    circuit::{Circuit, Fault, Kind, PerSite, Sites, Wire},
    diag::{Error, Result},
    num::Number,
};

/// A distribution of the widths of pulses.
#[derive(Clone, Debug, PartialEq)]
pub struct Widths(Shape);

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    /// In rising order, each with the share of the pulses that are at least as wide.
    Listed(Arc<[(f64, f64)]>),
    /// `tau * ln(1 + reach * x)`, where `x` is exponential with a mean of 1.
    Collected { tau: f64, reach: f64 },
}

/// How a process responds to radiation. Charges are in coulombs.
///
/// A strike collects an exponentially distributed charge. If that is above the critical one, it
/// upsets a flip-flop, or makes a pulse of width `tau * ln(charge / critical)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Technology {
    /// Strikes in 10⁹ hours, on each unit of a cell's area.
    pub fit: PerSite<f64>,
    /// The mean charge that a strike collects.
    pub charge: PerSite<f64>,
    /// The least charge that has an effect.
    pub critical: PerSite<f64>,
    /// The seconds in which the current of a strike falls by a factor of e.
    pub tau: PerSite<f64>,
}

/// The width that a pulse must exceed before a gate, to exceed `after` behind it. A gate passes a
/// pulse of twice its `inertia` whole, takes from a narrower one what it lacks of that, and so
/// stops one that is no wider than the inertia (Krishnaswamy et al. §5.3.2).
pub(crate) fn least_width(after: Ticks, inertia: Ticks) -> Ticks {
    after.max(inertia + after / 2)
}

impl Widths {
    /// From widths in seconds, each with its share of the pulses. The shares sum to 1.
    pub fn new(shares: &[(f64, f64)]) -> Result<Self> {
        let total: f64 = shares.iter().map(|pair| pair.1).sum();
        if shares.iter().any(|&(width, share)| !(width.is_finite() && width >= 0.0 && share >= 0.0))
        {
            return Err(Error::invalid("the widths of pulses and their shares must be at least 0"));
        } else if (total - 1.0).abs() > 1e-9 {
            return Err(Error::invalid(format!("the shares of the widths sum to {total}, not 1")));
        }
        let mut listed = shares.to_vec();
        listed.sort_by(|a, b| a.0.total_cmp(&b.0));
        (1..listed.len()).rev().for_each(|at| listed[at - 1].1 += listed[at].1);
        Ok(Self(Shape::Listed(listed.into())))
    }

    /// The same widths, counted in ticks.
    pub(crate) fn on(&self, clock: &Clock) -> Result<Self> {
        let ticks =
            |seconds| clock.ticks(seconds, "the width of a pulse").map(|ticks| ticks as f64);
        Ok(Self(match &self.0 {
            Shape::Listed(listed) => {
                let entry = |&(width, share)| Ok((ticks(width)?, share));
                Shape::Listed(listed.iter().map(entry).collect::<Result<_>>()?)
            }
            &Shape::Collected { tau, reach } => Shape::Collected { tau: ticks(tau)?, reach },
        }))
    }

    /// The share of the pulses that are wider than this.
    pub(crate) fn beyond(&self, width: Ticks) -> f64 {
        match &self.0 {
            Shape::Listed(listed) => {
                let first = listed.partition_point(|entry| entry.0 <= width as f64);
                listed.get(first).map_or(0.0, |entry| entry.1.min(1.0))
            }
            Shape::Collected { tau, reach } => {
                (-(width as f64 / tau.max(1.0)).exp_m1() / reach).exp()
            }
        }
    }

    /// The width that this `share` of the pulses reach, which is above 0.
    pub(crate) fn reached_by(&self, share: f64) -> Ticks {
        (match &self.0 {
            Shape::Listed(listed) => listed[listed.partition_point(|e| e.1 >= share).max(1) - 1].0,
            Shape::Collected { tau, reach } => tau * libm::log1p(-reach * libm::log(share)),
        }) as Ticks
    }
}

impl Technology {
    /// From the same four figures for every cell.
    pub fn new(fit: f64, charge: f64, critical: f64, tau: f64) -> Self {
        Self { fit: fit.into(), charge: charge.into(), critical: critical.into(), tau: tau.into() }
    }

    /// The circuit with a `tsa` fault on each gate and flip-flop, and the widths of the pulses of
    /// each fault. A cell that has no area counts as one unit.
    pub(crate) fn irradiate(
        &self,
        circuit: &Circuit,
        hertz: &Number,
    ) -> Result<(Circuit, Vec<Widths>)> {
        let netlist = &circuit.netlist;
        if circuit.is_noisy() {
            return Err(Error::invalid(
                "a `technology` gives the faults, but the circuit has its own",
            )
            .hint("pass `ideal(c)`, or keep the faults and give their `widths`"));
        }
        let sites: Vec<Wire> =
            netlist.wires_of(Kind::Flop).chain(netlist.wires_of(Kind::Gate)).collect();
        let figure = |what: &str, values: &PerSite<f64>, least: f64| -> Result<Vec<f64>> {
            let check = |value: &f64| match (least..f64::MAX).contains(value) {
                true => Ok(()),
                false => {
                    Err(Error::invalid(format!("the technology's `{what}` cannot be {value}")))
                }
            };
            Ok(values.resolve(what, &sites, netlist, check)?.into_iter().copied().collect())
        };
        let figures = itertools::izip!(
            figure("fit", &self.fit, 0.0)?,
            figure("charge", &self.charge, 1e-100)?,
            figure("critical", &self.critical, 1e-100)?,
            figure("tau", &self.tau, 0.0)?
        );
        let origins = netlist.origins();
        let (mut rates, mut widths) = (Vec::new(), Vec::new());
        for (wire, (fit, charge, critical, tau)) in sites.iter().zip(figures) {
            let area = origins[wire.index()].and_then(|origin| origin.area).unwrap_or(1.0);
            rates.push(Number::from(fit * area * (-critical / charge).exp()));
            widths.push(Widths(Shape::Collected { tau, reach: charge / critical }));
        }
        let names = sites.iter().map(|&wire| netlist.name_of(wire).to_string()).collect();
        let fault = Fault::tsa(Sites::Named(names), PerSite::List(rates), None).in_fit(hertz)?;
        Ok((circuit.with(&fault)?, widths))
    }
}
