//! The cells of a layout, read from the nested sections of its file.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
};

pub(super) const CLOCKS: usize = 4;

pub(super) struct Layout<'a> {
    pub source: &'a Arc<Source>,
    pub cells: Vec<Cell<'a>>,
    /// For each input, the first cell with its label.
    pub ports: Vec<usize>,
}

pub(super) struct Cell<'a> {
    /// The line that opens it.
    line: &'a str,
    label: Option<&'a str>,
    /// In nanometres, as are the dots, which go round the cell.
    pub centre: [f64; 2],
    pub dots: [[f64; 2]; 4],
    pub layer: usize,
    pub clock: usize,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Normal,
    Output,
    /// It carries the input of this number.
    Input(usize),
    /// It has this polarization.
    Fixed(f64),
}

/// A `[TYPE:name]` … `[#TYPE:name]` of the file.
#[derive(Default)]
struct Section<'a> {
    line: &'a str,
    name: &'a str,
    fields: Vec<(&'a str, &'a str)>,
    inner: Vec<Self>,
}

impl<'a> Layout<'a> {
    pub fn parse(source: &'a Arc<Source>, budget: &Budget) -> Result<Self> {
        let file = Section::parse(source, budget)?;
        let version = file.all("VERSION").find_map(|version| version.get("qcadesigner_version"));
        if let Some(old) = version.filter(|version| version.starts_with(['0', '1'])) {
            return Err(source
                .error(old, "layouts of QCADesigner before version 2 cannot be read")
                .hint("open the file in QCADesigner 2 and save it again"));
        }
        let mut layout = Self { source, cells: Vec::new(), ports: Vec::new() };
        let layers = file.all("DESIGN").flat_map(|design| design.all("QCADLayer"));
        for (layer, section) in layers.filter(|layer| layer.get("type") == Some("1")).enumerate() {
            for cell in section.all("QCADCell") {
                layout.cells.push(cell.to_cell(source, layer)?);
            }
        }
        if !layout.cells.iter().any(|cell| cell.role == Role::Output) {
            return Err(Error::invalid(format!("`{}` has no output cell", source.name()))
                .hint("in QCADesigner, set the function of a cell to Output, and label it"));
        }
        layout.number_inputs(budget);
        Ok(layout)
    }

    /// A mistake in the layout, of which `problem` says what the cell does.
    pub fn error(&self, cell: usize, problem: &str) -> Error {
        let cell = &self.cells[cell];
        let label = cell.label.map(|label| format!(" (`{label}`)")).unwrap_or_default();
        self.source.error(cell.line, format!("the cell `{}`{label} {problem}", cell.place()))
    }

    /// Input cells with one label are one input, as their designer means them to be.
    fn number_inputs(&mut self, budget: &Budget) {
        let mut numbers = HashMap::new();
        for (index, cell) in self.cells.iter_mut().enumerate() {
            let name = cell.name();
            let Role::Input(port) = &mut cell.role else { continue };
            *port = *numbers.entry_ref(&name).or_insert(self.ports.len());
            if *port == self.ports.len() {
                self.ports.push(index);
            } else {
                let file = self.source.name();
                budget.note(&format!("in {file}, the input cells labelled {name} are one input"));
            }
        }
    }
}

impl Cell<'_> {
    /// Such as `x120_y220`, or `x120_y220_z2` two layers above the first.
    pub fn place(&self) -> String {
        let [x, y] = self.centre.map(|at| (at * 100.0).round() / 100.0 + 0.0);
        match self.layer {
            0 => format!("x{x}_y{y}"),
            layer => format!("x{x}_y{y}_z{layer}"),
        }
    }

    /// A key to sort by, so that nothing depends on the order of the file.
    pub fn rank(&self) -> (usize, [u64; 2]) {
        (self.layer, self.centre.map(f64::to_bits))
    }

    pub fn name(&self) -> String {
        self.label.map_or_else(|| self.place(), String::from)
    }

    /// Whether it follows its neighbours, under its clock.
    pub fn is_clocked(&self) -> bool {
        matches!(self.role, Role::Normal | Role::Output)
    }
}

impl<'a> Section<'a> {
    fn parse(source: &'a Arc<Source>, budget: &Budget) -> Result<Self> {
        const DEEPEST: usize = 32;
        let (mut open, mut current) = (Vec::new(), Self::default());
        for line in source.text().lines().map(str::trim) {
            let Some(tag) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
                let field = line.split_once('=');
                current.fields.extend(field.map(|(key, value)| (key.trim(), value.trim())));
                continue;
            };
            budget.poll()?;
            let name = tag.trim_start_matches('#').trim_start_matches("TYPE:");
            if !tag.starts_with('#') {
                if open.len() == DEEPEST {
                    let error = Error::limit(format!("sections may nest {DEEPEST} deep"));
                    return Err(error.or_at(&source.span(line)));
                }
                open.push(std::mem::replace(&mut current, Self { line, name, ..Self::default() }));
            } else if let Some(outer) = open.pop().filter(|_| current.name == name) {
                let closed = std::mem::replace(&mut current, outer);
                current.inner.push(closed);
            } else {
                return Err(source.error(line, "this closes a section that is not the open one"));
            }
        }
        match open.is_empty() {
            true => Ok(current),
            false => Err(source.error(current.line, "the file ends inside this section")),
        }
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.inner.iter().filter(move |section| section.name == name)
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.fields.iter().find(|field| field.0 == key).map(|field| field.1)
    }

    fn text(&self, source: &Arc<Source>, key: &str) -> Result<&'a str> {
        self.get(key).ok_or_else(|| source.error(self.line, format!("this lacks its `{key}`")))
    }

    /// QCADesigner writes a decimal comma in some languages.
    fn number(&self, source: &Arc<Source>, key: &str) -> Result<f64> {
        let text = self.text(source, key)?;
        let number = text.replace(',', ".").parse().ok().filter(|x: &f64| x.abs() < 1e12);
        number.ok_or_else(|| source.error(text, format!("`{key}` must be a number below 1e12")))
    }

    fn point(&self, source: &Arc<Source>) -> Result<[f64; 2]> {
        Ok([self.number(source, "x")?, self.number(source, "y")?])
    }

    fn to_cell(&self, source: &Arc<Source>, layer: usize) -> Result<Cell<'a>> {
        let dots: Vec<_> = self.all("CELL_DOT").collect();
        let (Some(body), &[a, b, c, d]) = (self.all("QCADDesignObject").next(), &dots[..]) else {
            return Err(source.error(self.line, "a cell must have a position and four dots"));
        };
        let role = match self.text(source, "cell_function")? {
            "QCAD_CELL_NORMAL" => Role::Normal,
            "QCAD_CELL_OUTPUT" => Role::Output,
            "QCAD_CELL_INPUT" => Role::Input(0),
            "QCAD_CELL_FIXED" => {
                let charge = |dot: &Self| dot.number(source, "charge");
                let (one, zero) = (charge(a)? + charge(c)?, charge(b)? + charge(d)?);
                Role::Fixed(if one == zero { 0.0 } else { (one - zero) / (one.abs() + zero.abs()) })
            }
            other => return Err(source.error(other, "no cell has this function")),
        };
        let clock = self.text(source, "cell_options.clock")?;
        let label = self.all("QCADLabel").find_map(|label| label.get("psz"));
        Ok(Cell {
            line: self.line,
            // That of a fixed cell only shows its polarization.
            label: label.filter(|label| !label.is_empty() && !matches!(role, Role::Fixed(_))),
            centre: body.point(source)?,
            dots: [a.point(source)?, b.point(source)?, c.point(source)?, d.point(source)?],
            layer,
            clock: (clock.parse().ok().filter(|&clock| clock < CLOCKS))
                .ok_or_else(|| source.error(clock, "the clocks are 0, 1, 2 and 3"))?,
            role,
        })
    }
}
