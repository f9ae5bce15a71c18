//! Faults as the user declares them, and as a circuit holds them.

use std::{ops::Add, sync::Arc};

use hashbrown::{HashMap, HashSet};

use super::{Circuit, Kind, Netlist, Wire, check_row};
use crate::{
    diag::{Error, Result, count},
    num::Number,
};

/// Wires of a circuit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sites {
    /// The output of every gate.
    Gates,
    /// Every flip-flop.
    Flops,
    /// Every input.
    Inputs,
    /// The inputs, the flip-flops and the gates.
    Nodes,
    /// The wires or buses of these names.
    Named(Vec<String>),
}

impl From<&str> for Sites {
    fn from(name: &str) -> Self {
        Self::Named(vec![name.to_owned()])
    }
}

impl Sites {
    pub(crate) fn resolve(&self, netlist: &Netlist) -> Result<Vec<Wire>> {
        let inputs = netlist.inputs.iter().copied();
        let flops = netlist.flops.iter().map(|flop| flop.value);
        let gates = netlist.wires_of(Kind::Gate);
        Ok(match self {
            Self::Gates => gates.collect(),
            Self::Flops => flops.collect(),
            Self::Inputs => inputs.collect(),
            Self::Nodes => inputs.chain(flops).chain(gates).collect(),
            Self::Named(names) => {
                let found: Result<Vec<_>> = names.iter().map(|name| netlist.find(name)).collect();
                found?.into_iter().flatten().collect()
            }
        })
    }
}

/// A parameter of a fault.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PerSite<T> {
    /// The same at every site.
    All(T),
    /// One for each site, in order.
    List(Vec<T>),
    /// One for each site, by its name.
    Named(Vec<(String, T)>),
}

impl<T> From<T> for PerSite<T> {
    fn from(value: T) -> Self {
        Self::All(value)
    }
}

impl<T> PerSite<T> {
    /// The value at each of `sites`, for the parameter called `what`.
    fn resolve(
        &self,
        what: &str,
        sites: &[Wire],
        netlist: &Netlist,
        check: impl Fn(&T) -> Result<()>,
    ) -> Result<Vec<&T>> {
        match self {
            Self::All(value) => check(value).map(|()| vec![value; sites.len()]),
            Self::List(values) if values.len() == sites.len() => {
                values.iter().map(|value| check(value).map(|()| value)).collect()
            }
            Self::List(values) => {
                let (values, sites) = (count(values.len(), "value"), count(sites.len(), "site"));
                Err(Error::invalid(format!("`{what}` has {values}, but the fault has {sites}")))
            }
            Self::Named(values) => {
                let mut found: HashMap<Wire, _> = sites.iter().map(|&wire| (wire, None)).collect();
                for (name, value) in values {
                    check(value)?;
                    for wire in netlist.find(name)? {
                        let stray =
                            || format!("`{what}` names `{name}`, which is no site of the fault");
                        *found.get_mut(&wire).ok_or_else(|| Error::invalid(stray()))? = Some(value);
                    }
                }
                let missing =
                    |wire| format!("`{what}` has no value for `{}`", netlist.name_of(wire));
                sites.iter().map(|&w| found[&w].ok_or_else(|| Error::invalid(missing(w)))).collect()
            }
        }
    }
}

/// Transient faults that a circuit can be made to suffer, with [`Circuit::with`]. `+` joins them.
///
/// In each constructor, `stuck` is the value that the fault forces; with `None` it inverts.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault(Vec<(Sites, Model)>);

#[derive(Clone, Debug, PartialEq)]
enum Model {
    Tsa { p: PerSite<Number>, stuck: PerSite<Option<bool>> },
    Tmcsa { p: Number, stuck: PerSite<Option<bool>> },
    Tmsa { p: PerSite<Number>, stuck: PerSite<Option<bool>> },
    Glitch { occur: PerSite<Number>, propagate: PerSite<Number>, types: PerSite<[Number; 3]> },
}

impl Fault {
    /// Each site is an event of its own; at most one event happens in a cycle.
    pub fn tsa(
        sites: Sites,
        p: impl Into<PerSite<Number>>,
        stuck: impl Into<PerSite<Option<bool>>>,
    ) -> Self {
        Self(vec![(sites, Model::Tsa { p: p.into(), stuck: stuck.into() })])
    }

    /// One event that hits all the sites at once, and excludes the other events.
    pub fn tmcsa(sites: Sites, p: Number, stuck: impl Into<PerSite<Option<bool>>>) -> Self {
        Self(vec![(sites, Model::Tmcsa { p, stuck: stuck.into() })])
    }

    /// Each site fails independently, in every cycle.
    pub fn tmsa(
        sites: Sites,
        p: impl Into<PerSite<Number>>,
        stuck: impl Into<PerSite<Option<bool>>>,
    ) -> Self {
        Self(vec![(sites, Model::Tmsa { p: p.into(), stuck: stuck.into() })])
    }

    /// A strike raises a 0 to 1 with probability `occur`, independently at each site. `types` are
    /// the shares of strong, weak and vanishing pulses (Krishnaswamy et al. 2013, §2.2.2), equal if
    /// `None`; a weak pulse passes each gate with probability `propagate`.
    pub fn glitch(
        sites: Sites,
        occur: impl Into<PerSite<Number>>,
        propagate: impl Into<PerSite<Number>>,
        types: Option<PerSite<[Number; 3]>>,
    ) -> Self {
        let third = Number::from(num_rational::BigRational::new(1.into(), 3.into()));
        let types = types.unwrap_or_else(|| [third.clone(), third.clone(), third].into());
        Self(vec![(
            sites,
            Model::Glitch { occur: occur.into(), propagate: propagate.into(), types },
        )])
    }
}

impl Add for Fault {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

/// The faults of a circuit. `W` is a wire, or a net while the circuit is being built.
#[derive(Clone, Debug)]
pub(crate) struct Faults<W = Wire> {
    /// Those on one wire act in this order.
    pub strikes: Vec<Strike<W>>,
    /// The probability of each of the events that exclude each other.
    pub events: Vec<Number>,
}

#[derive(Clone, Debug)]
pub(crate) struct Strike<W = Wire> {
    pub wire: W,
    pub cause: Cause,
    pub stuck: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    /// It strikes when this one of the circuit's events happens.
    Event(usize),
    /// It strikes independently, with this probability.
    Chance(Number),
    Glitch(Arc<Glitch>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Glitch {
    pub occur: Number,
    pub propagate: Number,
    pub types: [Number; 3],
}

impl<W> Default for Faults<W> {
    fn default() -> Self {
        Self { strikes: Vec::new(), events: Vec::new() }
    }
}

impl<W> Faults<W> {
    /// Adds a copy of `other`, with events of its own.
    pub(super) fn append<V: Copy>(&mut self, other: &Faults<V>, place: impl Fn(V) -> W) {
        let first = self.events.len();
        self.events.extend_from_slice(&other.events);
        self.strikes.extend(other.strikes.iter().map(|strike| Strike {
            wire: place(strike.wire),
            cause: match &strike.cause {
                Cause::Event(event) => Cause::Event(first + event),
                other => other.clone(),
            },
            stuck: strike.stuck,
        }));
    }
}

impl Circuit {
    /// The circuit suffering `fault` as well as those that it has.
    pub fn with(&self, fault: &Fault) -> Result<Self> {
        let mut faults = Faults::clone(&self.faults);
        for (sites, model) in &fault.0 {
            faults.attach(model, &distinct(sites, &self.netlist)?, &self.netlist)?;
        }
        Ok(Self { netlist: Arc::clone(&self.netlist), faults: Arc::new(faults) })
    }

    /// The circuit with the output of every gate inverted, independently, with probability `p`.
    pub fn faulty(&self, p: impl Into<PerSite<Number>>) -> Result<Self> {
        self.with(&Fault::tmsa(Sites::Gates, p, None))
    }
}

fn distinct(sites: &Sites, netlist: &Netlist) -> Result<Vec<Wire>> {
    let wires = sites.resolve(netlist)?;
    let mut seen = HashSet::new();
    if let Sites::Named(_) = sites
        && let Some(&wire) = wires.iter().find(|&&wire| !seen.insert(wire))
    {
        let message = format!("the fault lists the wire `{}` twice", netlist.name_of(wire));
        return Err(Error::invalid(message));
    }
    Ok(wires)
}

impl Faults {
    fn attach(&mut self, model: &Model, sites: &[Wire], netlist: &Netlist) -> Result<()> {
        let probabilities = |what: &str, values: &PerSite<Number>| -> Result<Vec<Number>> {
            let check = |p: &Number| p.check_probability(&format!("`{what}`"));
            Ok(values.resolve(what, sites, netlist, check)?.into_iter().cloned().collect())
        };
        let first = self.events.len();
        let (causes, stuck): (Vec<Cause>, _) = match model {
            Model::Tsa { p, stuck } => {
                self.events.extend(probabilities("p", p)?);
                ((first..self.events.len()).map(Cause::Event).collect(), stuck)
            }
            Model::Tmcsa { p, stuck } => {
                p.check_probability("`p`")?;
                self.events.extend(sites.first().map(|_| p.clone()));
                (vec![Cause::Event(first); sites.len()], stuck)
            }
            Model::Tmsa { p, stuck } => {
                (probabilities("p", p)?.into_iter().map(Cause::Chance).collect(), stuck)
            }
            Model::Glitch { occur, propagate, types } => {
                let types = types.resolve("types", sites, netlist, |shares| check_row(shares))?;
                let chances = probabilities("occur", occur)?
                    .into_iter()
                    .zip(probabilities("propagate", propagate)?);
                let glitches = chances.zip(types).map(|((occur, propagate), types)| {
                    Cause::Glitch(Arc::new(Glitch { occur, propagate, types: types.clone() }))
                });
                (glitches.collect(), &PerSite::All(Some(true)))
            }
        };
        let stuck = stuck.resolve("stuck", sites, netlist, |_| Ok(()))?;
        let strikes = sites.iter().zip(causes).zip(stuck);
        self.strikes.extend(strikes.map(|((&wire, cause), &stuck)| Strike { wire, cause, stuck }));
        Ok(())
    }
}
