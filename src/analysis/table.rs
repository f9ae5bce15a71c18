//! Results with rows and named columns.

use std::sync::Arc;

use crate::num::Number;

/// Named columns of one length.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    columns: Vec<(&'static str, Column)>,
}

/// A column of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Names, or other text.
    Text(Vec<Arc<str>>),
    /// Numbers.
    Numbers(Vec<Number>),
    /// A list in each row.
    Lists(Vec<Column>),
}

impl Column {
    pub(crate) fn rows(&self) -> usize {
        match self {
            Self::Text(cells) => cells.len(),
            Self::Numbers(cells) => cells.len(),
            Self::Lists(cells) => cells.len(),
        }
    }
}

impl Table {
    pub(crate) fn new(columns: Vec<(&'static str, Column)>) -> Self {
        Self { columns }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |(_, column)| column.rows())
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The columns with their titles, left to right.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &Column)> {
        self.columns.iter().map(|(title, column)| (*title, column))
    }

    /// The column of numbers with this title, if there is one.
    pub fn numbers(&self, title: &str) -> Option<&[Number]> {
        self.columns().find_map(|(name, column)| match column {
            Column::Numbers(cells) if name == title => Some(&cells[..]),
            _ => None,
        })
    }

    /// The column of text with this title, if there is one.
    pub fn text(&self, title: &str) -> Option<&[Arc<str>]> {
        self.columns().find_map(|(name, column)| match column {
            Column::Text(cells) if name == title => Some(&cells[..]),
            _ => None,
        })
    }

    /// Sorts the rows by a column of numbers, if it has that one, largest first. Ties keep their order.
    pub(crate) fn rank_by(mut self, title: &str) -> Self {
        let Some(keys) = self.numbers(title) else { return self };
        let keys: Vec<f64> = keys.iter().map(Number::value).collect();
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| keys[b].total_cmp(&keys[a]));
        fn arrange<T: Clone>(cells: &mut Vec<T>, order: &[usize]) {
            *cells = order.iter().map(|&row| cells[row].clone()).collect();
        }
        for (_, column) in &mut self.columns {
            match column {
                Column::Text(cells) => arrange(cells, &order),
                Column::Numbers(cells) => arrange(cells, &order),
                Column::Lists(cells) => arrange(cells, &order),
            }
        }
        self
    }
}
