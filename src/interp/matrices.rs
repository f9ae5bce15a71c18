//! Arithmetic on matrices of numbers.

use super::collections::check_size;
use crate::{
    budget::Budget,
    diag::{Error, Result},
    num::{Matrix, Number},
};

pub(super) fn map(matrix: &Matrix, f: impl FnMut(&Number) -> Result<Number>) -> Result<Matrix> {
    let entries = matrix.entries().iter().map(f).collect::<Result<_>>()?;
    Ok(Matrix::from_entries(matrix.shape().1, entries))
}

/// Entry by entry.
pub(super) fn zip(
    a: &Matrix,
    b: &Matrix,
    f: fn(&Number, &Number) -> Result<Number>,
) -> Result<Matrix> {
    if a.shape() != b.shape() {
        return Err(misfit("the matrices must be of one shape", a, b));
    }
    let entries = a.entries().iter().zip(b.entries()).map(|(a, b)| f(a, b));
    Ok(Matrix::from_entries(a.shape().1, entries.collect::<Result<_>>()?))
}

pub(super) fn transpose(matrix: &Matrix, budget: &Budget) -> Result<Matrix> {
    let (rows, columns) = matrix.shape();
    build((columns, rows), budget, |row, column| Ok(entry(matrix, column, row).clone()))
}

pub(super) fn product(a: &Matrix, b: &Matrix, budget: &Budget) -> Result<Matrix> {
    let ((rows, inner), (other, columns)) = (a.shape(), b.shape());
    if inner != other {
        return Err(misfit("the first matrix needs a column for each row of the second", a, b));
    }
    build((rows, columns), budget, |row, column| {
        (0..inner).try_fold(Number::ZERO, |sum, k| {
            sum.plus(&entry(a, row, k).times(entry(b, k, column))?)
        })
    })
}

pub(super) fn kronecker(a: &Matrix, b: &Matrix, budget: &Budget) -> Result<Matrix> {
    let (rows, columns) = b.shape();
    build((a.shape().0 * rows, a.shape().1 * columns), budget, |row, column| {
        entry(a, row / rows, column / columns).times(entry(b, row % rows, column % columns))
    })
}

pub(super) fn power(matrix: &Matrix, exponent: usize, budget: &Budget) -> Result<Matrix> {
    let (rows, columns) = matrix.shape();
    if rows != columns {
        return Err(Error::invalid(format!("a {rows} by {columns} matrix has no powers")));
    }
    let mut result =
        build((rows, rows), budget, |row, column| Ok(i64::from(row == column).into()))?;
    for bit in (0..usize::BITS - exponent.leading_zeros()).rev() {
        result = product(&result, &result, budget)?;
        if exponent >> bit & 1 == 1 {
            result = product(&result, matrix, budget)?;
        }
    }
    Ok(result)
}

fn entry(matrix: &Matrix, row: usize, column: usize) -> &Number {
    &matrix.entries()[row * matrix.shape().1 + column]
}

fn build(
    (rows, columns): (usize, usize),
    budget: &Budget,
    entry: impl Fn(usize, usize) -> Result<Number>,
) -> Result<Matrix> {
    check_size(rows as f64 * columns as f64, budget)?;
    let entries = (0..rows * columns).map(|at| {
        budget.poll()?;
        entry(at / columns, at % columns)
    });
    Ok(Matrix::from_entries(columns, entries.collect::<Result<_>>()?))
}

fn misfit(rule: &str, a: &Matrix, b: &Matrix) -> Error {
    let [a, b] = [a, b].map(|matrix| format!("{} by {}", matrix.shape().0, matrix.shape().1));
    Error::invalid(format!("{rule}, but they are {a} and {b}"))
}
