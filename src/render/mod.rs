//! Results as text, JSON, CSV, pictures and web pages.

mod csv;
mod glance;
pub(crate) mod html;
mod json;
pub(crate) mod picture;
mod text;

pub(crate) use csv::csv;
pub(crate) use glance::glance;
pub(crate) use json::{json, json_file};
pub(crate) use text::{line, text};

use crate::num::{Matrix, Number};

/// A result as plain data. A list of records with the same keys is a table.
pub(crate) enum Data<'a> {
    Nothing,
    Bool(bool),
    Number(&'a Number),
    Text(&'a str),
    /// What has no plain form, such as a circuit, in a few words.
    Summary(String),
    List(Vec<Data<'a>>),
    Record(Vec<(&'a str, Data<'a>)>),
    Matrix(&'a Matrix),
    Picture(&'a picture::Picture),
}

/// How rationals are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rationals {
    /// As decimals where that loses nothing, or in JSON, next to nothing.
    Decimal,
    Fraction,
}

/// What one `print` writes. As text, the values share a line, unless they take several. As JSON
/// each has its own.
pub(crate) fn printed(values: &[Data], as_json: bool, rationals: Rationals) -> String {
    let mut lines = String::new();
    let mut own_line = as_json;
    for (index, value) in values.iter().enumerate() {
        let shown = if as_json { json(value, rationals) } else { text(value, rationals) };
        let is_tall = shown.contains('\n') && !matches!(value, Data::Text(_));
        if index > 0 {
            lines.push(if own_line || is_tall { '\n' } else { ' ' });
        }
        own_line = as_json || is_tall;
        lines += &shown;
    }
    if values.is_empty() && as_json { lines } else { lines + "\n" }
}

impl Data<'_> {
    pub fn visit_numbers(&self, visit: &mut impl FnMut(&Number)) {
        match self {
            Self::Number(number) => visit(number),
            Self::List(items) => items.iter().for_each(|item| item.visit_numbers(visit)),
            Self::Record(fields) => fields.iter().for_each(|(_, item)| item.visit_numbers(visit)),
            Self::Matrix(matrix) => matrix.entries().iter().for_each(visit),
            Self::Nothing | Self::Bool(_) | Self::Text(_) | Self::Summary(_) | Self::Picture(_) => {
            }
        }
    }
}
