//! Faults as the user declares them.

use std::{ops::Add, sync::Arc};

use super::{
    Cause, Circuit, Event, Faults, Glitch, Netlist, PerSite, Sites, Strike, Wire, check_row,
    neighbours::neighbourhoods,
};
use crate::{
    diag::{Error, Result},
    num::Number,
};

/// FIT counts failures in 10⁹ hours.
pub(crate) const SECONDS_PER_FIT: i64 = 3600 * 1_000_000_000;

/// Transient faults that a circuit can be made to suffer, with [`Circuit::with`]. `+` joins them.
///
/// In each constructor, `stuck` is the value that the fault forces; with `None` it inverts.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault(Vec<Part>);

#[derive(Clone, Debug, PartialEq)]
struct Part {
    sites: Sites,
    model: Model,
    /// The chance of a strike in one cycle.
    p: PerSite<Number>,
    stuck: PerSite<Option<bool>>,
    /// The clock frequency, if the rates were given in FIT.
    frequency: Option<Number>,
}

#[derive(Clone, Debug, PartialEq)]
enum Model {
    Tsa,
    Tmcsa,
    Tmsa,
    Neighbourhoods { levels: usize },
    Glitch { propagate: PerSite<Number>, types: PerSite<[Number; 3]> },
}

impl Fault {
    /// Each site is an event of its own; at most one event happens in a cycle.
    pub fn tsa(
        sites: Sites,
        p: impl Into<PerSite<Number>>,
        stuck: impl Into<PerSite<Option<bool>>>,
    ) -> Self {
        Self::new(sites, Model::Tsa, p.into(), stuck.into())
    }

    /// One event that hits all the sites at once, and excludes the other events.
    pub fn tmcsa(sites: Sites, p: Number, stuck: impl Into<PerSite<Option<bool>>>) -> Self {
        Self::new(sites, Model::Tmcsa, p.into(), stuck.into())
    }

    /// A `tmcsa` event for each site, which hits it and the other sites within so many `levels` of
    /// fan-in and fan-out (Krishnaswamy et al. 2013, Table 5.7). `p` is that of the central site.
    pub fn neighbourhoods(
        sites: Sites,
        p: impl Into<PerSite<Number>>,
        stuck: impl Into<PerSite<Option<bool>>>,
        levels: usize,
    ) -> Self {
        Self::new(sites, Model::Neighbourhoods { levels }, p.into(), stuck.into())
    }

    /// Each site fails independently, in every cycle.
    pub fn tmsa(
        sites: Sites,
        p: impl Into<PerSite<Number>>,
        stuck: impl Into<PerSite<Option<bool>>>,
    ) -> Self {
        Self::new(sites, Model::Tmsa, p.into(), stuck.into())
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
        let model = Model::Glitch { propagate: propagate.into(), types };
        Self::new(sites, model, occur.into(), Some(true).into())
    }

    /// Reads each `p` as a rate in FIT, strikes per 10⁹ hours, at a clock of `frequency` hertz.
    pub fn in_fit(mut self, frequency: &Number) -> Result<Self> {
        if !(frequency.value() > 0.0 && frequency.value().is_finite()) {
            return Err(Error::invalid("`frequency` must be above 0"));
        }
        let cycles = frequency.times(&SECONDS_PER_FIT.into())?;
        for part in &mut self.0 {
            part.p = part.p.try_map(|fit| fit.over(&cycles))?;
            part.frequency = Some(frequency.clone());
        }
        Ok(self)
    }

    fn new(sites: Sites, model: Model, p: PerSite<Number>, stuck: PerSite<Option<bool>>) -> Self {
        Self(vec![Part { sites, model, p, stuck, frequency: None }])
    }
}

impl Add for Fault {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl Circuit {
    /// The circuit suffering `fault` as well as those that it has.
    pub fn with(&self, fault: &Fault) -> Result<Self> {
        let mut faults = Faults::clone(&self.faults);
        fault.0.iter().try_for_each(|part| faults.attach(part, &self.netlist))?;
        Ok(Self { netlist: Arc::clone(&self.netlist), faults: Arc::new(faults) })
    }

    /// The circuit with each independent fault and each glitch as an event, which `ser` takes alone.
    pub(crate) fn with_faults_as_events(&self) -> Result<Self> {
        let mut faults = Faults::clone(&self.faults);
        for Strike { cause, .. } in &mut faults.strikes {
            let p = match cause {
                Cause::Event(_) => continue,
                Cause::Chance(p) => p.clone(),
                Cause::Glitch(glitch) => glitch.occur.times(&glitch.types[2].complement()?)?,
            };
            *cause = Cause::Event(faults.events.len());
            faults.events.push(Event { p, group: 0 });
        }
        Ok(Self { netlist: Arc::clone(&self.netlist), faults: Arc::new(faults) })
    }

    /// The circuit with the output of every gate inverted, independently, with probability `p`.
    pub fn faulty(&self, p: impl Into<PerSite<Number>>) -> Result<Self> {
        self.with(&Fault::tmsa(Sites::Gates, p, None))
    }
}

impl Faults {
    fn attach(&mut self, part: &Part, netlist: &Netlist) -> Result<()> {
        let sites = part.sites.distinct(netlist)?;
        let probabilities = |what: &str, values: &PerSite<Number>| -> Result<Vec<Number>> {
            let check = |p: &Number| p.check_probability(&format!("`{what}`"));
            Ok(values.resolve(what, &sites, netlist, check)?.into_iter().cloned().collect())
        };
        let chances = match part {
            Part { model: Model::Glitch { .. }, p, .. } => probabilities("occur", p)?,
            Part { frequency: Some(_), p, .. } => probabilities("fit", p)?,
            Part { p, .. } => probabilities("p", p)?,
        };
        let stuck = part.stuck.resolve("stuck", &sites, netlist, |_| Ok(()))?;
        part.frequency.iter().for_each(|frequency| self.clock_at(frequency));
        let mut event = |p: Number| {
            self.events.push(Event { p, group: 0 });
            Cause::Event(self.events.len() - 1)
        };
        let chances = chances.into_iter();
        let causes: Vec<Cause> = match &part.model {
            Model::Tsa => chances.map(event).collect(),
            Model::Tmcsa => chances.take(1).flat_map(|p| vec![event(p); sites.len()]).collect(),
            Model::Tmsa => chances.map(Cause::Chance).collect(),
            &Model::Neighbourhoods { levels } => {
                let stuck: hashbrown::HashMap<Wire, _> = sites.iter().copied().zip(stuck).collect();
                for (wires, cause) in
                    neighbourhoods(netlist, &sites, levels)?.into_iter().zip(chances.map(event))
                {
                    let strike = |wire| Strike { wire, cause: cause.clone(), stuck: *stuck[&wire] };
                    self.strikes.extend(wires.into_iter().map(strike));
                }
                return Ok(());
            }
            Model::Glitch { propagate, types } => {
                let types = types.resolve("types", &sites, netlist, |shares| check_row(shares))?;
                let glitch = |((occur, propagate), types): (_, &[Number; 3])| {
                    Cause::Glitch(Arc::new(Glitch { occur, propagate, types: types.clone() }))
                };
                chances.zip(probabilities("propagate", propagate)?).zip(types).map(glitch).collect()
            }
        };
        let strikes = sites.iter().zip(causes).zip(stuck);
        self.strikes.extend(strikes.map(|((&wire, cause), &stuck)| Strike { wire, cause, stuck }));
        Ok(())
    }
}
