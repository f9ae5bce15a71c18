//! Liberty cell libraries. A cell is worked out only when a netlist uses it.

mod function;
mod groups;
mod timing;

use std::{rc::Rc, sync::Arc};

use groups::Group;
use hashbrown::HashMap;

use super::template::{Flop, Template, refusal, tri_state};
use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
    logic::Lit,
};

/// The most inputs of a state table.
const WIDEST_TABLE: usize = 8;

/// Each with its file, and with the rest of its library.
pub(super) struct Cells<'a>(HashMap<&'a str, (&'a Arc<Source>, Rc<Group<'a>>, Group<'a>)>);

impl<'a> Cells<'a> {
    pub fn read(sources: &'a [Arc<Source>], budget: &Budget) -> Result<Self> {
        let mut cells = HashMap::new();
        let is_cell = |group: &mut Group| group.kind == "cell" && !group.names.is_empty();
        for source in sources {
            let mut found = 0;
            for mut library in groups::parse(source, budget)? {
                let own: Vec<Group> = library.groups.extract_if(.., is_cell).collect();
                let library = Rc::new(library);
                found += own.len();
                for cell in own {
                    cells.entry(cell.names[0]).or_insert((source, Rc::clone(&library), cell));
                }
            }
            if found == 0 {
                let message = format!("`{}` is no Liberty library with cells", source.name());
                return Err(Error::invalid(message));
            }
        }
        Ok(Self(cells))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().copied()
    }

    pub fn find(&self, name: &str) -> Option<Result<Template>> {
        let (source, library, group) = self.0.get(name)?;
        Some(Reader::template(source, name, group).map(|mut cell| {
            cell.datasheet = Some(Arc::new(timing::datasheet(source, library, group)));
            cell
        }))
    }
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    cell: Template,
    /// What its functions may name.
    names: Vec<(String, Lit)>,
}

impl<'a> Reader<'a> {
    fn template(source: &'a Arc<Source>, name: &str, group: &Group) -> Result<Template> {
        let pins = |wanted: &'static [&str]| {
            let pins = group
                .all("pin")
                .filter(|pin| wanted.contains(&pin.get("direction").unwrap_or("input")));
            pins.flat_map(|pin| pin.names.iter().map(move |&name| (name, pin)))
        };
        let mut cell = Template::new(name, pins(&["input"]).map(|(name, _)| name));
        cell.area = group.get("area").and_then(|area| area.parse().ok());
        cell.idle
            .extend(group.all("pg_pin").flat_map(|pin| &pin.names).map(|name| name.to_string()));
        let mut reader = Self { source, names: cell.inputs.clone(), cell };
        let storage: Vec<_> = group
            .groups
            .iter()
            .filter(|part| part.kind != "pin")
            .map(|part| reader.declare(part))
            .collect::<Result<_>>()?;
        for (name, pin) in pins(&["internal", "output"]) {
            reader
                .output(pin)
                .into_iter()
                .for_each(|value| reader.names.push((name.into(), value)));
        }
        storage.into_iter().flatten().try_for_each(|(group, flop)| reader.step(group, flop))?;
        for (name, pin) in pins(&["output", "inout"]) {
            let value = reader.output(pin);
            match pin.get("direction") == Some("inout") && pin.get("function").is_none() {
                true => reader.cell.idle.push(name.into()),
                false => reader.cell.outputs.push((name.into(), value)),
            }
        }
        Ok(reader.cell)
    }

    fn refuse(&self, place: &str, problem: &str) -> Error {
        refusal(&self.cell.name, problem).or_at(&self.source.span(place))
    }

    fn function(&mut self, group: &Group, attribute: &str) -> Result<Option<Lit>> {
        let build = |text| function::build(self.source, text, &self.names, &mut self.cell.logic);
        group.get(attribute).map(build).transpose()
    }

    fn output(&mut self, pin: &Group) -> Result<Lit> {
        if self.function(pin, "three_state")?.is_some_and(|floats| floats != Lit::FALSE) {
            return Err(tri_state(&self.cell.name));
        }
        for attribute in ["function", "state_function", "internal_node"] {
            if let Some(value) = self.function(pin, attribute)? {
                return Ok(value);
            }
        }
        Err(self
            .refuse(pin.kind, &format!("has no function for its pin `{}`", pin.names.join(", "))))
    }

    /// Makes the names of a group's state known. A flip-flop comes back, to be given its next state.
    fn declare<'b>(&mut self, group: &'b Group<'b>) -> Result<Option<(&'b Group<'b>, Flop)>> {
        match group.kind {
            "ff" if group.get("clocked_on_also").is_none() => {
                return self.flop(group).map(|flop| Some((group, flop)));
            }
            "latch" => self.latch(group)?,
            "statetable" => self.table(group).ok_or_else(|| {
                self.refuse(group.kind, "has a state table that is no plain latch")
            })?,
            "ff" => return Err(self.refuse(group.kind, "has a flip-flop with two clocks")),
            "bus" | "bundle" | "ff_bank" | "latch_bank" | "memory" => {
                return Err(self
                    .refuse(group.kind, &format!("has a `{}`, which cannot be read", group.kind)));
            }
            _ => {}
        }
        Ok(None)
    }

    fn name_state(&mut self, group: &Group, values: [Lit; 2]) {
        self.names.extend(group.names.iter().map(|name| name.to_string()).zip(values));
    }

    /// Its `next` says for now only how the asynchronous pins force it.
    fn flop(&mut self, group: &Group) -> Result<Flop> {
        let clear = self.function(group, "clear")?.unwrap_or(Lit::FALSE);
        let preset = self.function(group, "preset")?.unwrap_or(Lit::FALSE);
        let clock = self.function(group, "clocked_on")?;
        let logic = &mut self.cell.logic;
        let held = logic.input();
        let shown = [("clear_preset_var1", false), ("clear_preset_var2", true)].map(
            |(attribute, inverted)| {
                let (usual, cleared) = (held.invert_if(inverted), Lit::constant(inverted));
                let both = match group.get(attribute) {
                    Some(level @ ("L" | "H")) => Lit::constant(level == "H"),
                    Some("N") => usual,
                    Some("T") => !usual,
                    _ => cleared,
                };
                logic.select(&[clear, preset], vec![usual, !cleared, cleared, both])
            },
        );
        let forced = logic.or(clear, preset);
        self.name_state(group, shown);
        Ok(Flop { held, clock, next: shown[0], idle: shown[0], forced })
    }

    fn step(&mut self, group: &Group, mut flop: Flop) -> Result<()> {
        let next = self.function(group, "next_state")?.filter(|_| flop.clock.is_some());
        let next = next.ok_or_else(|| {
            self.refuse(group.kind, "has a flip-flop without `clocked_on` and `next_state`")
        })?;
        flop.next = self.cell.logic.mux(flop.forced, flop.idle, next);
        self.cell.flops.push(flop);
        Ok(())
    }

    fn latch(&mut self, group: &Group) -> Result<()> {
        let plain = group.get("clear").or(group.get("preset")).is_none();
        let pins =
            self.function(group, "data_in")?.zip(self.function(group, "enable")?).filter(|_| plain);
        let (data, open) =
            pins.ok_or_else(|| self.refuse(group.kind, "is a level-sensitive latch"))?;
        let held = self.cell.logic.input();
        self.cell.latches.push([held, data, open]);
        self.name_state(group, [held, !held]);
        Ok(())
    }

    /// A state table of levels, in which one pin says whether its one node holds: a clock gate's latch.
    fn table(&mut self, group: &Group) -> Option<()> {
        let [inputs, node] = group.names[..] else { return None };
        let pin = |name| self.names.iter().find(|(known, _)| known == name).map(|&(_, pin)| pin);
        let pins: Vec<Lit> = inputs
            .split_whitespace()
            .map(pin)
            .collect::<Option<_>>()
            .filter(|pins: &Vec<_>| pins.len() <= WIDEST_TABLE)?;
        let table = group.get("table")?.replace(['\\', ':'], " ");
        let rows: Vec<Vec<&str>> =
            table.split(',').map(|row| row.split_whitespace().collect()).collect();
        let next = |levels: usize| {
            let level =
                |at: usize| if levels >> (pins.len() - 1 - at) & 1 == 1 { "H" } else { "L" };
            let row = rows.iter().find(|row| {
                row.iter().zip(0..pins.len()).all(|(&cell, at)| cell == "-" || cell == level(at))
            })?;
            match row.get(pins.len()..)? {
                ["-", "N"] => Some(None),
                ["-", level @ ("L" | "H")] => Some(Some(*level == "H")),
                _ => None,
            }
        };
        let nexts: Vec<Option<bool>> = (0..1 << pins.len()).map(next).collect::<Option<_>>()?;
        let holds_at = |&(bit, level): &(usize, usize)| {
            (0..nexts.len()).all(|row| nexts[row].is_none() == (row >> bit & 1 == level))
        };
        let (bit, level) = (0..pins.len()).flat_map(|bit| [(bit, 0), (bit, 1)]).find(holds_at)?;
        let data = (0..nexts.len())
            .map(|row| Lit::constant(nexts[row].or(nexts[row ^ 1 << bit]) == Some(true)));
        let (data, held) = (self.cell.logic.select(&pins, data.collect()), self.cell.logic.input());
        self.cell.latches.push([held, data, pins[pins.len() - 1 - bit].invert_if(level == 1)]);
        self.names.push((node.trim().into(), held));
        Some(())
    }
}
