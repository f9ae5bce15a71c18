//! `gate` definitions.

use super::{Interpreter, scope::Env, value::Value};
use crate::{
    circuit::{Circuit, check_row},
    diag::{Error, Result},
    num::Matrix,
    syntax::ast::{Expr, ExprKind, Ident},
};

/// Fails unless `matrix` is written out in 0s and 1s, and so can be its own ideal.
pub(super) fn check_own_ideal(name: &Ident, matrix: &Expr) -> Result<()> {
    if is_written_in_bits(matrix) {
        return Ok(());
    }
    Err(Error::invalid(format!("the gate `{}` needs an `ideal`", name.text))
        .label(&matrix.span, "only a literal matrix of 0s and 1s is its own ideal")
        .hint("say what it is meant to compute, as in `ideal NAND` or `ideal I`"))
}

fn is_written_in_bits(expr: &Expr) -> bool {
    match &expr.ungrouped().kind {
        ExprKind::Number(number) => matches!(number.to_i64(), Some(0 | 1)),
        ExprKind::List(items) | ExprKind::Matrix(items) => items.iter().all(is_written_in_bits),
        _ => false,
    }
}

impl Interpreter {
    pub(super) fn gate(
        &mut self,
        name: &Ident,
        written: &Expr,
        ideal: Option<&Expr>,
        env: &Env,
    ) -> Result<Circuit> {
        let matrix: Matrix = self.evaluate_to(written, env)?;
        for (index, row) in matrix.rows().enumerate() {
            check_row(row).map_err(|error| {
                let text = format!("row {index}: {}", error.message());
                match &written.ungrouped().kind {
                    ExprKind::Matrix(rows) => error.label(&rows[index].span, text),
                    _ => error.label(&written.span, text),
                }
            })?;
        }
        let Some(ideal) = ideal else {
            check_own_ideal(name, written)?;
            return Circuit::gate(&name.text, &matrix, None).map_err(|e| e.or_at(&written.span));
        };
        let twin = self.operand(ideal, env)?;
        let circuit = match twin.value {
            Value::Matrix(ref table) => Circuit::gate(&name.text, table, None).map_err(|_| {
                Error::invalid("an ideal matrix has one 1 in each row, and 0s elsewhere")
                    .label(&ideal.span, "")
            })?,
            _ => twin.to()?,
        };
        Circuit::gate(&name.text, &matrix, Some(&circuit)).map_err(|error| {
            let described = Value::from(matrix.clone()).describe();
            error.label(&written.span, described).label(&ideal.span, twin.value.describe())
        })
    }
}
