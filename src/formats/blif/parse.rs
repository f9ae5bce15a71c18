//! BLIF text to models.

use std::sync::Arc;

use crate::{
    budget::Budget,
    diag::{Error, Result, Source, count},
    formats::nets::{self, span_of},
};

/// Directives about delay, area and naming, which carry no logic.
const ANNOTATIONS: &[&str] = &[
    ".area",
    ".attr",
    ".clock_event",
    ".cname",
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
    ".param",
    ".wire",
    ".wire_load_slope",
];

const DIRECTIVES: [&str; 8] =
    [".model", ".inputs", ".outputs", ".names", ".latch", ".subckt", ".conn", ".end"];

#[derive(Default)]
pub(super) struct Model<'a> {
    pub name: &'a str,
    pub inputs: Vec<&'a str>,
    pub outputs: Vec<&'a str>,
    pub clocks: Vec<&'a str>,
    pub items: Vec<Item<'a>>,
    pub blackbox: bool,
}

pub(super) enum Item<'a> {
    Cover(Cover<'a>),
    Latch { next: &'a str, value: &'a str, clock: Option<Clock<'a>>, reset: bool },
    Instance { model: &'a str, pins: Vec<(&'a str, &'a str)> },
    Connection { from: &'a str, to: &'a str },
}

pub(super) struct Cover<'a> {
    pub inputs: Vec<&'a str>,
    pub output: &'a str,
    pub cubes: Vec<&'a str>,
    /// The output's value on the cubes.
    pub value: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Clock<'a> {
    pub net: &'a str,
    pub rising: bool,
}

pub(super) fn models<'a>(source: &'a Arc<Source>, budget: &Budget) -> Result<Vec<Model<'a>>> {
    let mut parser = Parser { source, models: Vec::new(), state: State::Between };
    let mut words = Vec::new();
    for (number, line) in nets::lines(source.text()).chain([""]).enumerate() {
        if number % 4096 == 0 {
            budget.poll()?;
        }
        words.extend(line.strip_suffix('\\').unwrap_or(line).split_ascii_whitespace());
        if !line.ends_with('\\') && !words.is_empty() {
            parser.statement(words[0], &words[1..])?;
            words.clear();
        }
    }
    Ok(parser.models)
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Between,
    InModel,
    InCover,
    /// In an `.exdc` section, which is no part of the circuit.
    InDontCares,
}

struct Parser<'a> {
    source: &'a Arc<Source>,
    models: Vec<Model<'a>>,
    state: State,
}

impl<'a> Parser<'a> {
    fn error(&self, text: &str, message: impl Into<String>) -> Error {
        Error::invalid(message).or_at(&span_of(self.source, text))
    }

    fn statement(&mut self, word: &'a str, rest: &[&'a str]) -> Result<()> {
        match (word, self.state) {
            (".model", _) => {
                self.models.push(Model {
                    name: rest.first().copied().unwrap_or_default(),
                    ..Model::default()
                });
                self.state = State::InModel;
            }
            (".end", _) => self.state = State::Between,
            (".exdc", _) | (_, State::InDontCares) => self.state = State::InDontCares,
            (_, State::InCover) if !word.starts_with('.') => self.row(word, rest)?,
            _ if !word.starts_with('.') => {
                return Err(self.error(word, "expected a directive such as `.names`"));
            }
            (_, State::Between) if !self.models.is_empty() => {
                return Err(self.error(word, "expected `.model` after `.end`"));
            }
            _ => self.directive(word, rest)?,
        }
        Ok(())
    }

    fn directive(&mut self, word: &'a str, rest: &[&'a str]) -> Result<()> {
        self.state = if word == ".names" { State::InCover } else { State::InModel };
        let mut model = self.models.pop().unwrap_or_default();
        match (word, rest) {
            (".inputs" | ".input", _) => model.inputs.extend(rest),
            (".outputs" | ".output", _) => model.outputs.extend(rest),
            (".clock", _) => model.clocks.extend(rest),
            (".blackbox", _) => model.blackbox = true,
            (".names", [inputs @ .., output]) => {
                let cover =
                    Cover { inputs: inputs.to_vec(), output, cubes: Vec::new(), value: true };
                model.items.push(Item::Cover(cover));
            }
            (".latch", [next, value, settings @ ..]) => {
                model.items.push(self.latch(next, value, settings)?)
            }
            (".conn" | ".barbuf", [from, to]) => model.items.push(Item::Connection { from, to }),
            (".subckt" | ".gate", [name, pins @ ..]) => {
                let pin = |text: &&'a str| {
                    let pair = text
                        .split_once('=')
                        .filter(|(pin, net)| !pin.is_empty() && !net.is_empty());
                    pair.ok_or_else(|| self.error(text, "expected `pin=net`"))
                };
                model.items.push(Item::Instance {
                    model: name,
                    pins: pins.iter().map(pin).collect::<Result<_>>()?,
                });
            }
            _ if ANNOTATIONS.contains(&word) => {}
            _ if DIRECTIVES.contains(&word) => {
                return Err(
                    self.error(word, format!("this `{word}` lacks a name, or has too many"))
                );
            }
            _ => {
                return Err(self
                    .error(word, format!("the directive `{word}` cannot be read"))
                    .suggest(word, DIRECTIVES));
            }
        }
        self.models.push(model);
        Ok(())
    }

    fn latch(&self, next: &'a str, value: &'a str, settings: &[&'a str]) -> Result<Item<'a>> {
        let (trigger, initial) = match *settings {
            [] => (None, "3"),
            [initial] => (None, initial),
            [kind, net] => (Some((kind, net)), "3"),
            [kind, net, initial] => (Some((kind, net)), initial),
            _ => return Err(self.error(settings[3], "a `.latch` has at most five fields")),
        };
        if !matches!(initial, "0" | "1" | "2" | "3") {
            return Err(self.error(initial, "the initial value of a latch is 0, 1, 2 or 3"));
        }
        let clock = match trigger {
            None | Some(("re" | "fe", "NIL")) => None,
            Some((kind @ ("re" | "fe"), net)) => Some(Clock { net, rising: kind == "re" }),
            Some((kind @ ("ah" | "al" | "as"), _)) => {
                let message = format!("`{value}` is a level-sensitive or asynchronous latch");
                return Err(self
                    .error(kind, message)
                    .hint("only edge-triggered flip-flops can be modelled"));
            }
            Some((kind, _)) => {
                return Err(self.error(kind, "the type of a latch is re, fe, ah, al or as"));
            }
        };
        Ok(Item::Latch { next, value, clock, reset: initial == "1" })
    }

    fn row(&mut self, first: &'a str, rest: &[&'a str]) -> Result<()> {
        let source = self.source;
        let Some(Item::Cover(cover)) =
            self.models.last_mut().and_then(|model| model.items.last_mut())
        else {
            return Ok(());
        };
        let error = |problem: String| {
            Error::invalid(format!("a row of `{}` {problem}", cover.output))
                .or_at(&span_of(source, first))
        };
        let (cube, value) = match (cover.inputs.len(), rest) {
            (0, []) => ("", first),
            (width, [value]) if width == first.len() => (first, *value),
            (width, _) => {
                return Err(error(format!(
                    "must have {} and then the output",
                    count(width, "input column")
                )));
            }
        };
        if !cube.bytes().all(|byte| b"01-".contains(&byte)) || !matches!(value, "0" | "1") {
            return Err(error(
                "must have 0, 1 or - for each input, and 0 or 1 for the output".into(),
            ));
        }
        if !cover.cubes.is_empty() && cover.value != (value == "1") {
            return Err(error("gives another output value than the rows before it".into()));
        }
        cover.value = value == "1";
        cover.cubes.push(cube);
        Ok(())
    }
}
