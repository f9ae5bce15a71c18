//! Structural Verilog: instances, gate primitives, `assign`, and `always` blocks that are storage.

mod always;
mod assign;
mod declare;
mod expression;
mod instance;
mod tokens;
mod value;

use std::sync::Arc;

use declare::{DIRECTIONS, NET_TYPES, Signal};
use hashbrown::{HashMap, HashSet};
use instance::PRIMITIVES;
use tokens::{Kind, Token, Tokens};
use value::Value;

use super::{
    Format, LoadOptions,
    cells::Library,
    design::{self, Local, Module},
    text::Marks,
};
use crate::{
    budget::Budget,
    circuit::{Circuit, Gate, Primitive},
    diag::{Error, ErrorKind, Result, Source, listed},
    logic::Function,
};

pub(super) const FORMAT: Format = Format {
    extensions: &["v", "vg", "sv"],
    recognize: |line| ["module", "//", "/*", "(*", "`"].iter().any(|start| line.starts_with(start)),
    read,
    hierarchical: true,
};

const BEHAVIOURAL: [&str; 17] = [
    "function", "task", "generate", "genvar", "for", "if", "case", "integer", "real", "time",
    "event", "defparam", "typedef", "enum", "struct", "int", "import",
];
const TRI_STATE: [&str; 12] = [
    "bufif0", "bufif1", "notif0", "notif1", "tri0", "tri1", "triand", "trior", "wand", "wor",
    "pullup", "pulldown",
];
const SWITCHES: [&str; 13] = [
    "nmos", "pmos", "cmos", "rnmos", "rpmos", "rcmos", "tran", "rtran", "tranif0", "tranif1",
    "rtranif0", "rtranif1", "trireg",
];

fn read<'a>(
    source: &'a Arc<Source>,
    library: &mut Library<'a>,
    options: &LoadOptions,
) -> Result<Circuit> {
    let (gates, primitives, unknown, depth, module, signals, parameters, constants) =
        Default::default();
    let (tokens, marks) = (Tokens::new(source)?, Marks::of(source));
    let mut parser = Parser {
        tokens,
        marks,
        budget: options.budget.clone(),
        gates,
        primitives,
        unknown,
        depth,
        module,
        signals,
        parameters,
        constants,
    };
    let mut modules = Vec::new();
    while parser.tokens.next.kind != Kind::End {
        modules.push(parser.module()?);
    }
    let candidates = unused(&modules, library);
    let circuit =
        design::flatten(source, &modules, || top(&modules, &candidates), library, options)?;
    if let Some(place) = parser.unknown {
        options.budget.note(&format!(
            "{}:{}: the value x is taken as 0, here and elsewhere",
            source.name(),
            source.span(place).line()
        ));
    }
    Ok(circuit)
}

/// The modules with a body that nothing instantiates, and that are no models of cells.
fn unused(modules: &[Module], library: &Library) -> Vec<usize> {
    let used: HashSet<&str> =
        modules.iter().flat_map(Module::instances).map(|instance| instance.of).collect();
    let is_top = |module: &Module| {
        !module.is_stub && !used.contains(module.name) && !library.defines(module.name)
    };
    (0..modules.len()).filter(|&at| is_top(&modules[at])).collect()
}

fn top(modules: &[Module], candidates: &[usize]) -> Result<usize> {
    let names = || listed(candidates.iter().map(|&at| modules[at].name), 12);
    match candidates {
        [] => Ok(0),
        [only] => Ok(*only),
        _ => Err(match candidates.iter().find_map(|&at| modules[at].refusal.clone()) {
            Some(refusal) => refusal
                .hint(format!("if the design is another of {}, name it with `top:`", names())),
            None => Error::invalid(format!("the top module could be any of {}", names()))
                .hint("name it, as in `load(path, top: \"name\")`"),
        }),
    }
}

/// The error for a construct that needs synthesis.
fn beyond_netlist(source: &Arc<Source>, place: &str, what: &str) -> Error {
    source.error(place, format!("{what} is behavioural Verilog, but only netlists can be read")).hint(format!(
        "synthesise it: yosys -p 'read_verilog -sv \"{}\"; synth -flatten -auto-top; write_verilog -noattr netlist.v'",
        source.name()
    ))
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    marks: Marks,
    budget: Budget,
    gates: HashMap<Function, Arc<Gate>>,
    primitives: HashMap<(Primitive, usize), Arc<Gate>>,
    /// The first place at which an x is taken as 0.
    unknown: Option<&'a str>,
    depth: usize,
    /// The module being read, with its names and its nets for 0 and 1.
    module: Module<'a>,
    signals: HashMap<&'a str, Signal>,
    parameters: HashMap<&'a str, Value>,
    constants: [Option<Local>; 2],
}

impl<'a> Parser<'a> {
    fn beyond(&self, place: &str, what: &str) -> Error {
        beyond_netlist(self.tokens.source, place, what)
    }

    /// A module that cannot be read is an error only where it is used.
    fn module(&mut self) -> Result<Module<'a>> {
        let is_table = self.tokens.eat("primitive")?;
        if !is_table && !self.tokens.eat("macromodule")? {
            self.tokens.expect("module")?;
        }
        (self.signals, self.parameters, self.constants) = Default::default();
        self.module.name = self.tokens.name()?;
        let mut names = Vec::new();
        let body = self.header().and_then(|header| {
            names = header;
            while !self.tokens.at("endmodule") {
                self.budget.poll()?;
                self.item()?;
            }
            Ok(())
        });
        let ports = names.into_iter().map(|name| self.port(name)).collect::<Result<_>>();
        let refusal = match body.and(ports.map(|ports| self.module.ports = ports)) {
            Err(error)
                if error.kind() != ErrorKind::Invalid || self.tokens.next.kind == Kind::End =>
            {
                return Err(error);
            }
            Err(_) if is_table => Some(
                self.beyond(self.module.name, &format!("the primitive `{}`", self.module.name)),
            ),
            outcome => outcome.err(),
        };
        let ended = self.tokens.skip_past(if is_table { "endprimitive" } else { "endmodule" });
        ended.map_err(|error| refusal.clone().unwrap_or(error))?;
        if self.tokens.eat(":")? {
            self.tokens.name()?;
        }
        let is_stub =
            refusal.is_none() && self.module.items.is_empty() && self.module.initial.is_empty();
        Ok(Module { refusal, is_stub, ..std::mem::take(&mut self.module) })
    }

    fn item(&mut self) -> Result<()> {
        let Token { kind, text: word } = self.tokens.next;
        match kind {
            Kind::Escaped => return self.instances(),
            Kind::Word => {}
            _ if self.tokens.eat(";")? => return Ok(()),
            _ => return Err(self.tokens.expected("`endmodule`, a declaration or an instance")),
        }
        if let Some(&(_, primitive)) = PRIMITIVES.iter().find(|(name, _)| *name == word) {
            return self.primitives(primitive);
        }
        let refuse = |what: &str| {
            self.tokens.source.error(
                word,
                format!("`{word}` in `{}` is {what}, which cannot be modelled", self.module.name),
            )
        };
        match word {
            "assign" => {
                self.tokens.advance()?;
                self.skip_delay()?;
                self.list(|parser| {
                    let (place, targets) = (parser.tokens.next.text, parser.targets()?);
                    parser.tokens.expect("=")?;
                    let value = parser.expression()?;
                    parser.assign(&targets, &value, place)
                })
            }
            "always" | "always_ff" | "always_latch" | "always_comb" => {
                self.tokens.advance().and_then(|word| self.always(word))
            }
            "initial" => self.tokens.advance().and_then(|_| self.initial()),
            "parameter" | "localparam" => self.parameters(";"),
            "specify" => self.tokens.skip_past("endspecify"),
            "module" => Err(self.tokens.expected("`endmodule`")),
            _ if NET_TYPES.contains(&word) || DIRECTIONS.iter().any(|(name, _)| *name == word) => {
                self.declaration()
            }
            _ if BEHAVIOURAL.contains(&word) => Err(self.beyond(word, &format!("`{word}`"))),
            _ if TRI_STATE.contains(&word) => Err(refuse("tri-state or wired logic")),
            _ if SWITCHES.contains(&word) => {
                let name = self.module.name;
                Err(refuse("switch-level logic")
                    .hint(format!("define the module in ptml: `load(path, cells: {{{name}: …}})`")))
            }
            _ => self.instances(),
        }
    }

    /// Items with commas between them, and a semicolon after.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        item(self)?;
        while self.tokens.eat(",")? {
            item(self)?;
        }
        self.tokens.expect(";")
    }

    fn skip_delay(&mut self) -> Result<()> {
        if self.tokens.eat("#")? { self.tokens.skip_group() } else { Ok(()) }
    }
}
