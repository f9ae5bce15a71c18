//! The `.bench` format of the ISCAS and ITC'99 benchmarks, with ABC's constants and look-up tables.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{
    LoadOptions,
    nets::{self, Nets, span_of},
};
use crate::{
    circuit::{Circuit, Gate, Net, Primitive},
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

pub(super) fn recognize(line: &str) -> bool {
    let word = line.split('(').next().unwrap_or_default().trim();
    word.eq_ignore_ascii_case("INPUT") || word.eq_ignore_ascii_case("OUTPUT")
}

pub(super) fn read(source: &Arc<Source>, options: &LoadOptions) -> Result<Circuit> {
    if options.top.is_some() {
        return Err(Error::invalid("a .bench file has no hierarchy to pick a `top` from"));
    }
    let nets = Nets::new(nets::file_stem(source), source);
    let mut reader = Reader { source, nets, gates: HashMap::new(), operands: Vec::new() };
    let mut lines = nets::lines(source.text()).filter(|line| !line.is_empty()).enumerate();
    while let Some((number, line)) = lines.next() {
        if number % 4096 == 0 {
            options.budget.poll()?;
        }
        reader.statement(line, &mut lines.by_ref().map(|(_, line)| line))?;
    }
    reader.nets.finish(&options.budget)
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    nets: Nets<'a>,
    /// By the text that names the gate, and its number of inputs.
    gates: HashMap<(&'a str, usize), Arc<Gate>>,
    operands: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn error(&self, text: &str, message: impl Into<String>) -> Error {
        Error::invalid(message).or_at(&span_of(self.source, text))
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
                self.operands.iter().try_for_each(|name| self.nets.input(name))
            }
            None if head.trim().eq_ignore_ascii_case("OUTPUT") && !self.operands.is_empty() => {
                self.operands.iter().for_each(|name| self.nets.output(name));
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
        let name = text.trim();
        match name.is_empty() || name.bytes().any(|byte| byte.is_ascii_whitespace() || byte == b'=')
        {
            true => Err(self.error(text, "expected the name of one net")),
            false => Ok(name),
        }
    }

    fn assignment(&mut self, target: &'a str, kind: &'a str) -> Result<()> {
        let pins: smallvec::SmallVec<[Net; 4]> =
            self.operands.iter().map(|name| self.nets.get(name)).collect();
        let net = self.nets.target(target);
        let is = |word: &str| kind.eq_ignore_ascii_case(word);
        match pins[..] {
            [next] if is("DFF") => self.nets.builder.flop(net, next, false),
            [] if is("vdd") || is("gnd") => {
                self.nets.builder.wiring(&Gate::constant(is("vdd")), &[], &[net])
            }
            _ => {
                if let Some(gate) = self.gates.get(&(kind, pins.len())) {
                    return self.nets.builder.gate(gate, &pins, &[net]);
                }
                let gate = self.gate(kind, pins.len())?;
                self.gates.insert((kind, pins.len()), Arc::clone(&gate));
                self.nets.builder.gate(&gate, &pins, &[net])
            }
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
                .suggest(kind, PRIMITIVES.iter().map(|(name, _)| *name).chain(["DFF"]))),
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
