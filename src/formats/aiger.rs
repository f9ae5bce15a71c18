//! AND-inverter graphs in the AIGER format, ASCII and binary, up to version 1.9.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Format, text};
use crate::{
    budget::Budget,
    circuit::{Builder, Circuit, Gate, Net, Primitive},
    diag::{Error, Result, Source, Span},
};

/// How a binary file starts.
pub(super) const BINARY: &[u8] = b"aig ";

pub(super) const FORMAT: Format = Format {
    extensions: &["aig", "aag"],
    recognize: |line| line.starts_with("aag "),
    read: |source, _, options| parse(source.name(), source.text().as_bytes(), &options.budget),
    hierarchical: false,
};

pub(super) fn parse(file: &str, bytes: &[u8], budget: &Budget) -> Result<Circuit> {
    let mut scanner = Scanner { file, bytes, at: 0, line: 0, largest: usize::MAX };
    let graph = scanner.graph(budget)?;
    graph.build(file, budget)
}

/// A literal is twice its variable, and 1 more if it is inverted.
#[derive(Default)]
struct Graph {
    variables: usize,
    inputs: Vec<usize>,
    /// Each with its next value and its start.
    latches: Vec<[usize; 3]>,
    /// The outputs, and then the bad states.
    outputs: Vec<usize>,
    bad_from: usize,
    ands: Vec<[usize; 3]>,
    /// By the letter and the position of what they name.
    symbols: HashMap<(char, usize), String>,
}

struct Scanner<'a> {
    file: &'a str,
    bytes: &'a [u8],
    at: usize,
    /// Where the last line that was read starts.
    line: usize,
    /// The largest literal that the header allows.
    largest: usize,
}

impl<'a> Scanner<'a> {
    /// A mistake in the last line. The binary part has no lines to show.
    fn error(&self, message: &str) -> Error {
        match std::str::from_utf8(&self.bytes[..self.at]).ok().filter(|_| self.line < self.at) {
            Some(text) => {
                let end = text.trim_end().len().max(self.line);
                Error::invalid(message)
                    .or_at(&Span::new(&Source::new(self.file, text), self.line..end))
            }
            None => Error::invalid(format!("in `{}`, at byte {}: {message}", self.file, self.at)),
        }
    }

    fn line(&mut self) -> Option<&'a [u8]> {
        let line = self.bytes[self.at..].split_inclusive(|&byte| byte == b'\n').next()?;
        (self.line, self.at) = (self.at, self.at + line.len());
        Some(line.trim_ascii())
    }

    /// A line of at least `least` numbers; those that are left out are 0.
    fn numbers<const N: usize>(&mut self, least: usize, what: &str) -> Result<[usize; N]> {
        let line = self
            .line()
            .ok_or_else(|| self.error(&format!("unexpected end of file; {what} should follow")))?;
        let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let mut numbers = [0; N];
        for (at, number) in numbers.iter_mut().enumerate() {
            let word = words.next().or((at >= least).then_some(b"0"));
            *number = word
                .and_then(|word| std::str::from_utf8(word).ok()?.parse().ok())
                .ok_or_else(|| self.error(&format!("expected {what}")))?;
            if *number > self.largest {
                return Err(self.error(&format!(
                    "the literal {number} is past the largest variable of the header"
                )));
            }
        }
        words
            .next()
            .map_or(Ok(numbers), |_| Err(self.error(&format!("expected {what}, and no more"))))
    }

    fn variable(&self, literal: usize) -> Result<usize> {
        let plain = literal > 1 && literal.is_multiple_of(2);
        plain
            .then_some(literal)
            .ok_or_else(|| self.error("only an even literal above 0 can be defined"))
    }

    /// A literal of the binary part, as its distance below `from`.
    fn below(&mut self, from: usize) -> Result<usize> {
        self.line = usize::MAX;
        let mut distance = 0;
        for shift in (0..35).step_by(7) {
            let byte = *self
                .bytes
                .get(self.at)
                .ok_or_else(|| self.error("unexpected end of file among the ANDs"))?;
            self.at += 1;
            distance |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        from.checked_sub(distance)
            .ok_or_else(|| self.error("an AND is damaged; was the file copied as text?"))
    }

    fn graph(&mut self, budget: &Budget) -> Result<Graph> {
        let binary = self.bytes.starts_with(BINARY);
        if !binary && !self.bytes.starts_with(b"aag") {
            self.line();
            return Err(self.error("an AIGER file starts with `aig` or `aag`"));
        }
        self.at = 3;
        let [variables, inputs, latches, outputs, ands, bad, constraints, justice, fairness] =
            self.numbers(5, "the counts M, I, L, O and A")?;
        Builder::check_room(variables.max(inputs).max(latches).max(ands) as f64, budget)?;
        if inputs + latches + ands > variables {
            return Err(self.error("the header has more inputs, latches and ANDs than variables"));
        }
        self.largest = 2 * variables + 1;
        let mut graph = Graph { variables, bad_from: outputs, ..Graph::default() };
        for at in 1..=inputs {
            let [literal] = if binary { [2 * at] } else { self.numbers(1, "an input")? };
            graph.inputs.push(self.variable(literal)?);
        }
        for at in 1..=latches {
            let [own, next, start] = match binary {
                true => self
                    .numbers(1, "a latch")
                    .map(|[next, start]| [2 * (inputs + at), next, start])?,
                false => self.numbers(2, "a latch")?,
            };
            if start > 1 && start != own {
                return Err(self.error("a latch starts at 0, at 1, or at its own literal"));
            }
            graph.latches.push([self.variable(own)?, next, start]);
        }
        for _ in 0..outputs.saturating_add(bad) {
            graph.outputs.extend(self.numbers::<1>(1, "an output")?);
        }
        self.skip_properties([constraints, justice, fairness], budget)?;
        for at in 1..=ands {
            let own = 2 * (inputs + latches + at);
            let [own, left, right] = match binary {
                true => self.below(own).and_then(|left| Ok([own, left, self.below(left)?]))?,
                false => self.numbers(3, "an AND")?,
            };
            graph.ands.push([self.variable(own)?, left, right]);
        }
        graph.symbols = self.symbols()?;
        Ok(graph)
    }

    fn skip_properties(
        &mut self,
        [constraints, justice, fairness]: [usize; 3],
        budget: &Budget,
    ) -> Result<()> {
        let largest = std::mem::replace(&mut self.largest, usize::MAX);
        let mut total = |lines: usize| {
            (0..lines).try_fold(0usize, |sum, _| {
                self.numbers(1, "a property").map(|[number]| sum.saturating_add(number))
            })
        };
        total(constraints)?;
        let literals = total(justice)?;
        total(literals.saturating_add(fairness))?;
        self.largest = largest;
        if constraints | justice | fairness != 0 {
            budget.note(&format!(
                "the constraints and liveness properties of {} are left out",
                self.file
            ));
        }
        Ok(())
    }

    fn symbols(&mut self) -> Result<HashMap<(char, usize), String>> {
        let mut symbols = HashMap::new();
        // Some writers go on with their comment, or with more data, right after its `c`.
        let is_comment =
            |line: &[u8]| line.starts_with(b"c") && !line.get(1).is_some_and(u8::is_ascii_digit);
        while let Some(line) = self.line().filter(|line| !is_comment(line)) {
            let line = String::from_utf8_lossy(line);
            let entry = line.split_once(' ').and_then(|(key, name)| {
                let letter = key.chars().next().filter(|letter| "ilobcjf".contains(*letter))?;
                Some(((letter, key[1..].parse().ok()?), name.trim().to_owned()))
            });
            if entry.is_none() && !line.is_empty() {
                return Err(self.error(
                    "expected a symbol or the comments; do the counts of the header hold?",
                ));
            }
            symbols.extend(entry);
        }
        Ok(symbols)
    }
}

impl Graph {
    fn name(&self, letter: char, position: usize) -> String {
        self.symbols
            .get(&(letter, position))
            .cloned()
            .unwrap_or_else(|| format!("{letter}{position}"))
    }

    fn build(&self, file: &str, budget: &Budget) -> Result<Circuit> {
        let mut builder = Builder::new(text::file_stem(file));
        let mut nets = vec![None; self.variables + 1];
        let mut plain = |builder: &mut Builder, literal: usize| -> Result<Net> {
            if let Some(net) = nets[literal / 2] {
                return Ok(net);
            }
            let net = if literal < 2 { builder.constant(false)? } else { builder.net() };
            builder.name_inner(format!("n{}", literal / 2), net);
            Ok(*nets[literal / 2].insert(net))
        };
        for (position, &literal) in self.inputs.iter().enumerate() {
            let net = plain(&mut builder, literal)?;
            builder.input(self.name('i', position), net)?;
        }
        let ands: Vec<Arc<Gate>> =
            (0..4).map(|signs| Gate::and([signs & 1 == 1, signs > 1], false)).collect();
        for chunk in self.ands.chunks(4096) {
            budget.poll()?;
            for &[own, left, right] in chunk {
                let pins = [plain(&mut builder, left)?, plain(&mut builder, right)?];
                let net = plain(&mut builder, own)?;
                builder.gate(&ands[left % 2 + right % 2 * 2], &pins, &[net])?;
            }
        }
        let not = Gate::primitive(Primitive::Not, 1);
        let mut signed = |builder: &mut Builder, literal: usize| -> Result<Net> {
            let net = plain(builder, literal)?;
            if literal.is_multiple_of(2) {
                return Ok(net);
            }
            let inverse = builder.net();
            builder.name_inner(format!("not_n{}", literal / 2), inverse);
            builder.wiring(&not, &[net], &[inverse]).map(|()| inverse)
        };
        for (position, &[own, next, start]) in self.latches.iter().enumerate() {
            let (held, next) = (signed(&mut builder, own)?, signed(&mut builder, next)?);
            builder.name(self.name('l', position), held);
            builder.flop(held, next, start == 1)?;
        }
        for (position, &literal) in self.outputs.iter().enumerate() {
            let name = position
                .checked_sub(self.bad_from)
                .map_or_else(|| self.name('o', position), |bad| self.name('b', bad));
            let net = signed(&mut builder, literal)?;
            builder.output(name, net);
        }
        text::finish(builder, file, budget).map_err(|error| {
            error.hint(format!("in `{file}`, `nK` is the variable whose literal is 2K"))
        })
    }
}
