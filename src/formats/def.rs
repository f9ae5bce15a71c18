//! The Design Exchange Format: where cells and ports are placed. Routes are passed over.

use std::{fmt, path::Path, sync::Arc};

use indexmap::IndexMap;

use super::text::unescaped;
use crate::{
    budget::Budget,
    diag::{Error, Result, Source, count},
};

/// In the units of the file.
pub(crate) type Point = [i64; 2];

/// The contents of a DEF file, for [`Timing::placement`](crate::Timing::placement). It is cheap to clone.
#[derive(Clone)]
pub struct Placement(Arc<Layout>);

#[derive(Clone)]
struct Layout {
    source: Arc<Source>,
    /// The length of a unit, in metres.
    unit: f64,
    components: IndexMap<String, Point>,
    ports: IndexMap<String, Point>,
}

impl Placement {
    /// Reads a file, gzipped or not.
    pub fn read(path: impl AsRef<Path>, budget: &Budget) -> Result<Self> {
        let source = Source::read(path.as_ref())?;
        let (components, ports) = Default::default();
        let mut layout = Layout { source: Arc::clone(&source), unit: 0.0, components, ports };
        let (mut section, mut divider, mut statement) = ("", '/', Vec::new());
        for word in words(source.text()) {
            match (word, &statement[..]) {
                (_, ["END"]) => section = "",
                (";", ["UNITS", .., number]) => {
                    layout.unit = 1e-6 / layout.whole(number)?.max(1) as f64;
                }
                (";", ["DIVIDERCHAR", sign]) => divider = sign.chars().nth(1).unwrap_or('/'),
                (";", [title @ ("COMPONENTS" | "PINS"), _]) => section = title,
                (";", ["-", name, rest @ ..]) if !section.is_empty() => {
                    budget.poll()?;
                    layout.place(section, unescaped(name, divider), rest)?;
                }
                (";", _) => {}
                _ => {
                    statement.push(word);
                    continue;
                }
            }
            statement.clear();
        }
        let refuse = |problem: &str| Error::invalid(format!("`{}` {problem}", source.name()));
        if !section.is_empty() {
            return Err(source.error(section, format!("the file ends within its `{section}`")));
        } else if layout.components.is_empty() {
            return Err(refuse("is no DEF file with placed components"));
        } else if layout.unit == 0.0 {
            return Err(refuse("does not give its `UNITS DISTANCE MICRONS`"));
        }
        Ok(Self(Arc::new(layout)))
    }

    pub(crate) fn file(&self) -> &str {
        self.0.source.name()
    }

    pub(crate) fn of_component(&self, path: &str) -> Option<Point> {
        self.0.components.get(path).copied()
    }

    pub(crate) fn of_port(&self, name: &str) -> Option<Point> {
        self.0.ports.get(name).copied()
    }

    /// The metres from one point to another, along the axes.
    pub(crate) fn distance(&self, a: Point, b: Point) -> f64 {
        ((a[0] - b[0]).abs() + (a[1] - b[1]).abs()) as f64 * self.0.unit
    }
}

impl Layout {
    fn whole(&self, word: &str) -> Result<i64> {
        // Some tools write coordinates with a decimal point.
        let number = word.parse().ok().filter(|number: &f64| number.abs() < 1e15);
        Ok(number.ok_or_else(|| self.source.error(word, "expected a whole number"))?.round() as i64)
    }

    fn place(&mut self, section: &str, name: String, words: &[&str]) -> Result<()> {
        let is_placing = |pair: &[&str]| matches!(pair, ["+", "PLACED" | "FIXED" | "COVER"]);
        let Some(at) = words.windows(2).position(is_placing) else { return Ok(()) };
        let ["(", x, y, ")", ..] = words[at + 2..] else {
            return Err(self.source.error(words[at + 1], "expected a point such as `( 100 200 )`"));
        };
        let point = [self.whole(x)?, self.whole(y)?];
        if section == "PINS" { &mut self.ports } else { &mut self.components }.insert(name, point);
        Ok(())
    }
}

/// The words outside comments. A `;` at the end of one is a word of its own.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let of_line =
        |line| str::split_ascii_whitespace(line).take_while(|word| !word.starts_with('#'));
    let parted = |word| match str::strip_suffix(word, ';') {
        Some(before) => [before, ";"],
        None => [word, ""],
    };
    text.lines().flat_map(of_line).flat_map(parted).filter(|word| !word.is_empty())
}

/// A one-line summary.
impl fmt::Display for Placement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let components = count(self.0.components.len(), "component");
        write!(f, "placement {}: {components}", super::text::file_stem(self.file()))
    }
}

impl fmt::Debug for Placement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
