//! The Design Exchange Format: where cells and ports are placed. Routes are passed over.

use std::{fmt, ops::Range, path::Path, sync::Arc};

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
    components: IndexMap<Arc<str>, Component>,
    ports: IndexMap<Arc<str>, Point>,
    rows: Vec<Row>,
}

#[derive(Clone)]
pub(crate) struct Component {
    pub cell: Arc<str>,
    pub point: Point,
    pub is_fixed: bool,
    /// Its point in the file, and where that and its orientation are written.
    written: (Point, Range<usize>),
}

#[derive(Clone)]
pub(crate) struct Row {
    pub origin: Point,
    orientation: Arc<str>,
    sites: i64,
    step: i64,
}

impl Row {
    /// The site nearest to `x` at which a cell of this width lies within the row.
    pub fn spot(&self, x: i64, width: i64) -> Option<Point> {
        let last = self
            .sites
            .checked_sub((width + self.step - 1) / self.step)
            .filter(|&last| last >= 0)?;
        let site = ((x - self.origin[0] + self.step / 2) / self.step).clamp(0, last);
        Some([self.origin[0] + site * self.step, self.origin[1]])
    }
}

impl Placement {
    /// Reads a file, gzipped or not.
    pub fn read(path: impl AsRef<Path>, budget: &Budget) -> Result<Self> {
        let source = super::read_text(path.as_ref(), budget)?;
        let (components, ports, rows) = Default::default();
        let mut layout = Layout { source: Arc::clone(&source), unit: 0.0, components, ports, rows };
        let (mut section, mut divider, mut statement) = ("", '/', Vec::new());
        for word in words(source.text()) {
            match (word, &statement[..]) {
                (_, ["END"]) => section = "",
                (";", ["UNITS", .., number]) => {
                    layout.unit = 1e-6 / layout.whole(number)?.max(1) as f64;
                }
                (";", ["DIVIDERCHAR", sign]) => divider = sign.chars().nth(1).unwrap_or('/'),
                (
                    ";",
                    ["ROW", _, _, x, y, orientation, "DO", sites, "BY", "1", "STEP", step, ..],
                ) => {
                    let (origin, orientation) =
                        ([layout.whole(x)?, layout.whole(y)?], (*orientation).into());
                    let (sites, step) = (layout.whole(sites)?, layout.whole(step)?.max(1));
                    layout.rows.push(Row { origin, orientation, sites, step });
                }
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
        Some(self.0.components.get(path)?.point)
    }

    pub(crate) fn number_of(&self, path: &str) -> Option<usize> {
        self.0.components.get_index_of(path)
    }

    pub(crate) fn components(&self) -> impl Iterator<Item = &Component> {
        self.0.components.values()
    }

    pub(crate) fn rows(&self) -> &[Row] {
        &self.0.rows
    }

    pub(crate) fn shift(&mut self, component: usize, to: Point) {
        Arc::make_mut(&mut self.0).components[component].point = to;
    }

    /// Writes the file as it was read, but for the components that have moved. Each of those takes
    /// the orientation of its row. Routes are not changed, and have to be made again.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (old, mut text, mut done) = (self.0.source.text(), String::new(), 0);
        let moved = self.components().filter(|own| own.point != own.written.0);
        for Component { point: [x, y], written: (_, range), .. } in
            itertools::Itertools::sorted_by_key(moved, |own| own.written.1.start)
        {
            let row =
                self.rows().iter().find(|row| row.origin[1] == *y).map(|row| &*row.orientation);
            let orientation = row.or(old[range.clone()].split_whitespace().last()).unwrap_or("N");
            text += &format!("{}( {x} {y} ) {orientation}", &old[done..range.start]);
            done = range.end;
        }
        super::write_whole(path.as_ref(), (text + &old[done..]).as_bytes())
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
        let [start @ "(", x, y, ")", end, ..] = words[at + 2..] else {
            return Err(self
                .source
                .error(words[at + 1], "expected a point such as `( 100 200 ) N`"));
        };
        let point = [self.whole(x)?, self.whole(y)?];
        if section == "PINS" {
            self.ports.insert(name.into(), point);
            return Ok(());
        }
        let written = (point, self.source.range_of(start).start..self.source.range_of(end).end);
        let component = Component {
            cell: words[0].into(),
            point,
            is_fixed: words[at + 1] != "PLACED",
            written,
        };
        self.components.insert(name.into(), component);
        Ok(())
    }
}

/// The words outside comments. A `;` at the end of one is a word of its own.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let of_line = |line| str::split_whitespace(line).take_while(|word| !word.starts_with('#'));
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
