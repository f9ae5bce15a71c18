//! The clock network of a flat design: its one root, the gates that stop it, and the nets that do
//! nothing but carry it.

use hashbrown::HashMap;

use super::{Body, Clock, Direction, Driver, Flat, flat::Terminal};
use crate::{
    circuit::{Gate, Net},
    diag::{Error, Result},
    formats::{LoadOptions, text::is_clock_name},
    logic::{Function, Lit, Logic},
};

#[derive(Default)]
pub(super) struct Network<'a> {
    /// For each net, whether it carries the clock and no data.
    pub dropped: Vec<bool>,
    /// For each register with a gated clock, the net that is 1 in the cycles in which it steps.
    pub enables: Vec<Option<Net>>,
    /// The logic that makes those nets.
    pub gating: Vec<Driver<'a, Net>>,
}

/// How the clock reaches a net.
#[derive(Clone, Copy)]
struct Phase {
    inverted: bool,
    enable: Option<Net>,
}

struct Tracer<'a, 'b> {
    flat: &'b mut Flat<'a>,
    driver_of: Vec<Option<u32>>,
    /// For each net, whether it depends on a root other than through storage.
    ticks: Vec<bool>,
    phases: HashMap<Net, Phase>,
    gating: Vec<Driver<'a, Net>>,
    /// A gate that stops the clock with no latch before it.
    unlatched: Option<Net>,
}

impl<'a> Network<'a> {
    pub fn find(flat: &mut Flat<'a>, ports: &[Terminal], options: &LoadOptions) -> Result<Self> {
        let pins: Vec<_> = flat
            .registers
            .iter()
            .filter_map(|register| register.clock)
            .chain(flat.steady_clocks.clone())
            .collect();
        let latches = flat.drivers.iter().filter(|driver| matches!(driver.body, Body::Latch));
        let latches: Vec<_> = latches
            .map(|latch| {
                (latch.outputs[0], Clock { net: latch.inputs[1], rising: true, place: latch.place })
            })
            .collect();
        if pins.is_empty() && latches.is_empty() && options.clock.is_empty() {
            return Ok(Self { enables: vec![None; flat.registers.len()], ..Self::default() });
        }
        let (driver_of, (ticks, phases, gating, unlatched)) =
            (flat.driver_of(), Default::default());
        let mut tracer = Tracer { flat, driver_of, ticks, phases, gating, unlatched };
        let outputs = ports.iter().filter(|port| port.1 == Direction::Out).map(|port| port.2);
        let stored =
            tracer.flat.registers.iter().flat_map(|register| [register.next, register.idle]);
        let mut live = vec![false; tracer.driver_of.len()];
        tracer.mark_sources(outputs.chain(stored).collect(), &mut live);
        if let Some(&latch) =
            latches.iter().find(|(output, _)| pins.is_empty() || live[output.index()])
        {
            return Err(tracer.level_sensitive(latch));
        }
        let gates: Vec<_> = latches.iter().map(|&(_, gate)| gate).collect();
        tracer.spread(&tracer.roots(ports, [&pins, &gates], &options.clock)?);
        let rising = tracer.edge(&pins)?;
        tracer.flat.builder.falls = !rising;
        for &(output, gate) in &latches {
            // It must be open before the edge, and so hold the enable steady after it.
            if !tracer.phase(gate).is_ok_and(|phase| phase.inverted == rising) {
                return Err(tracer.level_sensitive((output, gate)));
            }
        }
        let enable = |clock: &Clock<Net>| tracer.phases[&clock.net].enable;
        if let Some(Clock { place, .. }) =
            tracer.flat.steady_clocks.iter().find(|clock| enable(clock).is_some())
        {
            return Err(tracer.flat.source.error(place, "this clock is gated, but the cell is one of `cells:`, which steps in every cycle")
                .hint("take the cell from a `library:`, and give it faults with `with`"));
        }
        let enables =
            tracer.flat.registers.iter().map(|register| enable(register.clock.as_ref()?)).collect();
        let read = tracer.gating.iter().flat_map(|driver| driver.inputs.clone());
        tracer.mark_sources(read.filter(|net| net.index() < live.len()).collect(), &mut live);
        if let Some(gate) = tracer.unlatched {
            let gate = tracer.flat.builder.describe(gate);
            options.budget.note(&format!("the clock {gate} is gated with no latch; its enable is read before each edge, and glitches on it are ignored"));
        }
        let dropped = tracer.ticks.iter().zip(live).map(|(&ticks, live)| ticks && !live).collect();
        Ok(Self { dropped, enables, gating: tracer.gating })
    }
}

impl<'a> Tracer<'a, '_> {
    fn driver(&self, net: Net) -> Option<&Driver<'a, Net>> {
        self.driver_of[net.index()].map(|index| &self.flat.drivers[index as usize])
    }

    /// Marks the nets that `pending` depend on.
    fn mark_sources(&self, mut pending: Vec<Net>, marked: &mut [bool]) {
        while let Some(net) = pending.pop() {
            if !std::mem::replace(&mut marked[net.index()], true) {
                pending.extend(self.driver(net).map_or(&[][..], data_inputs));
            }
        }
    }

    /// The net at the far end of the buffers and inverters before `net`, or one on their loop.
    fn source(&self, net: Net) -> Net {
        let before = |&net: &Net| {
            self.driver(net)
                .filter(|driver| driver.inputs.len() == 1 && !is_storage(driver))
                .map(|driver| driver.inputs[0])
        };
        std::iter::successors(Some(net), before)
            .take(self.driver_of.len() + 1)
            .last()
            .unwrap_or(net)
    }

    /// The inputs that carry the clock: those `named`, or the one that some of `pins` come from.
    fn roots(
        &self,
        ports: &[Terminal],
        pins: [&[Clock<Net>]; 2],
        named: &[String],
    ) -> Result<Vec<Net>> {
        let inputs = || ports.iter().filter(|port| port.1 != Direction::Out);
        let find = |name: &String| {
            let missing = || {
                Error::invalid(format!("there is no input `{name}` to be the clock"))
                    .suggest(name, inputs().map(|port| port.0))
            };
            inputs().find(|port| port.0 == name).map(|port| port.2).ok_or_else(missing)
        };
        if !named.is_empty() {
            return named.iter().map(find).collect();
        }
        let names: HashMap<Net, &str> = inputs().map(|port| (port.2, port.0)).collect();
        for pins in pins {
            let mut seen = hashbrown::HashSet::new();
            let sources = pins
                .iter()
                .filter(|pin| seen.insert(pin.net))
                .map(|pin| (self.source(pin.net), pin.place));
            let mut roots = sources.filter(|(root, _)| names.contains_key(root));
            let Some((root, first)) = roots.next() else { continue };
            let Some((other, second)) = roots.find(|&(other, _)| other != root) else {
                return Ok(vec![root]);
            };
            let (source, a, b) = (self.flat.source, names[&root], names[&other]);
            return Err(Error::invalid(format!("flip-flops act on unrelated clocks, `{a}` and `{b}`"))
                .label(&source.span(second), "this one")
                .label(&source.span(first), "and this one")
                .hint(format!("all flip-flops must step together; if they do, say so with `clock: [\"{a}\", \"{b}\"]`")));
        }
        // Every clock is gated, and nothing but its name tells it from its enable.
        let likely: Vec<Net> =
            inputs().filter(|port| is_clock_name(port.0)).map(|port| port.2).collect();
        Ok(if likely.len() == 1 { likely } else { Vec::new() })
    }

    /// Finds the nets that tick.
    fn spread(&mut self, roots: &[Net]) {
        let reads = self.flat.drivers.iter().zip(0..).flat_map(|(driver, index)| {
            data_inputs(driver).iter().map(move |net| (net.index() as u32, index))
        });
        let mut reads: Vec<(u32, u32)> = reads.collect();
        reads.sort_unstable();
        self.ticks = vec![false; self.driver_of.len()];
        self.phases
            .extend(roots.iter().map(|&root| (root, Phase { inverted: false, enable: None })));
        let mut pending = roots.to_vec();
        while let Some(net) = pending.pop().map(Net::index) {
            if !std::mem::replace(&mut self.ticks[net], true) {
                let own = reads[reads.partition_point(|read| (read.0 as usize) < net)..].iter();
                let readers = own.take_while(|read| read.0 as usize == net);
                pending
                    .extend(readers.flat_map(|read| &self.flat.drivers[read.1 as usize].outputs));
            }
        }
    }

    /// Whether the flip-flops act on the rising edge of the root. All must act on the same.
    fn edge(&mut self, pins: &[Clock<'a, Net>]) -> Result<bool> {
        let mut first = None;
        for &pin in pins {
            let rising = pin.rising != self.phase(pin)?.inverted;
            if !self.ticks[pin.net.index()] {
                continue;
            }
            let (edge, earlier) = *first.get_or_insert((rising, pin.place));
            if edge != rising {
                return Err(Error::invalid("flip-flops act on opposite clock edges")
                    .label(&self.flat.source.span(pin.place), "this one")
                    .label(&self.flat.source.span(earlier), "and this one")
                    .hint("all flip-flops must step together"));
            }
        }
        Ok(first.is_none_or(|(rising, _)| rising))
    }

    fn phase(&mut self, pin: Clock<'a, Net>) -> Result<Phase> {
        if !self.ticks[pin.net.index()]
            && self.driver(self.source(pin.net)).is_some_and(|driver| driver.inputs.is_empty())
        {
            let never = self.gate(Function::new(0, |_, _| vec![Lit::FALSE]), &[], pin.place);
            self.phases.insert(pin.net, Phase { inverted: false, enable: Some(never) });
        }
        let (mut net, mut path) = (pin.net, Vec::new());
        while !self.phases.contains_key(&net) {
            let ticking = self.driver(net).and_then(|driver| {
                data_inputs(driver).iter().find(|input| self.ticks[input.index()])
            });
            let Some(&from) = ticking.filter(|_| path.len() < self.ticks.len()) else {
                let clock = self.flat.builder.describe(pin.net);
                return Err(self.flat.source.error(pin.place, format!("the clock {clock} does not come from the clock input"))
                    .hint("a divided or unrelated clock cannot be modelled; use flip-flops with an enable")
                    .hint("if it is a gated input, name that with `clock:`"));
            };
            path.push((from, std::mem::replace(&mut net, from)));
        }
        for (from, to) in path.into_iter().rev() {
            let phase = self.through(from, to)?;
            self.phases.insert(to, phase);
        }
        Ok(self.phases[&pin.net])
    }

    /// The phase at `to`, whose driver reads the clock at `from`.
    fn through(&mut self, from: Net, to: Net) -> Result<Phase> {
        let before = self.phases[&from];
        let Some(Driver { body, inputs, outputs, place }) = self.driver(to) else {
            return Ok(before);
        };
        let function = match body {
            Body::Cell(_, gate) => Some(gate.function.clone()),
            Body::Part(part) => part.0.netlist.function(),
            _ => return Ok(before),
        };
        let (place, output) = (*place, outputs.iter().position(|&net| net == to).unwrap_or(0));
        let mut data: Vec<Net> = inputs.iter().copied().filter(|&net| net != from).collect();
        let mut logic = Logic::default();
        let pins: Vec<Lit> = (0..=data.len()).map(|_| logic.input()).collect();
        let mut at = |level: bool| {
            let mut others = pins.iter().copied();
            let pin = |&net: &Net| {
                if net == from { Lit::constant(level) } else { others.next().unwrap_or(Lit::FALSE) }
            };
            Some(
                function.as_ref()?.apply(&mut logic, &inputs.iter().map(pin).collect::<Vec<_>>())
                    [output],
            )
        };
        // A gate rests at one level, which it leaves in one half of the cycle if it lets the clock pass.
        let (inverts, passes) = match at(false)
            .zip(at(true))
            .filter(|_| data.iter().all(|net| !self.ticks[net.index()]))
        {
            Some((low, high)) if low.is_constant() => (low == Lit::TRUE, logic.xor(low, high)),
            Some((low, high)) if high.is_constant() => (high == Lit::FALSE, logic.xor(low, high)),
            _ => {
                let clock = self.flat.builder.describe(to);
                return Err(self
                    .flat
                    .source
                    .error(
                        place,
                        format!(
                            "the clock {clock} is multiplexed or derived, and so cannot be modelled"
                        ),
                    )
                    .hint(
                        "a clock may pass only through buffers, inverters and gates that stop it",
                    ));
            }
        };
        let mut phase = Phase { inverted: before.inverted != inverts, ..before };
        if passes != Lit::TRUE {
            let is_latched = |&net: &Net| {
                self.driver(self.source(net)).is_some_and(|driver| {
                    matches!(driver.body, Body::Latch) || driver.inputs.is_empty()
                })
            };
            self.unlatched = self.unlatched.or((!data.iter().any(is_latched)).then_some(to));
            let enabled = before.enable.map_or(passes, |_| logic.and(passes, pins[data.len()]));
            data.extend(before.enable);
            phase.enable = Some(self.gate(
                Function::extract(&logic, &pins[..data.len()], &[enabled]),
                &data,
                place,
            ));
        }
        Ok(phase)
    }

    fn gate(&mut self, function: Function, inputs: &[Net], place: &'a str) -> Net {
        let net = self.flat.net(place);
        self.flat.builder.name_inner("clock_enable", net);
        self.gating.push(Driver::new(
            Body::gate(&Gate::ideal("enable", function), false),
            inputs,
            net,
            place,
        ));
        net
    }

    fn level_sensitive(&self, (output, gate): (Net, Clock<Net>)) -> Error {
        let name = self.flat.builder.describe(output);
        self.flat
            .source
            .error(gate.place, format!("{name} is a level-sensitive latch"))
            .hint("only edge-triggered flip-flops, and the latch of a clock gate, can be modelled")
    }
}

/// The inputs but for a latch's gate.
fn data_inputs<'a>(driver: &'a Driver<Net>) -> &'a [Net] {
    if let Body::Latch = driver.body { &driver.inputs[..1] } else { &driver.inputs }
}

fn is_storage(driver: &Driver<Net>) -> bool {
    matches!(&driver.body, Body::Part(part) if part.0.is_sequential())
}
