//! State machines in the KISS2 format.

use std::sync::Arc;

use hashbrown::HashMap;
use indexmap::IndexSet;

use super::{Format, LoadOptions, cells::Library, text};
use crate::{
    budget::Budget,
    circuit::{Builder, Circuit, Encoding, Machine, Transition},
    diag::{Error, Result, Source, count},
    logic::Function,
};

pub(super) const FORMAT: Format = Format {
    extensions: &["kiss2", "kiss"],
    recognize: |line| {
        matches!(line.split_whitespace().next(), Some(".i" | ".o" | ".start_kiss" | ".model"))
    },
    read,
    hierarchical: false,
};

/// Where a state is wanted, these stand for any.
const ANY_STATE: [&str; 3] = ["*", "-", "ANY"];

#[derive(Default)]
struct Table<'a> {
    /// The numbers after `.i`, `.o` and `.p`.
    counts: HashMap<&'a str, usize>,
    /// The names after `.ilb` and `.ob`.
    labels: HashMap<&'a str, Vec<&'a str>>,
    reset: Option<&'a str>,
    codes: HashMap<&'a str, &'a str>,
    /// Inputs, present state, next state, outputs.
    rows: Vec<[&'a str; 4]>,
}

fn read<'a>(
    source: &'a Arc<Source>,
    _: &mut Library<'a>,
    options: &LoadOptions,
) -> Result<Circuit> {
    let mut table = Table::default();
    for line in text::lines(source.text()).filter(|line| !line.is_empty()) {
        options.budget.poll()?;
        table.line(source, line, &options.budget)?;
    }
    if let Some(promised) = table.counts.get(".p").filter(|&&promised| promised > table.rows.len())
    {
        let (file, rows) = (source.name(), count(table.rows.len(), "row"));
        return Err(Error::invalid(format!(
            "unexpected end of `{file}`, after {rows} of {promised}"
        )));
    }
    table.check_overlaps(source, options)?;
    table.machine(source, &options.budget)?.to_circuit()
}

impl<'a> Table<'a> {
    fn width(&self, directive: &str) -> usize {
        self.counts.get(directive).copied().unwrap_or(0)
    }

    fn line(&mut self, source: &Arc<Source>, line: &'a str, budget: &Budget) -> Result<()> {
        let mut words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            [key @ (".i" | ".o" | ".p" | ".s"), number] => {
                let number =
                    number.parse().map_err(|_| source.error(number, "expected a count"))?;
                Builder::check_room(number as f64, budget)?;
                if self.counts.insert(key, number).is_some() {
                    return Err(source.error(key, format!("`{key}` is given twice")));
                }
            }
            [key @ (".ilb" | ".ob"), ref names @ ..] => {
                self.labels.entry(key).or_default().extend(names)
            }
            [".r", state] => self.reset = Some(state),
            [".code", state, code] => _ = self.codes.insert(state, code),
            [".e" | ".end" | ".start_kiss" | ".end_kiss" | ".type" | ".model", ..] => {}
            [other, ..] if other.starts_with('.') => {
                return Err(source.error(other, format!("this `{other}` cannot be read")));
            }
            _ => {
                let (inputs, outputs) = (self.width(".i"), self.width(".o"));
                words.splice(..0, (inputs == 0).then_some(""));
                words.extend((outputs == 0).then_some(""));
                let is_cube = |word: &str, width| {
                    word.len() == width && word.bytes().all(|byte| b"01-".contains(&byte))
                };
                let row = <[&str; 4]>::try_from(words)
                    .ok()
                    .filter(|row| is_cube(row[0], inputs) && is_cube(row[3], outputs));
                let (inputs, outputs) = (count(inputs, "input"), count(outputs, "output"));
                let wrong = || {
                    source.error(line, format!("a row must have {inputs}, two states and {outputs}, as `.i` and `.o` say"))
                };
                self.rows.push(row.ok_or_else(wrong)?);
            }
        }
        Ok(())
    }

    /// Notes the first two rows that apply at once and disagree.
    fn check_overlaps(&self, source: &Arc<Source>, options: &LoadOptions) -> Result<()> {
        let clash = |a: &str, b: &str| {
            a.bytes().zip(b.bytes()).any(|pair| matches!(pair, (b'0', b'1') | (b'1', b'0')))
        };
        let differ =
            |a: &str, b: &str| a != b && !ANY_STATE.contains(&a) && !ANY_STATE.contains(&b);
        let mut by_state = HashMap::<&str, Vec<&[&str; 4]>>::new();
        for row in &self.rows {
            options.budget.poll()?;
            let earlier = by_state.entry(row[1]).or_default();
            let conflicts = |other: &&&[&str; 4]| {
                !clash(row[0], other[0]) && (differ(row[2], other[2]) || clash(row[3], other[3]))
            };
            if let Some(other) = earlier.iter().rev().take(1000).find(conflicts) {
                let [first, second] = [other, row].map(|row| source.span(row[1]).line());
                options.budget.note(&format!("in {}, lines {first} and {second} overlap and disagree; the earlier row counts", source.name()));
                break;
            }
            earlier.push(row);
        }
        Ok(())
    }

    fn machine(&self, source: &Arc<Source>, budget: &Budget) -> Result<Machine> {
        let named = self.rows.iter().map(|row| row[1]).chain(self.rows.iter().map(|row| row[2]));
        let mut states: IndexSet<&str> = named.filter(|state| !ANY_STATE.contains(state)).collect();
        if let Some(reset) = self.reset {
            let missing = || {
                source
                    .error(reset, format!("no row names the state `{reset}`"))
                    .suggest(reset, states.iter().copied())
            };
            states.move_index(states.get_index_of(reset).ok_or_else(missing)?, 0);
        }
        let mut codes = Encoding::Binary.codes(states.len());
        for (state, code) in states.iter().zip(&mut codes).filter(|_| !self.codes.is_empty()) {
            let given =
                self.codes.get(state).filter(|bits| bits.bytes().all(|bit| b"01".contains(&bit)));
            let given = given.ok_or_else(|| {
                source.error(state, format!("`{state}` has no `.code` of 0s and 1s"))
            })?;
            *code = given.bytes().map(|bit| bit == b'1').collect();
        }
        let mut transitions = Vec::new();
        for &[inputs, from, to, outputs] in &self.rows {
            let with = |symbol: char| outputs.match_indices(symbol).map(|(at, _)| at).collect();
            let from = states.get_index_of(from).map_or(0..states.len(), |state| state..state + 1);
            Builder::check_room((transitions.len() + from.len()) as f64, budget)?;
            transitions.extend(from.map(|from| Transition {
                from,
                to: states.get_index_of(to),
                guard: Function::from_cover(inputs.len(), &[inputs], true),
                emit: with('1'),
                open: with('-'),
            }));
        }
        let names = |key: &str, stem: &str, width: usize| match self.labels.get(key) {
            Some(labels) if labels.len() == width => {
                Ok(labels.iter().map(|name| name.to_string()).collect())
            }
            Some(labels) if !labels.is_empty() => {
                let message = format!("`{key}` has {}, for {width}", count(labels.len(), "name"));
                Err(source.error(labels[0], message))
            }
            _ => Ok((0..width).map(|at| format!("{stem}[{at}]")).collect()),
        };
        Ok(Machine {
            name: text::file_stem(source.name()).into(),
            inputs: names(".ilb", "in", self.width(".i"))?,
            outputs: names(".ob", "out", self.width(".o"))?,
            states: states.into_iter().map(Arc::from).zip(codes).collect(),
            transitions,
        })
    }
}
