//! The `.bench` format of the ISCAS and ITC'99 benchmarks, with ABC's constants and look-up tables.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{
    Format, LoadOptions,
    cells::Library,
    text::{self, Marks, Names},
};
use crate::{
    circuit::{Builder, Circuit, Gate, Kind, Net, Origin, Primitive},
    diag::{Error, Result, Source, count},
    logic::{Function, Lit},
};

const PRIMITIVES: [(&str, Primitive); 10] = [
    ("AND", Primitive::And),
    ("NAND", Primitive::Nand),
    ("OR", Primitive::Or),
    ("NOR", Primitive::Nor),
    ("NOT", Primitive::Not),
    ("INV", Primitive::Not),
    ("BUF", Primitive::Buf),
    ("BUFF", Primitive::Buf),
    ("XOR", Primitive::Xor),
    ("XNOR", Primitive::Xnor),
];

const WIDEST_LUT: usize = 16;

pub(super) const FORMAT: Format =
    Format { extensions: &["bench"], recognize, read, hierarchical: false };

fn recognize(line: &str) -> bool {
    let word = line.split('(').next().unwrap_or_default().trim();
    word.eq_ignore_ascii_case("INPUT") || word.eq_ignore_ascii_case("OUTPUT")
}

fn read<'a>(
    source: &'a Arc<Source>,
    library: &mut Library<'a>,
    options: &LoadOptions,
) -> Result<Circuit> {
    /// A net seldom takes less of a file, so the table of names seldom has to grow.
    const BYTES_PER_NET: usize = 24;
    let builder = Builder::new(text::file_stem(source.name()));
    let names = Names::with_capacity(source.text().len() / BYTES_PER_NET);
    let (nets, outputs, gates, operands) = Default::default();
    let mut reader = Reader {
        source,
        library,
        marks: Marks::of(source),
        builder,
        names,
        nets,
        outputs,
        gates,
        operands,
    };
    let mut lines = text::lines(source.text()).filter(|line| !line.is_empty()).enumerate();
    while let Some((number, line)) = lines.next() {
        if number % 4096 == 0 {
            options.budget.poll()?;
        }
        reader.statement(line, &mut lines.by_ref().map(|(_, line)| line))?;
    }
    for name in std::mem::take(&mut reader.outputs) {
        let net = reader.net(name);
        reader.builder.output(name, net);
    }
    if reader.nets.is_empty() {
        return Err(Error::invalid(format!("`{}` holds no circuit", source.name())));
    }
    text::finish(reader.builder, source.name(), &options.budget)
}

struct Reader<'a, 'b> {
    source: &'a Arc<Source>,
    library: &'b mut Library<'a>,
    marks: Marks,
    builder: Builder,
    names: Names<'a>,
    /// By the numbers of their names.
    nets: Vec<Net>,
    outputs: Vec<&'a str>,
    /// By the text that names the gate, and its number of inputs.
    gates: HashMap<(&'a str, usize), Arc<Gate>>,
    operands: Vec<&'a str>,
}

impl<'a> Reader<'a, '_> {
    /// The net of this name, which is a slice of the source.
    fn net(&mut self, name: &'a str) -> Net {
        let number = self.names.number(name);
        if number == self.nets.len() {
            self.builder.at(self.source, self.source.range_of(name));
            self.nets.push(self.builder.net());
            self.builder.name(name, self.nets[number]);
        }
        self.nets[number]
    }

    /// The net of this name, which is about to be driven.
    fn target(&mut self, name: &'a str) -> Net {
        let net = self.net(name);
        self.builder.at(self.source, self.source.range_of(name));
        net
    }

    fn error(&self, text: &str, message: impl Into<String>) -> Error {
        self.source.error(text, message)
    }

    /// Reads the statement that starts with `line`, and runs on into `more` while its list is open.
    fn statement(&mut self, line: &'a str, more: &mut impl Iterator<Item = &'a str>) -> Result<()> {
        let (head, list) =
            line.split_once('(').map_or((line, None), |(head, list)| (head, Some(list)));
        self.operands.clear();
        if let Some(list) = list {
            self.list(line, list, more)?;
        }
        match head.split_once('=') {
            Some((target, kind)) => self.assignment(self.name(target)?, kind.trim()),
            None if head.trim().eq_ignore_ascii_case("INPUT") && !self.operands.is_empty() => {
                std::mem::take(&mut self.operands).into_iter().try_for_each(|name| {
                    let net = self.target(name);
                    self.builder.input(name, net)
                })
            }
            None if head.trim().eq_ignore_ascii_case("OUTPUT") && !self.operands.is_empty() => {
                self.outputs.append(&mut self.operands);
                Ok(())
            }
            None => {
                Err(self.error(line, "expected `INPUT(name)`, `OUTPUT(name)` or `name = GATE(…)`"))
            }
        }
    }

    fn list(
        &mut self,
        line: &str,
        mut rest: &'a str,
        more: &mut impl Iterator<Item = &'a str>,
    ) -> Result<()> {
        loop {
            let closed = rest.trim_end_matches([';', ' ']).strip_suffix(')');
            let items = closed.unwrap_or(rest).trim();
            let runs_on = closed.is_none() && (items.is_empty() || items.ends_with(','));
            let items = if runs_on { items.trim_end_matches(',') } else { items };
            if closed.is_none() && !runs_on {
                return Err(self.error(line, "expected `)` at the end of the line"));
            }
            if !items.is_empty() {
                for item in items.split(',') {
                    self.operands.push(self.name(item)?);
                }
            }
            if !runs_on {
                return Ok(());
            }
            rest = more.next().ok_or_else(|| self.error(line, "unexpected end of file"))?;
        }
    }

    fn name(&self, text: &'a str) -> Result<&'a str> {
        let name = text.trim_ascii();
        match name.is_empty() || name.bytes().any(|byte| byte.is_ascii_whitespace() || byte == b'=')
        {
            true => Err(self.error(text, "expected the name of one net")),
            false => Ok(name),
        }
    }

    fn assignment(&mut self, target: &'a str, kind: &'a str) -> Result<()> {
        let pins: smallvec::SmallVec<[Net; 4]> =
            (0..self.operands.len()).map(|at| self.net(self.operands[at])).collect();
        let net = self.target(target);
        let role = if self.marks.cover(self.source, target) { Kind::Wiring } else { Kind::Gate };
        if let Some(gate) = self.gates.get(&(kind, pins.len())) {
            return self.builder.cell(role, gate, &pins, &[net]);
        }
        let is = |word: &str| kind.eq_ignore_ascii_case(word);
        match pins[..] {
            [next] if is("DFF") => self.builder.flop(net, next, false),
            [] if is("vdd") || is("gnd") => {
                self.builder.wiring(&Gate::constant(is("vdd")), &[], &[net])
            }
            _ => match self.gate(kind, pins.len()) {
                Ok(gate) => {
                    self.gates.insert((kind, pins.len()), Arc::clone(&gate));
                    self.builder.cell(role, &gate, &pins, &[net])
                }
                Err(unknown) => {
                    let cell = self
                        .library
                        .custom(kind)
                        .filter(|cell| cell.shape().1 == 1)
                        .ok_or(unknown)?;
                    let origin =
                        Origin { path: target.into(), cell: Some(kind.into()), area: None };
                    let outputs = self.builder.instantiate_as(&cell.as_cell(), &origin, &pins)?;
                    self.builder.connect(outputs[0], net)
                }
            },
        }
    }

    fn gate(&self, kind: &str, arity: usize) -> Result<Arc<Gate>> {
        let upper = kind.to_ascii_uppercase();
        let wrong_arity =
            || self.error(kind, format!("`{kind}` cannot have {}", count(arity, "input")));
        if let Some(table) =
            upper.strip_prefix("LUT").and_then(|rest| rest.trim().strip_prefix("0X"))
        {
            let function = look_up_table(table, arity).ok_or_else(|| {
                self.error(kind, format!("this is no truth table for {}", count(arity, "input")))
            });
            return Ok(Gate::ideal("LUT", function?));
        }
        match PRIMITIVES.iter().find(|(name, _)| *name == upper) {
            Some((_, Primitive::Not | Primitive::Buf)) if arity != 1 => Err(wrong_arity()),
            Some(_) if arity == 0 => Err(wrong_arity()),
            Some(&(_, primitive)) => Ok(Gate::primitive(primitive, arity)),
            None if upper == "DFF" => Err(wrong_arity()),
            None => Err(self
                .error(kind, format!("unknown gate `{kind}`"))
                .suggest(kind, PRIMITIVES.iter().map(|(name, _)| *name).chain(["DFF"]))
                .hint(format!("define it in ptml: `load(path, cells: {{{kind}: …}})`"))),
        }
    }
}

/// From a hexadecimal truth table, in which the first pin is the least significant index bit.
fn look_up_table(hex: &str, arity: usize) -> Option<Function> {
    let digits: Vec<u32> =
        hex.chars().rev().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    let bit = |row: usize| digits.get(row / 4).is_some_and(|digit| digit >> (row % 4) & 1 == 1);
    let fits =
        arity <= WIDEST_LUT && !digits.is_empty() && !(1 << arity..4 * digits.len()).any(bit);
    fits.then(|| {
        Function::new(arity, |logic, pins| {
            let index: Vec<Lit> = pins.iter().rev().copied().collect();
            vec![logic.select(&index, (0..1 << arity).map(|row| Lit::constant(bit(row))).collect())]
        })
    })
}
