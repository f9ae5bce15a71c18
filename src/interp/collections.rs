//! Lists and records. Each knows its depth and its size, so that no walk over a value can
//! overflow the stack or go on for ever.

use std::{cell::OnceCell, ops::Deref, rc::Rc};

use indexmap::IndexSet;

use super::value::Value;
use crate::{
    analysis::{Column, Table},
    budget::Budget,
    circuit::{Builder, Circuit},
    diag::{Error, Result},
    syntax::ast::Name,
};

/// The most values in a list, those inside its items included.
const MOST_VALUES: usize = 50_000_000;
const MOST_PRINTED: usize = 1 << 24;
const DEEPEST: usize = 200;
const LONGEST_STRING: usize = 1 << 28;

#[derive(Clone, Default)]
pub(crate) struct List(Rc<Items>);

#[derive(Clone, Default)]
struct Items {
    values: OnceCell<Vec<Value>>,
    /// A query's result, from which the values are made only if they are all needed.
    table: Option<(Keys, Rc<Table>)>,
    depth: usize,
    size: usize,
}

/// The rows of a table share their keys.
pub(crate) type Keys = Rc<IndexSet<Name>>;

#[derive(Clone)]
pub(crate) struct Record {
    keys: Keys,
    values: List,
}

/// Fails if a list or matrix of so many values is too large to make.
pub(super) fn check_size(values: f64, budget: &Budget) -> Result<()> {
    const SMALL: f64 = 4096.0;
    check_count(values)?;
    if values <= SMALL {
        return Ok(());
    }
    // A growing list holds up to twice its length.
    budget.fit(2.0 * values * size_of::<Value>() as f64, format_args!("{values} values"))
}

/// Fails if so many copies of all of `parts` are too large to build.
pub(super) fn check_copies<'a>(
    parts: impl IntoIterator<Item = &'a Circuit>,
    copies: usize,
    budget: &Budget,
) -> Result<()> {
    let (mut wires, mut strikes) = (0.0, 0.0);
    for part in parts {
        wires += copies as f64 * part.netlist.wires().len().max(part.shape().1) as f64;
        strikes += copies as f64 * part.faults.strikes.len() as f64;
    }
    Builder::check_room(wires, budget)?;
    check_strikes(strikes, budget)
}

pub(super) fn check_strikes(strikes: f64, budget: &Budget) -> Result<()> {
    const FEW: f64 = 4096.0;
    const BYTES_PER_STRIKE: f64 = 100.0;
    if strikes <= FEW {
        return Ok(());
    }
    budget.fit(strikes * BYTES_PER_STRIKE, format_args!("{strikes} faults"))
}

fn check_count(values: f64) -> Result<()> {
    if values <= MOST_VALUES as f64 {
        return Ok(());
    }
    Err(Error::limit(format!("{values} values in one are past the limit of {MOST_VALUES}")))
}

pub(super) fn check_string(bytes: f64) -> Result<()> {
    if bytes <= LONGEST_STRING as f64 {
        return Ok(());
    }
    Err(Error::limit(format!("a string of {bytes} bytes is past the limit of {LONGEST_STRING}")))
}

/// Fails if the value is too large for anyone to read it.
pub(super) fn check_printable(value: &Value) -> Result<()> {
    match extent(value).1 {
        ..=MOST_PRINTED => Ok(()),
        size => Err(Error::limit(format!(
            "{size} values are past the {MOST_PRINTED} that one `print` shows"
        ))
        .hint("print a part of it, or `save` it as .csv")),
    }
}

/// The depth of a value, and how many values it is worth.
fn extent(value: &Value) -> (usize, usize) {
    match value {
        Value::List(list) | Value::Record(Record { values: list, .. }) => {
            (list.0.depth + 1, list.0.size + 1)
        }
        Value::Matrix(matrix) => (0, matrix.entries().len()),
        Value::Text(text) => (0, 1 + text.len() / size_of::<Value>()),
        _ => (0, 1),
    }
}

impl Items {
    fn admit(&mut self, value: &Value) -> Result<()> {
        let (depth, size) = extent(value);
        if depth > DEEPEST {
            return Err(Error::limit(format!("lists and records nest at most {DEEPEST} deep")));
        }
        check_count((self.size + size) as f64)?;
        self.depth = self.depth.max(depth);
        self.size += size;
        Ok(())
    }
}

impl List {
    pub fn new(values: Vec<Value>) -> Result<Self> {
        let mut items = Items::default();
        values.iter().try_for_each(|value| items.admit(value))?;
        Ok(Self(Rc::new(Items { values: values.into(), ..items })))
    }

    pub fn of_table(table: Table) -> Result<Self> {
        let keys: Keys = Rc::new(table.columns().map(|(title, _)| title.into()).collect());
        let size = table.len() * (keys.len() + 1);
        check_count(size as f64)?;
        Ok(Self(Rc::new(Items {
            values: OnceCell::new(),
            table: Some((keys, Rc::new(table))),
            depth: 1,
            size,
        })))
    }

    pub fn len(&self) -> usize {
        self.0.table.as_ref().map_or_else(|| self.deref().len(), |(_, table)| table.len())
    }

    pub fn item(&self, index: usize) -> Value {
        let Some((keys, table)) = &self.0.table else { return self[index].clone() };
        let cells: Vec<Value> = table.columns().map(|(_, column)| cell(column, index)).collect();
        Value::Record(Record { keys: Rc::clone(keys), values: Self::of_cells(cells) })
    }

    /// Part of a query's table, which is within the limits already.
    fn of_cells(cells: Vec<Value>) -> Self {
        let (depth, size) =
            cells.iter().map(extent).fold((0, 0), |all, own| (own.0.max(all.0), own.1 + all.1));
        Self(Rc::new(Items { values: cells.into(), table: None, depth, size }))
    }

    /// The column of this title, if the list is a query's table and has one.
    pub fn column(&self, title: &str) -> Option<impl Iterator<Item = Value>> {
        let (_, table) = self.0.table.as_ref()?;
        let (_, column) = table.columns().find(|&(name, _)| name == title)?;
        Some((0..table.len()).map(|row| cell(column, row)))
    }

    /// The items, to be changed: in place if the list is not shared.
    fn unshared(&mut self) -> Result<&mut Items> {
        if self.0.table.is_some() {
            *self = Self::new(self.to_vec())?;
        }
        Ok(Rc::make_mut(&mut self.0))
    }

    /// Adds an item, in place if the list is not shared.
    pub fn push(&mut self, value: Value, budget: &Budget) -> Result<()> {
        let items = self.unshared()?;
        let before = items.size;
        items.admit(&value)?;
        if items.size.next_power_of_two() != before.next_power_of_two() {
            check_size(items.size as f64, budget)?;
        }
        let mut values = items.values.take().unwrap_or_default();
        values.push(value);
        items.values = values.into();
        Ok(())
    }

    /// Replaces an item, in place if the list is not shared.
    pub fn set(&mut self, index: usize, value: Value) -> Result<()> {
        let items = self.unshared()?;
        items.admit(&value)?;
        let old = items.values.get_mut().map(|values| std::mem::replace(&mut values[index], value));
        items.size -= old.map_or(0, |old| extent(&old).1);
        Ok(())
    }
}

fn cell(column: &Column, row: usize) -> Value {
    match column {
        Column::Text(cells) => (*cells[row]).into(),
        Column::Numbers(cells) => cells[row].clone().into(),
        Column::Lists(cells) => {
            let values: Vec<Value> =
                (0..cells[row].rows()).map(|at| cell(&cells[row], at)).collect();
            Value::List(List::of_cells(values))
        }
    }
}

impl Deref for List {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        let rows = self.0.table.as_ref().map_or(0, |(_, table)| table.len());
        self.0.values.get_or_init(|| (0..rows).map(|row| self.item(row)).collect())
    }
}

impl Record {
    pub fn new(keys: &Keys, values: Vec<Value>) -> Result<Self> {
        Ok(Self { keys: Rc::clone(keys), values: List::new(values)? })
    }

    pub fn keys(&self) -> impl ExactSizeIterator<Item = &str> {
        self.keys.iter().map(|key| &**key)
    }

    pub fn values(&self) -> &List {
        &self.values
    }

    pub fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.keys().zip(self.values.iter())
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.keys.get_index_of(key).map(|index| &self.values[index])
    }

    /// Replaces a field, or adds it at the end.
    pub fn set(&mut self, key: &str, value: Value, budget: &Budget) -> Result<()> {
        if let Some(index) = self.keys.get_index_of(key) {
            return self.values.set(index, value);
        }
        self.values.push(value, budget)?;
        Rc::make_mut(&mut self.keys).insert(key.into());
        Ok(())
    }
}

impl Value {
    pub fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Result<Self> {
        List::new(items.into_iter().map(Into::into).collect()).map(Self::List)
    }

    pub fn try_list(items: impl IntoIterator<Item = Result<Self>>) -> Result<Self> {
        List::new(items.into_iter().collect::<Result<_>>()?).map(Self::List)
    }

    /// A record of these fields. Where a key comes twice, the later value counts.
    pub fn record<K: Into<Name>>(fields: impl IntoIterator<Item = (K, Self)>) -> Result<Self> {
        let fields: indexmap::IndexMap<Name, Self> =
            fields.into_iter().map(|(key, value)| (key.into(), value)).collect();
        let (keys, values): (IndexSet<Name>, _) = fields.into_iter().unzip();
        Record::new(&Rc::new(keys), values).map(Self::Record)
    }
}
