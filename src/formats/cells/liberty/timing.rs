//! The capacitances and the timing tables of a Liberty cell.

use std::sync::Arc;

use itertools::Itertools;

use super::groups::{self, Group};
use crate::{
    circuit::{Datasheet, Sense, Surface, TimingArc},
    diag::{Result, Source},
    formats::text::prefixed,
};

const EDGES: [&str; 2] = ["rise", "fall"];

struct Reader<'a> {
    source: &'a Arc<Source>,
    library: &'a Group<'a>,
    /// The library's units.
    second: f64,
    farad: f64,
}

/// `library` is the group around the `cell`.
pub(super) fn datasheet<'a>(
    source: &'a Arc<Source>,
    library: &Group,
    cell: &Group<'a>,
) -> Result<Datasheet> {
    let unit = |text: String, name: &str| {
        let unreadable = || source.error(library.kind, format!("the unit `{text}` cannot be read"));
        prefixed(&text, name).ok_or_else(unreadable)
    };
    let second = unit(library.get("time_unit").unwrap_or("1ns").into(), "s")?;
    let farad =
        unit(library.list("capacitive_load_unit").map_or("1pf".into(), <[_]>::concat), "f")?;
    let reader = Reader { source, library, second, farad };
    let mut sheet = Datasheet { wire_load: reader.wire_load()?, ..Datasheet::default() };
    for pin in groups::in_full(source, cell)?.iter().filter(|group| group.kind == "pin") {
        pin.names.iter().try_for_each(|name| reader.pin(name, pin, &mut sheet))?;
    }
    Ok(sheet)
}

impl Reader<'_> {
    fn number(&self, text: &str) -> Result<f64> {
        let number = text.parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.source.error(text, "expected a number in this Liberty library"))
    }

    fn attribute(&self, group: &Group, name: &str) -> Result<Option<f64>> {
        group.get(name).map(|text| self.number(text)).transpose()
    }

    fn numbers(&self, texts: &[&str], unit: f64) -> Result<Vec<f64>> {
        let words = texts.iter().flat_map(|text| text.split([',', '\\', ' ', '\t', '\r', '\n']));
        words.filter(|word| !word.is_empty()).map(|word| Ok(self.number(word)? * unit)).collect()
    }

    fn pin(&self, name: &str, pin: &Group, sheet: &mut Datasheet) -> Result<()> {
        let usual = self.attribute(pin, "capacitance")?;
        let usual = usual.or(self.attribute(self.library, "default_input_pin_cap")?).unwrap_or(0.0);
        let by_edge = both(|edge| self.attribute(pin, &format!("{edge}_capacitance")))?;
        sheet
            .capacitances
            .push((name.into(), by_edge.map(|own| own.unwrap_or(usual) * self.farad)));
        for timing in pin.all("timing") {
            let checks = || both(|edge| self.table(timing, &format!("{edge}_constraint")));
            match timing.get("timing_type").unwrap_or("combinational") {
                "setup_rising" | "setup_falling" => sheet.setups.push((name.into(), checks()?)),
                "hold_rising" | "hold_falling" => sheet.holds.push((name.into(), checks()?)),
                kind if kind.starts_with("combinational") || kind.ends_with("ing_edge") => {
                    let is_clocked = kind.ends_with("edge");
                    for from in timing.get("related_pin").unwrap_or_default().split_whitespace() {
                        sheet.arcs.push(self.arc([from, name], is_clocked, timing)?);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn arc(&self, [from, to]: [&str; 2], is_clocked: bool, timing: &Group) -> Result<TimingArc> {
        let sense = match timing.get("timing_sense") {
            Some("positive_unate") => Sense::Same,
            Some("negative_unate") => Sense::Opposite,
            _ => Sense::Either,
        };
        let delays = both(|edge| match self.table(timing, &format!("cell_{edge}"))? {
            None => self.line(timing, edge),
            table => Ok(table),
        })?;
        let transitions = both(|edge| self.table(timing, &format!("{edge}_transition")))?;
        Ok(TimingArc { from: from.into(), to: to.into(), sense, is_clocked, delays, transitions })
    }

    /// The delay of an older library, which is linear in the load.
    fn line(&self, timing: &Group, edge: &str) -> Result<Option<Surface>> {
        let slope = self.attribute(timing, &format!("{edge}_resistance"))?.unwrap_or(0.0);
        Ok(self.attribute(timing, &format!("intrinsic_{edge}"))?.map(|start| Surface {
            axes: [vec![0.0], vec![0.0, self.farad]],
            values: vec![start * self.second, (start + slope) * self.second],
        }))
    }

    fn table(&self, timing: &Group, kind: &str) -> Result<Option<Surface>> {
        let Some(table) = timing.all(kind).next() else { return Ok(None) };
        let refuse = |problem: &str| self.source.error(table.kind, format!("this table {problem}"));
        let template = self.library.all("lu_table_template").find(|own| own.names == table.names);
        let (mut axes, mut order) = ([vec![0.0], vec![0.0]], Vec::new());
        for place in 1..=3 {
            let variable = template.and_then(|own| own.get(&format!("variable_{place}")));
            let (axis, unit) = match variable {
                None => break,
                Some("input_net_transition" | "related_pin_transition") => (0, self.second),
                Some("constrained_pin_transition") => (1, self.second),
                Some("total_output_net_capacitance") => (1, self.farad),
                Some(other) => {
                    return Err(refuse(&format!("goes by `{other}`, which is not known")));
                }
            };
            let index = format!("index_{place}");
            let points = table.list(&index).or_else(|| template?.list(&index));
            axes[axis] = self.numbers(points.unwrap_or_default(), unit)?;
            order.push(axis);
        }
        let mut values = self.numbers(table.list("values").unwrap_or_default(), self.second)?;
        let [rows, columns] = [axes[0].len(), axes[1].len()];
        if values.is_empty() || values.len() != rows * columns {
            return Err(refuse("does not have one value for each point of its indices"));
        } else if !axes.iter().all(|axis| axis.is_sorted_by(|a, b| a < b)) {
            return Err(refuse("has an index that does not rise"));
        } else if order == [1, 0] {
            values =
                (0..values.len()).map(|at| values[at % columns * rows + at / columns]).collect();
        }
        Ok(Some(Surface { axes, values }))
    }

    fn wire_load(&self) -> Result<Option<Surface>> {
        let name = self.library.get("default_wire_load");
        let is_default = |model: &&Group| model.names.first().copied() == name;
        let Some(model) = self.library.all("wire_load").find(is_default) else { return Ok(None) };
        let mut points = Vec::new();
        for entry in model.lists("fanout_length") {
            points.extend(self.numbers(entry, 1.0)?.into_iter().next_tuple::<(f64, f64)>());
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup_by_key(|point| point.0);
        let (fanout, length) = points.last().copied().unwrap_or_default();
        points.push((fanout + 1.0, length + self.attribute(model, "slope")?.unwrap_or(0.0)));
        let per_length = self.attribute(model, "capacitance")?.unwrap_or(0.0) * self.farad;
        let (fanouts, values) = points.into_iter().map(|(x, y)| (x, y * per_length)).unzip();
        Ok(Some(Surface { axes: [fanouts, vec![0.0]], values }))
    }
}

fn both<T>(of_edge: impl Fn(&str) -> Result<T>) -> Result<[T; 2]> {
    Ok([of_edge(EDGES[0])?, of_edge(EDGES[1])?])
}
