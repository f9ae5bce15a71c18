//! Where paths start and end: when flip-flops launch, and when they and the outputs capture.

use super::{Annotator, Response};
use crate::{
    circuit::{Flop, TimingArc, Wire},
    diag::{Error, Result},
    formats::{ByEdge, lengthen},
    num::Number,
    timing::{End, Ticks, units::Unit},
};

impl Annotator<'_> {
    /// From the clock to the value of a flip-flop, for each edge.
    pub fn launch(&mut self, flop: &Flop) -> Result<[Ticks; 2]> {
        let Some((index, _)) = self.units.owner(flop.value) else { return Ok([0; 2]) };
        let (unit, mut longest) = (&self.units.all[index], [None; 2]);
        let resets = |pin: &str| {
            unit.inputs.iter().any(|own| own.0 == pin && self.asynchronous.contains(&own.1))
        };
        for &(name, wire) in &unit.outputs {
            let stated = self.annotated(unit, |from| !resets(from), name);
            let stated = stated.or(self.given[flop.value.index()].map(|delay| [Some(delay); 2]));
            let is_own = |arc: &TimingArc| arc.is_clocked && *arc.to == *name;
            let response = match self.tabulated(unit, is_own, [0.0; 2], wire) {
                Err(_) if stated.is_some() || self.timing.delay.is_some() => Response::default(),
                response => response?,
            };
            self.transitions[wire.index()] = response.transition.map(Option::unwrap_or_default);
            lengthen(&mut longest, stated.unwrap_or(response.delays[0]));
        }
        self.pair(longest.map(Option::unwrap_or_default), "the delay of a flip-flop")
    }

    fn pair(&self, [rise, fall]: [f64; 2], what: &str) -> Result<[Ticks; 2]> {
        Ok([self.clock.ticks(rise, what)?, self.clock.ticks(fall, what)?])
    }

    /// The flip-flops, and then the outputs at these positions.
    pub fn ends(&self, outputs: &[usize]) -> Result<Vec<End>> {
        let mut ends = Vec::new();
        for flop in &self.netlist.flops {
            let (index, _) = self.units.owner(flop.value).unwrap_or_default();
            let unit = &self.units.all[index];
            let lead = unit.pins_on(flop.next).next().map(|pin| self.wires.to_pin(index, pin));
            let checks = self.checks(unit)?;
            ends.push(self.end(flop.next, lead.unwrap_or_default(), checks, unit.path)?);
        }
        // An output latches like the average flip-flop.
        let mean = |time: fn(&End) -> [Ticks; 2]| {
            let total = |edge: usize| ends.iter().map(|end| time(end)[edge] as f64).sum::<f64>();
            let seconds = |edge| total(edge) / ends.len() as f64 / self.clock.rate();
            [0, 1].map(|edge| (!ends.is_empty()).then(|| seconds(edge)))
        };
        let usual = [mean(|end| end.setup), mean(|end| end.hold)];
        for port in outputs.iter().map(|&at| &self.netlist.outputs[at]) {
            let lead = self.wires.to_port(&port.name, port.wire);
            ends.push(self.end(port.wire, lead, usual, &port.name)?);
        }
        Ok(ends)
    }

    /// The setup and the hold time of a flip-flop: the longest of its data pins.
    fn checks(&self, unit: &Unit) -> Result<[ByEdge; 2]> {
        let mut longest = [[None; 2]; 2];
        if self.timing.setup.is_some() && self.timing.hold.is_some() {
            return Ok(longest);
        }
        if let Some(own) = self.annotation(unit).filter(|own| !own.setups.is_empty()) {
            // A pin with a hold time alone is asynchronous.
            let is_data = |pin: &String| own.setups.iter().any(|setup| setup.0 == *pin);
            for (longest, checks) in longest.iter_mut().zip([&own.setups, &own.holds]) {
                checks.iter().filter(|c| is_data(&c.0)).for_each(|c| lengthen(longest, c.1));
            }
        } else if let Some(sheet) = unit.sheet()? {
            self.clock.allow_floats("the setup and hold times come from a library")?;
            for (longest, checks) in longest.iter_mut().zip([&sheet.setups, &sheet.holds]) {
                for ((pin, tables), own) in itertools::iproduct!(checks, &unit.inputs) {
                    let data = self.transitions[own.1.index()];
                    let time = |edge: usize| Some(tables[edge].as_ref()?.at(0.0, data[edge]));
                    lengthen(longest, [0, 1].map(|edge| time(edge).filter(|_| **pin == *own.0)));
                }
            }
        }
        Ok(longest)
    }

    fn end(
        &self,
        wire: Wire,
        lead: [f64; 2],
        [setup, hold]: [ByEdge; 2],
        name: &str,
    ) -> Result<End> {
        let time = |what: &str, given: &Option<Number>, [rise, fall]: ByEdge| {
            let what = format!("`{what}`");
            let given = given.as_ref().map(|time| self.clock.given(time, &what)).transpose()?;
            let times = given.or(rise).or(fall).zip(given.or(fall).or(rise)).ok_or_else(|| {
                Error::invalid(format!("nothing gives the {what} time of `{name}`"))
                    .hint("give both, as in `timing(setup: 20 * ps, hold: 10 * ps)`; outputs have them too")
            })?;
            self.pair(times.into(), &what)
        };
        Ok(End {
            wire,
            lead: self.clock.ticks((lead[0] + lead[1]) / 2.0, "the delay of a wire")?,
            setup: time("setup", &self.timing.setup, setup)?,
            hold: time("hold", &self.timing.hold, hold)?,
        })
    }
}
