//! Workloads: the values of named signals, cycle by cycle.

mod vcd;
mod vectors;

use std::{collections::BTreeMap, fmt, ops::Range, path::Path, sync::Arc};

use hashbrown::HashMap;

use super::text;
use crate::{
    budget::Budget,
    circuit::bus_bit,
    diag::{Error, Result, count, listed},
    num::Number,
};

/// Recorded input vectors, for [`Inputs::Workload`](crate::Inputs::Workload). It is cheap to clone.
#[derive(Clone)]
pub struct Workload {
    trace: Arc<Trace>,
    /// The chance that an x or a z is a 1, if the user has said.
    pub(crate) unknown: Option<Number>,
}

/// The options of [`Workload::read`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WorkloadOptions {
    /// The clock of a VCD file. By default, the one signal that is named like a clock.
    pub clock: Option<String>,
    /// Whether to read the values before each falling edge, and not each rising one.
    pub falling: bool,
    /// The scope of a VCD file that holds the inputs. By default, the one that fits the circuit best.
    pub scope: Option<String>,
    /// The probability that an x or a z is a 1. By default they are 0, with a note.
    pub unknown: Option<Number>,
    /// Limits on time, and where notes go.
    pub budget: Budget,
}

/// The cycles from which a bit has each of its values, `None` being x or z. It starts as x.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Wave {
    changes: Vec<(u32, Option<bool>)>,
    /// The last value that came and went within one cycle, with that cycle.
    pulse: Option<(u32, bool)>,
}

#[derive(Default)]
struct Trace {
    name: String,
    cycles: usize,
    is_rising: bool,
    /// The usual time between the edges of its clock, in seconds.
    period: Option<Number>,
    waves: Vec<Wave>,
    signals: Vec<Signal>,
    scopes: Vec<String>,
}

struct Signal {
    scope: usize,
    name: String,
    /// Its waves, the least significant first.
    bits: Range<usize>,
    shape: Shape,
}

enum Shape {
    Scalar,
    /// With its left and its right index.
    Vector(i64, i64),
    /// A vector whose file gives no indices.
    Bare,
    /// A column for a wire or a bus, whose lowest index is the least significant. If its values are
    /// bit strings, they must be as wide as the bus.
    Word {
        is_sized: bool,
    },
    /// The inputs in order, the first the most significant.
    Unnamed,
    /// A column of something else, which matters only if it is named after a wire.
    Unreadable(Error),
}

static ZERO: std::sync::LazyLock<Wave> =
    std::sync::LazyLock::new(|| Wave { changes: vec![(0, Some(false))], pulse: None });

impl Wave {
    /// Changes come in order of time.
    fn set(&mut self, cycle: usize, level: Option<bool>) {
        let cycle = cycle as u32;
        let passing = self.changes.pop_if(|last| last.0 == cycle).and_then(|last| last.1);
        let before = self.changes.last().and_then(|last| last.1);
        if let Some(passing) =
            passing.filter(|&passing| level == Some(!passing) && before != Some(passing))
        {
            self.pulse = Some((cycle, passing));
        }
        if before != level {
            self.changes.push((cycle, level));
        }
    }

    /// A cycle with a pulse that no edge sees. A first value that comes back later is taken as the idle one.
    pub fn missed_pulse(&self) -> Option<u32> {
        let (cycle, level) = self.pulse?;
        (cycle > 0 || self.changes.iter().all(|change| change.1 != Some(level))).then_some(cycle)
    }

    /// The value in each cycle, without end.
    pub fn levels(&self) -> impl Iterator<Item = Option<bool>> {
        let (mut changes, mut level) = (self.changes.iter().peekable(), None);
        (0..).map(move |cycle| {
            level = changes.next_if(|change| change.0 == cycle).map_or(level, |change| change.1);
            level
        })
    }
}

impl Workload {
    /// Reads a VCD file, or a file with a vector on each line, gzipped or not.
    pub fn read(path: impl AsRef<Path>, options: &WorkloadOptions) -> Result<Self> {
        let source = super::read_text(path.as_ref(), &options.budget)?;
        let is_vcd =
            text::extension(path.as_ref()) == "vcd" || source.text().trim_start().starts_with('$');
        let read = || match is_vcd {
            true => vcd::read(&source, options),
            false => vectors::read(&source, &options.budget),
        };
        Self::new(source.name(), is_vcd, options, read)
    }

    /// From vectors, each a string with a `0`, `1` or `x` for each input.
    pub(crate) fn of_vectors(vectors: &[String], options: &WorkloadOptions) -> Result<Self> {
        Self::new("vectors", false, options, || vectors::listed(vectors, &options.budget))
    }

    fn new(
        file: &str,
        is_vcd: bool,
        options: &WorkloadOptions,
        read: impl FnOnce() -> Result<Trace>,
    ) -> Result<Self> {
        options.unknown.iter().try_for_each(|p| p.check_probability("`unknown`"))?;
        if !is_vcd && (options.clock.is_some() || options.scope.is_some() || options.falling) {
            return Err(Error::invalid("`clock`, `edge` and `scope` are for VCD files"));
        }
        let trace = read()?;
        if trace.cycles == 0 {
            let error = Error::invalid(format!("`{file}` holds no cycles"));
            return Err(if is_vcd {
                error.hint("its clock never has an edge; name another with `clock:`")
            } else {
                error
            });
        }
        let name = text::file_stem(file).into();
        Ok(Self { trace: Arc::new(Trace { name, ..trace }), unknown: options.unknown.clone() })
    }

    /// The number of vectors.
    pub fn cycles(&self) -> usize {
        self.trace.cycles
    }

    pub(crate) fn period(&self) -> Option<&Number> {
        self.trace.period.as_ref()
    }

    pub(crate) fn is_read_at_rising_edges(&self) -> bool {
        self.trace.is_rising
    }

    /// The wave of each of the `wires`, if it has one. Of several scopes, that with the most of
    /// them counts, and then that with the most names that are `familiar`.
    pub(crate) fn waves(
        &self,
        wires: &[&str],
        familiar: impl Fn(&str) -> bool,
        budget: &Budget,
    ) -> Result<Vec<Option<&Wave>>> {
        let Trace { name, signals, scopes, waves, .. } = &*self.trace;
        let positions: HashMap<&str, usize> = wires.iter().copied().zip(0..).collect();
        let mut found = BTreeMap::<usize, (HashMap<usize, &Wave>, usize)>::new();
        for signal in signals {
            let (own, known) = found.entry(signal.scope).or_default();
            for (name, wave) in signal.wires(wires, waves)? {
                own.extend(positions.get(&*name).map(|&position| (position, wave)));
                *known += usize::from(familiar(&name));
            }
        }
        let score = |(own, known): &(HashMap<usize, &Wave>, usize)| (own.len(), *known);
        let best = found
            .values()
            .map(score)
            .max()
            .filter(|score| score.0 > 0 || wires.is_empty())
            .ok_or_else(|| {
                Error::invalid(format!("the workload `{name}` has none of {}", listed(wires, 6)))
                    .hint(format!(
                        "its signals are {}",
                        listed(signals.iter().map(|signal| &signal.name), 12)
                    ))
            })?;
        found.retain(|_, candidate| score(candidate) == best);
        let own = found.values().next().map(|(own, _)| own);
        if found.values().any(|(other, _)| Some(other) != own) {
            let scopes = listed(found.keys().map(|&scope| &scopes[scope]), 6);
            return Err(Error::invalid(format!(
                "the scopes {scopes} fit equally well, and their values differ"
            ))
            .hint("name one, as in `workload(path, scope: \"tb.dut\")`"));
        }
        let is_chosen = |signal: &&Signal| found.keys().next() == Some(&signal.scope);
        for Signal { name, .. } in
            signals.iter().filter(is_chosen).filter(|signal| matches!(signal.shape, Shape::Bare))
        {
            let bus = column_wires(wires, |other| other == name);
            if bus.len() > 1 && bus.is_sorted_by_key(|wire| positions[&**wire]) {
                budget.note(&format!("the workload gives no indices for `{name}`; `{}` is taken as its least significant bit", bus[0]));
            }
        }
        Ok(wires.iter().map(|wire| own?.get(&positions[wire]).copied()).collect())
    }
}

impl Signal {
    /// The name of each wire that it gives values for, with their wave.
    fn wires<'a>(&self, wires: &[&str], waves: &'a [Wave]) -> Result<Vec<(String, &'a Wave)>> {
        let (name, own) = (&self.name, &waves[self.bits.clone()]);
        let names: Vec<String> = match self.shape {
            Shape::Scalar => vec![name.clone()],
            Shape::Vector(left, right) => (0..own.len() as i64)
                .map(|bit| format!("{name}[{}]", right + bit * (left - right).signum()))
                .collect(),
            Shape::Bare => Some(column_wires(wires, |other| other == name))
                .filter(|bus| bus.len() == own.len())
                .unwrap_or_else(|| (0..own.len()).map(|bit| format!("{name}[{bit}]")).collect()),
            Shape::Unnamed => wires.iter().rev().map(|wire| wire.to_string()).collect(),
            _ => Some(column_wires(wires, |other| other == name))
                .filter(|found| !found.is_empty())
                .unwrap_or_else(|| column_wires(wires, |other| other.eq_ignore_ascii_case(name))),
        };
        let (given, wanted) = (count(own.len(), "bit"), names.len());
        match self.shape {
            Shape::Unreadable(ref error) if wanted > 0 => Err(error.clone()),
            Shape::Unnamed if wanted != own.len() => Err(Error::invalid(format!(
                "the workload's vectors have {given}, but {wanted} are needed"
            ))),
            Shape::Word { is_sized }
                if wanted > 0 && (own.len() > wanted || is_sized && own.len() < wanted) =>
            {
                Err(Error::invalid(format!(
                    "the workload's values for `{name}` have {given}, but the circuit has {wanted}"
                )))
            }
            _ => Ok(names.into_iter().zip(own.iter().chain(std::iter::repeat(&*ZERO))).collect()),
        }
    }
}

/// The wire that has a column's name, or else the bus from its lowest index up.
fn column_wires(wires: &[&str], is_named: impl Fn(&str) -> bool) -> Vec<String> {
    let bit =
        |wire: &&str| Some((bus_bit(wire).filter(|(bus, _)| is_named(bus))?.1, wire.to_string()));
    match wires.iter().find(|wire| is_named(wire)) {
        Some(wire) => vec![wire.to_string()],
        None => wires.iter().filter_map(bit).collect::<BTreeMap<_, _>>().into_values().collect(),
    }
}

/// The name and the shape of a vector such as `a[7:0]`.
fn ranged(title: &str) -> Option<(&str, Shape)> {
    let (name, range) = title.strip_suffix(']')?.rsplit_once('[')?;
    let (left, right) = range.split_once(':')?;
    Some((
        name.trim_end(),
        Shape::Vector(left.parse::<i32>().ok()?.into(), right.parse::<i32>().ok()?.into()),
    ))
}

/// A one-line summary.
impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Trace { name, cycles, waves, .. } = &*self.trace;
        write!(f, "workload {name}: {} of {}", count(cycles, "cycle"), count(waves.len(), "bit"))
    }
}

impl fmt::Debug for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
