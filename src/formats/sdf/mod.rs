//! The Standard Delay Format (IEEE 1497): delays of cells and wires, and setup and hold times.

mod forms;

use std::{fmt, path::Path, sync::Arc};

use forms::{Form, Scanner};
use hashbrown::HashMap;

use super::text::{prefixed, unescaped};
use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
};

/// The seconds for a rising and for a falling edge, where the file gives them.
pub(crate) type ByEdge = [Option<f64>; 2];

/// The contents of an SDF file, for [`Timing::sdf`](crate::Timing::sdf). It is cheap to clone.
#[derive(Clone)]
pub struct Sdf(Arc<Entries>);

#[derive(Default)]
struct Entries {
    file: String,
    instances: HashMap<String, Annotation>,
    /// What holds for every instance of a type.
    types: HashMap<String, Annotation>,
    /// By the pin or the port at which they end.
    wires: HashMap<String, ByEdge>,
}

/// The times of one instance. Where conditions give several, the longest counts.
#[derive(Default)]
pub(crate) struct Annotation {
    /// From an input pin to an output pin. An empty name stands for any.
    pub paths: Vec<([String; 2], ByEdge)>,
    /// By the pin that is checked.
    pub setups: Vec<(String, ByEdge)>,
    pub holds: Vec<(String, ByEdge)>,
}

impl Sdf {
    /// Reads a file, gzipped or not. Of `min:typical:max` it takes the typical time, or else the longest.
    pub fn read(path: impl AsRef<Path>, budget: &Budget) -> Result<Self> {
        let source = super::read_text(path.as_ref(), budget)?;
        let mut scanner = Scanner::new(&source);
        let (bracket, keyword) = (scanner.token()?, scanner.token()?);
        if bracket != "(" || !keyword.eq_ignore_ascii_case("DELAYFILE") {
            return Err(source.error(bracket, "an SDF file starts with `(DELAYFILE`"));
        }
        let entries = Entries { file: source.name().into(), ..Entries::default() };
        let mut reader = Reader { source: &source, second: 1e-9, divider: '.', entries };
        while let Some(form) = scanner.form(0)? {
            budget.poll()?;
            reader.top(&form)?;
        }
        Ok(Self(Arc::new(reader.entries)))
    }

    pub(crate) fn file(&self) -> &str {
        &self.0.file
    }

    pub(crate) fn of_instance(&self, path: &str, cell: Option<&str>) -> Option<&Annotation> {
        self.0.instances.get(path).or_else(|| self.0.types.get(cell?))
    }

    /// The delay of the wire to `instance/pin`, or to a port.
    pub(crate) fn of_wire(&self, end: &str) -> Option<ByEdge> {
        self.0.wires.get(end).copied()
    }
}

impl fmt::Debug for Sdf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SDF {}", self.file())
    }
}

/// Makes each of `times` at least as long as the `other`.
pub(crate) fn lengthen(times: &mut ByEdge, other: ByEdge) {
    for (time, other) in times.iter_mut().zip(other) {
        *time = time.iter().copied().chain(other).reduce(f64::max);
    }
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    second: f64,
    divider: char,
    entries: Entries,
}

impl Reader<'_> {
    fn top(&mut self, form: &Form) -> Result<()> {
        let words = || Form::joined(form.rest());
        match &*form.keyword() {
            "DIVIDER" => self.divider = words().chars().next().unwrap_or('.'),
            "TIMESCALE" => {
                let unreadable = || self.source.error(form.text, "expected a time such as `1ns`");
                self.second = prefixed(&words(), "s").ok_or_else(unreadable)?;
            }
            "CELL" => self.cell(form)?,
            _ => {}
        }
        Ok(())
    }

    fn cell(&mut self, cell: &Form) -> Result<()> {
        let named = |keyword: &'static str| {
            cell.rest().iter().filter(move |form| form.keyword() == keyword).flat_map(Form::rest)
        };
        let parts: Vec<String> = named("INSTANCE").map(|part| self.name(part)).collect();
        let path = parts.join("/");
        let mut own = Annotation::default();
        for group in named("DELAY") {
            match &*group.keyword() {
                "ABSOLUTE" => {
                    group.rest().iter().try_for_each(|d| self.delay(d, &path, &mut own))?
                }
                "INCREMENT" => return Err(self.unread(group)),
                _ => {}
            }
        }
        named("TIMINGCHECK").try_for_each(|check| self.check(check, &mut own))?;
        let entry = match named("CELLTYPE").next().filter(|_| path == "*") {
            Some(name) => self.entries.types.entry(name.text.trim_matches('"').into()),
            None => self.entries.instances.entry(path),
        };
        // An instance may have several entries.
        let entry = entry.or_default();
        entry.paths.append(&mut own.paths);
        entry.setups.append(&mut own.setups);
        entry.holds.append(&mut own.holds);
        Ok(())
    }

    fn unread(&self, form: &Form) -> Error {
        let place = form.items.first().unwrap_or(form).text;
        self.source.error(place, format!("this `{}` cannot be read", form.keyword()))
    }

    fn delay(&mut self, form: &Form, path: &str, own: &mut Annotation) -> Result<()> {
        match (&*form.keyword(), form.rest()) {
            ("IOPATH", [from, to, times @ ..]) => {
                own.paths.push(([self.pin(from), self.pin(to)], self.by_edge(times)?));
            }
            ("DEVICE", rest) => {
                let pin = rest.first().filter(|first| !first.is_list());
                let times = self.by_edge(&rest[usize::from(pin.is_some())..])?;
                let pin = pin.map(|pin| self.pin(pin)).unwrap_or_default();
                own.paths.push(([String::new(), pin], times));
            }
            ("COND" | "CONDELSE", [.., last]) => self.delay(last, path, own)?,
            ("INTERCONNECT", [_, end, times @ ..]) | ("PORT", [end, times @ ..]) => {
                let (end, times) = (self.name(end), self.by_edge(times)?);
                let end = if path.is_empty() { end } else { format!("{path}/{end}") };
                lengthen(self.entries.wires.entry(end).or_default(), times);
            }
            _ => return Err(self.unread(form)),
        }
        Ok(())
    }

    fn check(&self, form: &Form, own: &mut Annotation) -> Result<()> {
        match (&*form.keyword(), form.rest()) {
            ("SETUP", [data, _, time, ..]) => own.setups.push(self.checked(data, time)?),
            ("HOLD", [data, _, time, ..]) => own.holds.push(self.checked(data, time)?),
            ("SETUPHOLD", [data, _, setup, hold, ..]) => {
                own.setups.push(self.checked(data, setup)?);
                own.holds.push(self.checked(data, hold)?);
            }
            ("SETUP" | "HOLD" | "SETUPHOLD", _) => return Err(self.unread(form)),
            _ => {}
        }
        Ok(())
    }

    /// The pin of a port, with a time for the edges that the port names.
    fn checked(&self, port: &Form, time: &Form) -> Result<(String, ByEdge)> {
        let edges = match (&*port.keyword(), port.items.last()) {
            ("COND", Some(inner)) => return self.checked(inner, time),
            ("POSEDGE" | "01", _) => [true, false],
            ("NEGEDGE" | "10", _) => [false, true],
            _ => [true; 2],
        };
        let time = self.time(time)?;
        Ok((self.pin(port), edges.map(|named| time.filter(|_| named))))
    }

    /// The name in a port such as `(COND ready (posedge D))`.
    fn pin(&self, port: &Form) -> String {
        port.items.last().map_or_else(|| self.name(port), |inner| self.pin(inner))
    }

    fn name(&self, word: &Form) -> String {
        unescaped(word.text, self.divider)
    }

    fn by_edge(&self, times: &[Form]) -> Result<ByEdge> {
        let times = times.iter().filter(|form| form.keyword() != "RETAIN").take(2);
        let times: Vec<_> = times.map(|form| self.time(form)).collect::<Result<_>>()?;
        Ok([times.first(), times.last()].map(|time| time.copied().flatten()))
    }

    fn time(&self, form: &Form) -> Result<Option<f64>> {
        // Limits on pulses may follow the delay, each in brackets of its own.
        let form = form.items.first().filter(|first| first.is_list()).unwrap_or(form);
        let text = Form::joined(&form.items);
        let chosen = match text.split(':').collect::<Vec<_>>()[..] {
            [only] if form.is_list() => Some(only),
            [least, typical, most] => {
                [typical, most, least].into_iter().find(|time| !time.is_empty()).or(Some(""))
            }
            _ => None,
        };
        match chosen.map(|text| (text, text.parse::<f64>())) {
            Some(("", _)) => Ok(None),
            Some((_, Ok(time))) if time.is_finite() => Ok(Some(time * self.second)),
            _ => Err(self.source.error(form.text, "expected a time such as `(0.1:0.2:0.3)`")),
        }
    }
}
