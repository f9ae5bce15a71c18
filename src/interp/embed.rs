//! The interpreter as other programs see it.

use std::{fmt, io::Write, path::Path};

use super::{Interpreter, value};
use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Result, Source},
    formats::read_text,
    num::{Matrix, Number},
    render::{self, Rationals},
};

impl Interpreter {
    /// Limits all that it runs.
    #[must_use]
    pub fn with_budget(mut self, budget: Budget) -> Self {
        self.budget = budget;
        self
    }

    /// Sends what scripts `print` to `output`.
    #[must_use]
    pub fn with_output(mut self, output: impl Write + 'static) -> Self {
        self.output = Box::new(output);
        self
    }

    /// Runs source text, and gives the value of its last statement. Its paths are relative to the
    /// working folder.
    pub fn eval(&mut self, code: &str) -> Result<Value> {
        let script = self.prepare(&Source::new("<eval>", code), None)?;
        self.run(script, false)
    }

    /// Runs a script, and gives the value of its last statement.
    pub fn eval_file(&mut self, path: impl AsRef<Path>) -> Result<Value> {
        let script = self.prepare(&read_text(path.as_ref(), &self.budget)?, Some(path.as_ref()))?;
        self.run(script, false)
    }
}

impl fmt::Debug for Interpreter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interpreter").field("budget", &self.budget).finish_non_exhaustive()
    }
}

/// A value of the language. It displays as `print` shows it.
#[derive(Clone)]
pub struct Value(pub(super) value::Value);

impl Value {
    pub(super) fn new(value: value::Value) -> Self {
        Self(value)
    }

    /// The number, if it is one.
    pub fn number(&self) -> Option<&Number> {
        if let value::Value::Number(number) = &self.0 { Some(number) } else { None }
    }

    /// The items, if it is a list or a table.
    pub fn items(&self) -> Option<Vec<Self>> {
        let value::Value::List(items) = &self.0 else { return None };
        Some(items.iter().cloned().map(Self).collect())
    }

    /// The matrix, if it is one.
    pub fn matrix(&self) -> Option<&Matrix> {
        if let value::Value::Matrix(matrix) = &self.0 { Some(matrix) } else { None }
    }

    /// The circuit, if it is one.
    pub fn circuit(&self) -> Option<&Circuit> {
        if let value::Value::Circuit(circuit) = &self.0 { Some(circuit) } else { None }
    }

    /// The line that `--json` prints for it.
    pub fn to_json(&self) -> String {
        render::json(&self.0.data(), Rationals::Decimal)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::text(&self.0.data(), Rationals::Decimal))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::line(&self.0.data(), Rationals::Decimal))
    }
}
