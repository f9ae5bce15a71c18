//! The Berkeley Logic Interchange Format, with the extensions of Yosys and VTR.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{
    Format, LoadOptions,
    cells::Library,
    design::{
        self, Body, Clock, Connection, Direction, Instance, Item, Local, Module, Port, Register,
    },
    text::{self, Marks, Names},
};
use crate::{
    circuit::{Circuit, Gate},
    diag::{Result, Source, count},
    logic::Function,
};

pub(super) const FORMAT: Format = Format {
    extensions: &["blif", "eblif"],
    recognize: |line| line.starts_with(".model") || line.starts_with(".inputs"),
    read,
    hierarchical: true,
};

/// Directives about delay, area and naming, which carry no logic.
const ANNOTATIONS: &[&str] = &[
    ".area",
    ".attr",
    ".clock_event",
    ".cycle",
    ".default_input_arrival",
    ".default_input_drive",
    ".default_max_input_load",
    ".default_output_load",
    ".default_output_required",
    ".delay",
    ".gateinit",
    ".input_arrival",
    ".input_drive",
    ".max_input_load",
    ".output_load",
    ".output_required",
    ".wire",
    ".wire_load_slope",
];

const DIRECTIVES: [&str; 8] =
    [".model", ".inputs", ".outputs", ".names", ".latch", ".subckt", ".conn", ".end"];

fn read<'a>(
    source: &'a Arc<Source>,
    library: &mut Library<'a>,
    options: &LoadOptions,
) -> Result<Circuit> {
    let (modules, module, names, instances, gates, cover) = Default::default();
    let mut parser = Parser {
        source,
        marks: Marks::of(source),
        state: State::Between,
        modules,
        module,
        names,
        instances,
        gates,
        cover,
    };
    let mut words = Vec::new();
    for (number, line) in text::lines(source.text()).chain([""]).enumerate() {
        if number % 4096 == 0 {
            options.budget.poll()?;
        }
        words.extend(line.strip_suffix('\\').unwrap_or(line).split_ascii_whitespace());
        if !line.ends_with('\\') && !words.is_empty() {
            parser.statement(words[0], &words[1..])?;
            words.clear();
        }
    }
    parser.statement(".end", &[])?;
    design::flatten(source, &parser.modules, || Ok(0), library, options)
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Between,
    InModel,
    /// In an `.exdc` section, which is no part of the circuit.
    InDontCares,
}

struct Parser<'a> {
    source: &'a Arc<Source>,
    marks: Marks,
    state: State,
    modules: Vec<Module<'a>>,
    module: Module<'a>,
    names: Names<'a>,
    /// How many instances of each model this one has.
    instances: HashMap<&'a str, usize>,
    gates: HashMap<(usize, Vec<&'a str>, bool), Arc<Gate>>,
    cover: Option<Cover<'a>>,
}

/// A `.names` whose rows are being read.
struct Cover<'a> {
    inputs: Vec<Local>,
    output: &'a str,
    cubes: Vec<&'a str>,
    /// The output's value on the cubes.
    value: bool,
}

impl<'a> Parser<'a> {
    fn net(&mut self, name: &'a str) -> Local {
        let number = self.names.number(name);
        if number == self.module.nets.len() { self.module.net(name, name) } else { number }
    }

    fn statement(&mut self, word: &'a str, rest: &[&'a str]) -> Result<()> {
        if !word.starts_with('.') {
            return if self.state == State::InDontCares { Ok(()) } else { self.row(word, rest) };
        }
        self.end_cover();
        match (word, self.state) {
            (".model" | ".end", state) => {
                let done = std::mem::take(&mut self.module);
                self.modules.extend((state != State::Between).then_some(done));
                (self.names, self.instances) = Default::default();
                self.module.name = rest.first().copied().unwrap_or_default();
                self.state = if word == ".end" { State::Between } else { State::InModel };
            }
            (".exdc", _) | (_, State::InDontCares) => self.state = State::InDontCares,
            (_, State::Between) if !self.modules.is_empty() => {
                return Err(self.source.error(word, "expected `.model` after `.end`"));
            }
            _ => {
                self.state = State::InModel;
                self.directive(word, rest)?;
            }
        }
        Ok(())
    }

    fn directive(&mut self, word: &'a str, rest: &[&'a str]) -> Result<()> {
        match (word, rest) {
            (".inputs" | ".input", _) => self.ports(rest, Direction::In),
            (".outputs" | ".output", _) => self.ports(rest, Direction::Out),
            (".clock", _) => self.ports(rest, Direction::Clock),
            (".blackbox", _) => self.module.is_stub = true,
            (".names", [inputs @ .., output]) => {
                let inputs = inputs.iter().map(|name| self.net(name)).collect();
                self.cover = Some(Cover { inputs, output, cubes: Vec::new(), value: true });
            }
            (".latch", [next, value, settings @ ..]) => self.latch(next, value, settings)?,
            (".conn" | ".barbuf", [from, to]) => {
                let (input, output) = (self.net(from), self.net(to));
                self.module.drive(Body::Wire, &[input], output, to);
            }
            (".subckt" | ".gate", [of, pins @ ..]) => self.instance(of, pins)?,
            (".cname", [name, ..]) => match self.module.items.last_mut() {
                Some(Item::Instance(instance)) => instance.name = (*name).into(),
                Some(Item::Driver(_, instance)) => *instance = Some(name),
                _ => {}
            },
            (".param", _) => {
                if let Some(Item::Instance(instance)) = self.module.items.last_mut() {
                    instance.overrides =
                        Some(self.source.error(
                            word,
                            format!("the parameters of `{}` cannot be set", instance.of),
                        ));
                }
            }
            _ if ANNOTATIONS.contains(&word) => {}
            _ if DIRECTIVES.contains(&word) => {
                return Err(self
                    .source
                    .error(word, format!("this `{word}` lacks a name, or has too many")));
            }
            _ => {
                let error =
                    self.source.error(word, format!("the directive `{word}` cannot be read"));
                return Err(error.suggest(word, DIRECTIVES));
            }
        }
        Ok(())
    }

    fn ports(&mut self, names: &[&'a str], direction: Direction) {
        for &name in names {
            let bits = vec![self.net(name)];
            self.module.ports.push(Port { name, direction, bits, is_signed: false });
        }
    }

    fn instance(&mut self, of: &'a str, pins: &[&'a str]) -> Result<()> {
        let mut connections = Vec::new();
        for text in pins {
            let pair = text.split_once('=').filter(|(pin, net)| !pin.is_empty() && !net.is_empty());
            let (pin, net) = pair.ok_or_else(|| self.source.error(text, "expected `pin=net`"))?;
            connections.push(Connection {
                pin: Some(pin),
                bits: [self.net(net)].into(),
                is_constant: false,
                is_signed: false,
            });
        }
        let number = self.instances.entry(of).and_modify(|count| *count += 1).or_default();
        let name = format!("{of}_{number}").into();
        self.module.items.push(Item::Instance(Instance { of, name, connections, overrides: None }));
        Ok(())
    }

    fn latch(&mut self, next: &'a str, place: &'a str, settings: &[&'a str]) -> Result<()> {
        let (trigger, initial) = match *settings {
            [] => (None, "3"),
            [initial] => (None, initial),
            [kind, net] => (Some((kind, net)), "3"),
            [kind, net, initial] => (Some((kind, net)), initial),
            _ => return Err(self.source.error(settings[3], "a `.latch` has at most five fields")),
        };
        if !matches!(initial, "0" | "1" | "2" | "3") {
            return Err(self.source.error(initial, "the initial value of a latch is 0, 1, 2 or 3"));
        }
        let (next, held) = (self.net(next), self.net(place));
        let clock = match trigger {
            None | Some(("re" | "fe", "NIL")) => None,
            Some((kind @ ("re" | "fe"), name)) => {
                Some(Clock { net: self.net(name), rising: kind == "re", place: name })
            }
            Some((kind @ ("ah" | "al" | "as"), _)) => {
                let message = format!("`{place}` is a level-sensitive or asynchronous latch");
                return Err(self
                    .source
                    .error(kind, message)
                    .hint("only edge-triggered flip-flops can be modelled"));
            }
            Some((kind, _)) => {
                return Err(self.source.error(kind, "the type of a latch is re, fe, ah, al or as"));
            }
        };
        self.module.initial.push((held, initial == "1"));
        self.module.items.push(Item::Register(Register { held, next, idle: held, clock, place }));
        Ok(())
    }

    fn row(&mut self, first: &'a str, rest: &[&'a str]) -> Result<()> {
        let Some(cover) = &mut self.cover else {
            return Err(self.source.error(first, "expected a directive such as `.names`"));
        };
        let error = |problem: &str| {
            self.source.error(first, format!("a row of `{}` {problem}", cover.output))
        };
        let (cube, value) = match (cover.inputs.len(), rest) {
            (0, []) => ("", first),
            (width, [value]) if width == first.len() => (first, *value),
            (width, _) => {
                return Err(error(&format!(
                    "must have {} and then the output",
                    count(width, "input column")
                )));
            }
        };
        if !cube.bytes().all(|byte| b"01-".contains(&byte)) || !matches!(value, "0" | "1") {
            return Err(error("must have 0, 1 or - for each input, and 0 or 1 for the output"));
        }
        if !cover.cubes.is_empty() && cover.value != (value == "1") {
            return Err(error("gives another output value than the rows before it"));
        }
        cover.value = value == "1";
        cover.cubes.push(cube);
        Ok(())
    }

    fn end_cover(&mut self) {
        let Some(Cover { inputs, output, cubes, value }) = self.cover.take() else { return };
        let make = |(arity, cubes, value): &(usize, Vec<&str>, bool)| {
            Gate::recognized("names", Function::from_cover(*arity, cubes, *value))
        };
        let gate = self.gates.entry((inputs.len(), cubes, value)).or_insert_with_key(make);
        let body = Body::gate(gate, !inputs.is_empty() && !self.marks.cover(self.source, output));
        let net = self.net(output);
        self.module.drive(body, &inputs, net, output);
    }
}
