//! Circuits as ptml scripts, which hold all: names, sites, noise and faults.

use std::{collections::BTreeSet, sync::Arc};

use hashbrown::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::{
    budget::Budget,
    circuit::{Behavior, Cause, Circuit, Gate, Kind, Origin, SECONDS_PER_FIT, Strike, Wire},
    diag::{Error, Result, Source},
    logic::{Function, Lit, Node, bit_string},
    num::Number,
};

/// Functions of up to so many inputs are written as their truth tables.
const WIDEST_TABLE: usize = 6;

/// The first line of a saved circuit is this, and then the version of the format.
const MARK: &str = "# ptml-circuit version";
const VERSION: u64 = 1;

/// Fails if the script is a circuit that was saved in a later format.
pub(crate) fn check_saved_version(source: &Arc<Source>) -> Result<()> {
    let marked = source.text().strip_prefix(MARK).and_then(|rest| rest.split_whitespace().next());
    match marked.filter(|version| version.parse().is_ok_and(|version: u64| version > VERSION)) {
        Some(version) => Err(source
            .error(version, format!("this circuit was saved in version {version} of the format"))
            .hint(format!("this ptml reads up to version {VERSION}; install a later one"))),
        None => Ok(()),
    }
}

/// The names that a saved script uses.
const CALLED: &str = "I MUX abstract average collapse float glitch mix netlist saved sum tensor tmcsa tmsa truth_table tsa";

pub(super) fn write(circuit: &Circuit, budget: &Budget) -> Result<Vec<u8>> {
    let (symbols, gates, definitions) = Default::default();
    let mut writer = Writer { circuit, symbols, gates, definitions };
    let (structure, faults) = (writer.structure(budget)?, writer.faults()?);
    if let Some(name) =
        writer.symbols.iter().find(|name| CALLED.split(' ').any(|own| own == &***name))
    {
        return Err(Error::invalid(format!(
            "a circuit with a symbol called `{name}` cannot be saved"
        ))
        .hint("the saved script needs that name; give the symbol another"));
    }
    let mut lines =
        vec![format!("{MARK} {VERSION}"), format!("# {circuit}").replace(char::is_control, " ")];
    lines.extend(writer.symbols.iter().map(|name| format!("symbol {name}")));
    lines.extend(writer.definitions);
    lines.push(match faults.is_empty() {
        true => format!("let saved = {structure}"),
        false => format!("let saved = {structure} with sum([\n  {},\n])", faults.join(",\n  ")),
    });
    Ok(super::file_of(lines))
}

struct Writer<'a> {
    circuit: &'a Circuit,
    symbols: BTreeSet<Arc<str>>,
    /// What the script calls each gate.
    gates: HashMap<*const Gate, String>,
    definitions: Vec<String>,
}

fn quoted(text: &str) -> String {
    let escapes =
        [("\\", "\\\\"), ("\"", "\\\""), ("{", "\\{"), ("}", "\\}"), ("\n", "\\n"), ("\r", "\\r")];
    format!(
        "\"{}\"",
        escapes.iter().fold(text.to_owned(), |text, (plain, escaped)| text.replace(plain, escaped))
    )
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

/// One value if all are the same, else the list.
fn per_site(values: Vec<String>) -> String {
    if values.iter().all(|value| *value == values[0]) { values[0].clone() } else { list(values) }
}

impl Writer<'_> {
    fn wire(&self, wire: Wire) -> String {
        quoted(self.circuit.netlist.name_of(wire))
    }

    fn wires(&self, wires: &[Wire]) -> String {
        list(wires.iter().map(|&wire| self.wire(wire)))
    }

    fn number(&mut self, number: &Number) -> String {
        let terms = number.as_polynomial().into_iter().flat_map(|polynomial| polynomial.terms());
        self.symbols.extend(terms.flat_map(|(monomial, _)| monomial).map(|(name, _)| name.clone()));
        match number.to_polynomial() {
            Some(_) => format!("{number:#}"),
            None => format!("float({:e})", number.value()),
        }
    }

    fn numbers(&mut self, numbers: &[Number]) -> String {
        numbers.iter().map(|number| self.number(number)).collect::<Vec<_>>().join(", ")
    }

    fn structure(&mut self, budget: &Budget) -> Result<String> {
        let netlist = &self.circuit.netlist;
        let (origins, mut rows) = (netlist.origins(), Vec::new());
        let about = |wire: Wire| {
            let Some(Origin { path, cell, area }) = origins[wire.index()] else {
                return String::new();
            };
            let cell = cell.iter().map(|cell| format!(", type: {}", quoted(cell)));
            format!(
                ", instance: {}{}",
                quoted(path),
                cell.chain(area.map(|area| format!(", area: {area}"))).collect::<String>()
            )
        };
        for flop in &netlist.flops {
            let (wire, next, reset) =
                (self.wire(flop.value), self.wire(flop.next), u8::from(flop.reset));
            rows.push(format!(
                "{{wire: {wire}, kind: \"flop\", reads: [{next}], reset: {reset}{}}}",
                about(flop.value)
            ));
        }
        for (wire, cell) in netlist.wires().zip(netlist.drivers()) {
            let Some(cell) = cell.filter(|cell| cell.outputs[0] == wire) else { continue };
            budget.poll()?;
            let driven =
                if cell.outputs.len() == 1 { self.wire(wire) } else { self.wires(&cell.outputs) };
            let kind = Some(netlist.kind_of(wire)).filter(|&kind| kind != Kind::Gate);
            let kind = kind.map(|kind| format!(", kind: \"{}\"", kind.name())).unwrap_or_default();
            rows.push(format!(
                "{{wire: {driven}{kind}, gate: {}, reads: {}{}}}",
                self.gate(&cell.gate),
                self.wires(&cell.inputs),
                about(wire)
            ));
        }
        let output_names: HashSet<_> = netlist.outputs.iter().map(|output| &output.name).collect();
        let outputs =
            netlist.outputs.iter().filter(|output| *netlist.name_of(output.wire) != output.name);
        let aliases = netlist
            .aliases
            .iter()
            .filter(|(name, _)| !output_names.contains(name))
            .map(|(name, wire)| (name, *wire));
        let aliases = outputs.map(|output| (&output.name, output.wire)).chain(aliases);
        let aliases: Vec<_> =
            aliases.map(|(name, wire)| format!("{}: {}", quoted(name), self.wire(wire))).collect();
        let states: Vec<_> = netlist
            .states
            .iter()
            .map(|(name, bits)| {
                format!("{}: \"{}\"", quoted(name), bit_string(bits.iter().by_vals()))
            })
            .collect();
        let mut arguments = vec![
            format!("name: {}", quoted(self.circuit.name())),
            format!("inputs: {}", self.wires(&netlist.inputs)),
            format!("outputs: {}", list(self.circuit.outputs().into_iter().map(quoted))),
            format!(
                "cells: [{}\n  ]",
                rows.iter().map(|row| format!("\n    {row},")).collect::<String>()
            ),
        ];
        for (key, fields) in [("aliases", aliases), ("states", states)] {
            arguments
                .extend((!fields.is_empty()).then(|| format!("{key}: {{{}}}", fields.join(", "))));
        }
        arguments.extend((!netlist.asynchronous.is_empty()).then(|| {
            format!(
                "asynchronous: {}",
                self.wires(&Vec::from_iter(IndexSet::<Wire>::from_iter(
                    netlist.asynchronous.clone()
                )))
            )
        }));
        Ok(format!("netlist(\n  {}\n)", arguments.join(",\n  ")))
    }

    /// The name of a gate, which is defined at its first use.
    fn gate(&mut self, gate: &Arc<Gate>) -> String {
        if let Some(name) = self.gates.get(&Arc::as_ptr(gate)) {
            return name.clone();
        }
        let stem: String = gate.name.chars().filter(char::is_ascii_alphanumeric).collect();
        let (name, title) = (format!("_{stem}_{}", self.gates.len()), quoted(&gate.name));
        let (arity, width) = (gate.function.arity(), gate.function.width());
        let mix = |weights: String| {
            let choice =
                |first: usize| format!("abstract(tensor(I, {arity}), {first}..{})", first + width);
            format!("mix([{weights}], {})", list((gate.ports..arity).step_by(width).map(choice)))
        };
        let value = match &gate.behavior {
            Behavior::Random(p) => format!("average(I, {{a: {}}})", self.number(p)),
            Behavior::Mix(weights) => mix(self.numbers(weights)),
            Behavior::Ideal if gate.is_choice() => format!(
                "ideal({})",
                mix(format!("1{}", ", 0".repeat((arity - gate.ports) / width - 1)))
            ),
            Behavior::Ideal => self.function(&name, &title, &gate.function),
            Behavior::Noisy(matrix) => {
                let rows: Vec<_> = matrix.rows().map(|row| self.numbers(row) + ";").collect();
                let ideal = self.function(&name, &title, &gate.function);
                self.definitions
                    .push(format!("gate {name}_ptm = [{}] ideal {ideal}", rows.join(" ")));
                format!("collapse({name}_ptm, name: {title})")
            }
        };
        self.definitions.push(format!("let {name} = {value}"));
        self.gates.insert(Arc::as_ptr(gate), name.clone());
        name
    }

    fn function(&mut self, name: &str, title: &str, function: &Function) -> String {
        let (arity, width) = (function.arity(), function.width());
        if arity <= WIDEST_TABLE && width == 1 {
            let table: String = (0..1 << arity).map(|row| function.row(row).to_string()).collect();
            return format!("truth_table(\"{table}\", name: {title})");
        }
        let term = |lit: Lit| {
            let plain = match lit.node() {
                0 => return u8::from(lit == Lit::TRUE).to_string(),
                node if node <= arity => format!("x[{}]", node - 1),
                node => format!("t[{}]", node - arity - 1),
            };
            if lit.is_inverted() { format!("(not {plain})") } else { plain }
        };
        let step = |(at, step): (usize, &Node)| match *step {
            Node::Mux(select, high, low) => {
                format!("\n  t[{at}] = MUX({}, {}, {})", term(low), term(high), term(select))
            }
            Node::Xor(a, b) => format!("\n  t[{at}] = {} xor {}", term(a), term(b)),
            _ => format!(
                "\n  t[{at}] = {}",
                step.operands().map(term).collect::<Vec<_>>().join(" and ")
            ),
        };
        let outputs = function
            .outputs()
            .iter()
            .enumerate()
            .map(|(at, &lit)| format!("\n  y[{at}] = {}", term(lit)));
        let body: String = function.steps().iter().enumerate().map(step).chain(outputs).collect();
        self.definitions
            .push(format!("circuit {name}_logic(x[{arity}]) -> (y[{width}]) {{{body}\n}}"));
        format!("collapse({name}_logic, name: {title})")
    }

    /// A call for each run of strikes that one fault can make.
    fn faults(&mut self) -> Result<Vec<String>> {
        let faults = &self.circuit.faults;
        if faults.events.iter().any(|event| event.group != 0) {
            return Err(Error::invalid("the events of an unrolled circuit cannot be saved")
                .hint("save the circuit before `unroll`"));
        }
        let hits = faults.event_sizes();
        let mut struck = HashSet::new();
        let same_fault = |a: &Strike, b: &Strike| {
            struck.insert(a.wire);
            let same = match (&a.cause, &b.cause) {
                (&Cause::Event(a), &Cause::Event(b)) => a == b || hits[a] + hits[b] == 2,
                (Cause::Chance(_), Cause::Chance(_)) => true,
                (Cause::Glitch(a), Cause::Glitch(b)) => a == b,
                _ => false,
            } && !struck.contains(&b.wire);
            if !same {
                struck = HashSet::new();
            }
            same
        };
        faults.strikes.chunk_by(same_fault).map(|run| self.fault(run, &hits)).collect()
    }

    fn fault(&mut self, run: &[Strike], hits: &[usize]) -> Result<String> {
        let (faults, sites) =
            (&self.circuit.faults, list(run.iter().map(|strike| self.wire(strike.wire))));
        let word = match &run[0].cause {
            Cause::Glitch(glitch) => {
                let [occur, propagate] = [&glitch.occur, &glitch.propagate].map(|p| self.number(p));
                return Ok(format!(
                    "glitch({sites}, occur: {occur}, propagate: {propagate}, types: [{}])",
                    self.numbers(&glitch.types)
                ));
            }
            Cause::Chance(_) => "tmsa",
            &Cause::Event(event) => {
                if hits[event] == 1 {
                    "tsa"
                } else {
                    "tmcsa"
                }
            }
        };
        let frequency = faults.frequencies.first().filter(|_| faults.frequencies.len() == 1);
        let scale =
            frequency.map_or(Ok(Number::ONE), |hertz| hertz.times(&SECONDS_PER_FIT.into()))?;
        let mut rates = Vec::new();
        for strike in run {
            let p = match &strike.cause {
                &Cause::Event(event) => &faults.events[event].p,
                Cause::Chance(p) => p,
                Cause::Glitch(glitch) => &glitch.occur,
            };
            rates.push(self.number(&p.times(&scale)?));
        }
        let key =
            frequency.map_or("p".into(), |hertz| format!("frequency: {}, fit", self.number(hertz)));
        let stuck = run.iter().map(|strike| {
            strike.stuck.map_or("\"flip\"".into(), |value| u8::from(value).to_string())
        });
        Ok(format!(
            "{word}({sites}, {key}: {}, stuck: {})",
            per_site(rates),
            per_site(stuck.collect())
        ))
    }
}
