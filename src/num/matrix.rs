//! Dense matrices of numbers: a gate's definition, or a PTM that a query has built.

use std::sync::Arc;

use super::Number;
use crate::diag::{Error, Result, count};

/// A matrix of numbers. In a PTM, rows are inputs and columns are outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    columns: usize,
    entries: Arc<[Number]>,
}

impl Matrix {
    /// A matrix with these rows, which must be of one length and not empty.
    pub fn from_rows(rows: Vec<Vec<Number>>) -> Result<Self> {
        let columns = rows.first().map_or(0, Vec::len);
        if columns == 0 {
            return Err(Error::invalid("a matrix needs at least one entry"));
        }
        if let Some(row) = rows.iter().find(|row| row.len() != columns) {
            let (first, other) = (count(columns, "column"), row.len());
            let message = format!("the first row has {first}, but another has {other}");
            return Err(Error::invalid(message));
        }
        Ok(Self::from_entries(columns, rows.concat()))
    }

    /// From whole rows of `columns` entries, laid end to end.
    pub(crate) fn from_entries(columns: usize, entries: Vec<Number>) -> Self {
        Self { columns, entries: entries.into() }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.entries.len() / self.columns, self.columns)
    }

    /// The rows, first to last.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Number]> {
        self.entries.chunks(self.columns)
    }

    pub(crate) fn entries(&self) -> &[Number] {
        &self.entries
    }
}
