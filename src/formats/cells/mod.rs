//! The cells that a netlist uses without defining them: the user's, a Liberty library's, and Yosys's.

mod custom;
mod liberty;
mod template;
mod yosys;

use std::{rc::Rc, sync::Arc};

use custom::Custom;
use hashbrown::HashMap;
use template::Template;
use wildmatch::WildMatch;

use super::{LoadOptions, design::Flat};
use crate::{
    circuit::{Circuit, Kind, Net, Sites, Types},
    diag::{Result, Source, listed},
};

/// A pin of an instance that is connected.
pub(super) struct Pin<'a> {
    pub name: &'a str,
    pub net: Net,
    pub place: &'a str,
}

pub(super) enum CellType {
    Plain(Template),
    Custom(Custom),
}

pub(super) struct Library<'a> {
    options: &'a LoadOptions,
    /// The names of the user's cells, and whether each has been used.
    patterns: Vec<(WildMatch, bool)>,
    liberty: liberty::Cells<'a>,
    ready: HashMap<&'a str, Rc<CellType>>,
}

impl CellType {
    /// Adds the instance at `path`.
    pub fn build<'a>(
        &self,
        flat: &mut Flat<'a>,
        path: &str,
        pins: &[Pin<'a>],
        place: &'a str,
    ) -> Result<()> {
        match self {
            Self::Plain(template) => template.build(flat, path, pins, place),
            Self::Custom(custom) => custom.build(flat, path, pins, place),
        }
    }
}

impl<'a> Library<'a> {
    pub fn new(sources: &'a [Arc<Source>], options: &'a LoadOptions) -> Result<Self> {
        let patterns =
            options.cells.iter().map(|(name, _)| (WildMatch::new(name), false)).collect();
        Ok(Self {
            options,
            patterns,
            liberty: liberty::Cells::read(sources, &options.budget)?,
            ready: HashMap::new(),
        })
    }

    /// Whether one of the user's cells has this name.
    pub fn overrides(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    pub fn defines(&self, name: &str) -> bool {
        self.ready.contains_key(name)
            || self.overrides(name)
            || self.liberty.has(name)
            || yosys::find(name).is_some()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.liberty.names().chain(self.options.cells.iter().map(|(name, _)| &**name))
    }

    /// The user's circuit for this name.
    pub fn custom(&mut self, name: &str) -> Option<&'a Circuit> {
        let position = self.position(name)?;
        self.patterns[position].1 = true;
        Some(&self.options.cells[position].1)
    }

    /// A cell that it [`defines`](Self::defines). `pins` are those of an instance.
    pub fn cell(&mut self, name: &'a str, pins: &[Pin]) -> Result<Rc<CellType>> {
        if let Some(cell) = self.ready.get(name) {
            return Ok(Rc::clone(cell));
        }
        let known = self.liberty.find(name).or_else(|| yosys::find(name));
        let cell = Rc::new(match self.custom(name) {
            Some(circuit) => {
                let known = known.and_then(Result::ok);
                custom::cell(name, circuit, known.as_ref(), pins, &self.options.budget)?
            }
            None => CellType::Plain(
                known.unwrap_or_else(|| Err(template::refusal(name, "is not defined")))?,
            ),
        });
        self.ready.insert(name, Rc::clone(&cell));
        Ok(cell)
    }

    /// Puts each of the user's cells that no instance has used in the place of the gates of its type.
    pub fn replace_the_rest(self, mut circuit: Circuit) -> Result<Circuit> {
        let rest = self.options.cells.iter().zip(&self.patterns).filter(|(_, (_, used))| !used);
        let mut rest: Vec<_> = rest.map(|((name, cell), _)| (name, cell, Vec::new())).collect();
        if rest.is_empty() {
            return Ok(circuit);
        }
        let (netlist, mut unused) = (Arc::clone(&circuit.netlist), Vec::new());
        let types = Types::of(&netlist);
        for wire in netlist.wires_of(Kind::Gate) {
            let entry = |name: &Arc<str>| rest.iter().position(|(key, ..)| ***key == **name);
            if let Some((at, driver)) =
                types.names(wire).iter().find_map(entry).zip(types.drivers[wire.index()])
            {
                let (name, cell, _) = rest[at];
                custom::check_function(name, cell, &driver.gate.function, &self.options.budget)?;
                rest[at].2.push(netlist.name_of(wire).to_string());
            }
        }
        for (name, cell, sites) in rest {
            match sites.is_empty() {
                true => unused.push(name),
                false => circuit = circuit.replace(&Sites::Named(sites), &cell.as_cell())?,
            }
        }
        if !unused.is_empty() {
            self.options.budget.note(&format!(
                "`cells` defines {}, which the netlist does not use",
                listed(unused, 8)
            ));
        }
        Ok(circuit)
    }

    /// A full name outranks a pattern.
    fn position(&self, name: &str) -> Option<usize> {
        let full = self.options.cells.iter().position(|(key, _)| key == name);
        full.or_else(|| self.patterns.iter().position(|(pattern, _)| pattern.matches(name)))
    }
}

/// Whether a pin's name is one of those that power and ground go by.
pub(super) fn is_supply(pin: &str) -> bool {
    let pin = pin.to_ascii_uppercase();
    ["VDD", "VSS", "VCC", "GND", "VPWR", "VGND"].iter().any(|start| pin.starts_with(start))
        || ["VPB", "VNB", "VNW", "VPW", "VBP", "VBN"].contains(&&*pin)
}
