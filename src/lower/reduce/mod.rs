//! Each query as a problem for the engines.

mod upsets;

pub(crate) use upsets::event_rows;

use super::{
    Masking, Options, Query, Stage, runs,
    stimulus::{self, Stimulus},
    twins::{self, Taps},
};
use crate::{
    circuit::{Circuit, Name, Sites, Wire},
    diag::{Error, Result},
    engine::{Latch, Model, Moment, Problem, Role, Task},
    logic::Lit,
    num::{Method, Number},
};

/// The most inputs and outputs, together, of a matrix or a distribution that is written out.
const WIDEST_TABLE: usize = 24;

pub(crate) fn reduce(circuit: &Circuit, query: Query, options: &Options) -> Result<Problem> {
    query.check(options)?;
    match Masking::of(circuit, options)? {
        Some(masking) => reduce_masked(&masking, masking.last, options),
        None => reduce_checked(circuit, query, options, None),
    }
}

/// The rate of `ser` that is left after a stage. Only the last stage has a row for each site.
pub(crate) fn reduce_masked(masking: &Masking, stage: Stage, options: &Options) -> Result<Problem> {
    reduce_checked(&masking.circuit, Query::Ser, options, Some((masking, stage)))
}

fn reduce_checked(
    circuit: &Circuit,
    query: Query,
    options: &Options,
    masking: Option<(&Masking, Stage)>,
) -> Result<Problem> {
    let mut model = Model::default();
    let Stimulus { inputs, moment } = Stimulus::new(&mut model, circuit, query, options)?;
    let wires =
        |at: Vec<usize>| Vec::from_iter(at.iter().map(|&at| circuit.netlist.outputs[at].wire));
    let outputs = wires(options.counted_outputs(circuit)?);
    let alarms = wires(circuit.find_outputs(options.alarm.as_deref().unwrap_or_default())?);
    let symbolic = weights(&model).any(|weight| weight.as_polynomial().is_some());
    let kept = match query {
        _ if options.exact || symbolic => None,
        Query::Signals => Some(watched(circuit, query, options)?.collect()),
        Query::Matrix
        | Query::Distribution
        | Query::Fidelity
        | Query::Error
        | Query::BitFidelity
        | Query::Mttf
        | Query::ErrorRate => Some([&outputs[..], &alarms].concat()),
        // The others ask about the sites within a run.
        _ => None,
    };
    let shortened = kept.and_then(|kept| runs::shorten(circuit, &kept));
    let circuit = shortened.as_ref().unwrap_or(circuit);
    let mut reducer = Reducer { model, circuit, query, options, inputs, moment, outputs, alarms };
    let task = reducer.task(masking)?;
    problem(reducer.model, task, options)
}

/// How often independent instances of two circuits of one shape agree, on the same random inputs.
pub(crate) fn agreement(circuits: [&Circuit; 2], options: &Options) -> Result<Problem> {
    let mut model = Model::default();
    let inputs = stimulus::draw(&mut model, circuits[0], None)?;
    let mut outputs = Vec::new();
    for circuit in circuits {
        let wires = twins::actual(&mut model, circuit, &inputs, Role::Stimulus)?;
        outputs.push(Vec::from_iter(circuit.netlist.outputs.iter().map(|o| wires[o.wire.index()])));
    }
    let bits = outputs[0].iter().zip(&outputs[1]).map(|(&a, &b)| model.logic.xor(a, b)).collect();
    problem(model, Task::Any { bits, cycles: 1 }, options)
}

/// The name and the wire of each row of a table that has a row per wire.
pub(crate) fn watched_wires(
    circuit: &Circuit,
    query: Query,
    options: &Options,
) -> Result<Vec<(Name, Wire)>> {
    let netlist = &circuit.netlist;
    let sites = match query {
        Query::Testability => Some(options.wires.as_ref().unwrap_or(&Sites::Nodes)),
        Query::Importance => Some(options.wires.as_ref().unwrap_or(&Sites::Gates)),
        Query::Susceptibility | Query::Latency | Query::Persistence => {
            Some(options.sites.as_ref().unwrap_or(&Sites::Flops))
        }
        _ if options.wires.is_some() && options.outputs.is_some() => {
            return Err(Error::invalid("give `wires` or `outputs`, not both"));
        }
        _ => options.wires.as_ref(),
    };
    Ok(match sites {
        Some(sites) => {
            let wires = sites.resolve(netlist)?.into_iter();
            wires.map(|wire| (netlist.name_of(wire).clone(), wire)).collect()
        }
        None => {
            let outputs =
                options.counted_outputs(circuit)?.into_iter().map(|at| &netlist.outputs[at]);
            outputs.map(|output| (output.name.clone(), output.wire)).collect()
        }
    })
}

fn watched(
    circuit: &Circuit,
    query: Query,
    options: &Options,
) -> Result<impl Iterator<Item = Wire> + use<>> {
    Ok(watched_wires(circuit, query, options)?.into_iter().map(|(_, wire)| wire))
}

fn weights(model: &Model) -> impl Iterator<Item = &Number> {
    model.draws.iter().flat_map(|draw| draw.law.weights())
}

/// Settles the arithmetic: symbols call for exact numbers, and floats rule them out.
fn problem(model: Model, task: Task, options: &Options) -> Result<Problem> {
    let rows = match &task {
        Task::Upsets { rows, .. } => &rows[..],
        Task::Persistence { upsets, .. } => std::slice::from_ref(upsets),
        _ => &[],
    };
    let numbers = || {
        let rates = rows.iter().flatten().map(|upset| &upset.rate);
        weights(&model).chain(rates)
    };
    let symbolic = numbers().any(|weight| weight.as_polynomial().is_some());
    if options.degree.is_some() && !symbolic {
        return Err(Error::invalid(
            "`degree` is for polynomials, but no probability holds a symbol",
        ));
    }
    let exact = options.exact || symbolic;
    if exact && let Some(float) = numbers().find(|weight| weight.method() != Method::Exact) {
        return Err(Error::invalid(format!(
            "there is no exact answer: the probability {float} is a float"
        ))
        .hint(
            "write it as a decimal, which is exact, or ask for a float result with `exact: false`",
        ));
    }
    Ok(Problem { model, task, exact })
}

struct Reducer<'a> {
    model: Model,
    circuit: &'a Circuit,
    query: Query,
    options: &'a Options,
    inputs: Vec<Lit>,
    /// See [`Stimulus::moment`].
    moment: Option<(Vec<Lit>, Vec<Vec<Lit>>)>,
    /// Those that count.
    outputs: Vec<Wire>,
    alarms: Vec<Wire>,
}

impl Reducer<'_> {
    fn task(&mut self, masking: Option<(&Masking, Stage)>) -> Result<Task> {
        let at = self.options.cycle.map_or(Moment::LongRun, Moment::Cycle);
        Ok(match self.query {
            Query::Matrix if self.circuit.is_sequential() => {
                return Err(Error::invalid("a circuit with flip-flops has no one matrix")
                    .hint("take that of one step, `scan(c)`, or of several, `unroll(c, n)`"));
            }
            Query::Matrix => self.joint(self.inputs.clone(), at)?,
            Query::Distribution => self.joint(Vec::new(), at)?,
            Query::Importance => {
                let wires: Vec<Wire> = self.watched()?.collect();
                let mut taps = wires.iter().map(|&wire| (wire, None)).collect();
                let (bits, cycles) = self.wrong_outputs(&mut taps)?;
                Task::Influence {
                    bits,
                    cycles,
                    taps: wires.iter().filter_map(|wire| taps[wire]).collect(),
                }
            }
            Query::Fidelity | Query::Error => {
                let (bits, cycles) = self.wrong_outputs(&mut Taps::new())?;
                Task::Any { bits, cycles }
            }
            Query::Mttf | Query::ErrorRate => {
                let bits = self.differences(&mut Taps::new())?;
                match self.query {
                    // All cycles are alike, so the error of one tells all.
                    _ if self.model.latches.is_empty() => Task::Any { bits, cycles: 1 },
                    Query::Mttf => Task::Lifetime { bits },
                    _ => Task::Each { bits: vec![self.model.logic.any(bits)], at },
                }
            }
            Query::BitFidelity => self.right_throughout()?,
            Query::Signals => {
                let values = self.actual()?;
                Task::Each { bits: self.watched()?.map(|wire| values[wire.index()]).collect(), at }
            }
            Query::Steady => {
                self.require_flops()?;
                twins::ideal(&mut self.model, &self.circuit.netlist, &self.inputs, |_| false)?;
                Task::States
            }
            Query::Testability => self.testability()?,
            Query::Susceptibility => self.susceptibility()?,
            Query::Ser => self.ser(masking)?,
            Query::Latency => self.latency()?,
            Query::Persistence => self.persistence()?,
        })
    }

    fn actual(&mut self) -> Result<Vec<Lit>> {
        match &self.moment {
            Some((state, _)) => twins::ideal_frame(
                &mut self.model,
                &self.circuit.netlist,
                [&self.inputs, state],
                |_| false,
            ),
            None => twins::actual(&mut self.model, self.circuit, &self.inputs, Role::Noise),
        }
    }

    fn watched(&self) -> Result<impl Iterator<Item = Wire> + use<>> {
        watched(self.circuit, self.query, self.options)
    }

    fn require_flops(&self) -> Result<()> {
        match self.circuit.is_sequential() {
            true => Ok(()),
            false => {
                Err(Error::invalid(format!("`{}` needs a circuit with flip-flops", self.query)))
            }
        }
    }

    fn joint(&mut self, given: Vec<Lit>, at: Moment) -> Result<Task> {
        let width = given.len() + self.outputs.len();
        if width > WIDEST_TABLE {
            let message =
                format!("this {} has 2^{width} entries; the limit is 2^{WIDEST_TABLE}", self.query);
            return Err(Error::limit(message)
                .hint("pick some `outputs:`, or ask for `error`, `fidelity` or `signals`, which need no table"));
        }
        let bytes = (2 * size_of::<Number>()) << width;
        self.options.budget.fit(bytes as f64, format!("this {}", self.query))?;
        let values = self.actual()?;
        Ok(Task::Joint {
            given,
            bits: self.outputs.iter().map(|wire| values[wire.index()]).collect(),
            at,
        })
    }

    /// Whether each output is wrong, with no alarm.
    fn differences(&mut self, taps: &mut Taps) -> Result<Vec<Lit>> {
        let [ideal, actual] = twins::both(&mut self.model, self.circuit, &self.inputs, taps)?;
        let logic = &mut self.model.logic;
        let silent = !logic.any(self.alarms.iter().map(|wire| actual[wire.index()]));
        let wrong = |wire: &Wire| {
            let differs = logic.xor(ideal[wire.index()], actual[wire.index()]);
            logic.and(differs, silent)
        };
        Ok(self.outputs.iter().map(wrong).collect())
    }

    /// Whether each output is wrong, and over how many cycles to look.
    fn wrong_outputs(&mut self, taps: &mut Taps) -> Result<(Vec<Lit>, u64)> {
        let bits = self.differences(taps)?;
        let cycles = match self.options.cycles {
            Some(0) => return Ok((vec![Lit::FALSE; self.outputs.len()], 1)),
            Some(cycles) => cycles,
            None if self.model.latches.is_empty() => 1,
            None => {
                let message = format!("with flip-flops, `{}` needs `cycles:`", self.query);
                return Err(Error::invalid(message).hint(
                    "`cycles: 100` looks at the first 100 cycles; `scan(c)` is the logic alone",
                ));
            }
        };
        Ok((bits, cycles))
    }

    /// Whether each output is right in every cycle. A latch remembers an earlier error.
    fn right_throughout(&mut self) -> Result<Task> {
        let (mut bits, cycles) = self.wrong_outputs(&mut Taps::new())?;
        for bit in &mut bits {
            if cycles > 1 {
                let now = self.model.logic.input();
                *bit = self.model.logic.or(now, *bit);
                self.model.latches.push(Latch { now, next: *bit, reset: false });
            }
            *bit = !*bit;
        }
        Ok(Task::Each { bits, at: Moment::Cycle(cycles - 1) })
    }
}
