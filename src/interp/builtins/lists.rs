//! Functions of lists. Most take a table, a bus, a string or a matrix too, as a list of its parts.

use std::cmp::Ordering;

use super::{Builtin, Call, Run};
use crate::{
    diag::{Error, Result},
    interp::{
        access::like,
        call::Operand,
        collections::{List, check_size},
        compare::order,
        value::Value,
    },
    num::Number,
    syntax::ast::Operator,
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "len(list)",
        about: "The number of items, rows, fields, wires, characters or cycles.",
        example: "assert len([4, 5, 6]) == 3",
        run: Run::Plain(|call| match call.get("list")? {
            Value::Record(record) => Ok(record.keys().len().into()),
            Value::Matrix(matrix) => Ok(matrix.shape().0.into()),
            Value::Text(text) => Ok(text.chars().count().into()),
            Value::Workload(workload) => Ok(workload.cycles().into()),
            _ => Ok(list(call)?.len().into()),
        }),
    },
    Builtin {
        signature: "range(start, end?, step?)",
        about: "The numbers from `start` up to but not including `end`, which need not be whole. \
                `range(n)` is `0..n`.",
        example: "assert range(0, 0.3, 0.1) == [0, 0.1, 0.2] and range(3, 0, -1) == [3, 2, 1]",
        run: Run::Plain(range),
    },
    Builtin {
        signature: "sum(list)",
        about: "The items joined by `+`: numbers, faults, matrices or lists. 0 if there are none.",
        example: "assert sum(1..=4) == 10",
        run: Run::Plain(|call| reduce(call, Operator::Plus, Number::ZERO)),
    },
    Builtin {
        signature: "product(list)",
        about: "The items joined by `*`. 1 if there are none.",
        example: "assert product(1..=4) == 24",
        run: Run::Plain(|call| reduce(call, Operator::Times, Number::ONE)),
    },
    Builtin {
        signature: "map(list, f)",
        about: "`f` of each item.",
        example: "assert map([1, 2], fn(x) = 10 * x) == [10, 20]",
        run: Run::Plain(|call| {
            let mut results = List::default();
            for item in list(call)?.iter() {
                results.push(call.apply("f", [item.clone()])?, &call.interpreter.budget)?;
            }
            Ok(Value::List(results))
        }),
    },
    Builtin {
        signature: "filter(list, f)",
        about: "The items for which `f` is true.",
        example: "assert filter(0..6, fn(n) = n % 2 == 1) == [1, 3, 5]",
        run: Run::Plain(|call| {
            let mut kept = Vec::new();
            for item in list(call)?.iter() {
                if call.apply("f", [item.clone()])?.to()? {
                    kept.push(item.clone());
                }
            }
            like(&call.get("list")?, &kept)
        }),
    },
    Builtin {
        signature: "fold(list, start, f)",
        about: "Combines `start` with each item in turn, by `f(so_far, item)`.",
        example: "assert fold([1, 0, 1], 0, fn(n, bit) = 2 * n + bit) == 5",
        run: Run::Plain(|call| {
            let start = call.get("start")?;
            list(call)?
                .iter()
                .try_fold(start, |so_far, item| call.apply("f", [so_far, item.clone()]))
        }),
    },
    Builtin {
        signature: "sort(list, by?, reverse:)",
        about: "The items from the least up, or with `reverse: true` from the greatest down; equal \
                ones keep their order. `by` is the name of a column, or a function that gives each \
                item's key.",
        example: "assert sort([3, 1, 2]) == [1, 2, 3]\n\
                  assert sort([{n: 1}, {n: 2}], by: \"n\", reverse: true).n == [2, 1]",
        run: Run::Plain(sort),
    },
    Builtin {
        signature: "reverse(list)",
        about: "The items, the last first.",
        example: "assert reverse([1, 2, 3]) == [3, 2, 1] and reverse(\"011\") == \"110\"",
        run: Run::Plain(|call| {
            like(&call.get("list")?, &list(call)?.iter().rev().cloned().collect::<Vec<_>>())
        }),
    },
    Builtin {
        signature: "take(list, n)",
        about: "The first `n` items, or all if there are fewer.",
        example: "assert take([4, 5, 6], 2) == [4, 5]",
        run: Run::Plain(|call| {
            let items = list(call)?;
            like(&call.get("list")?, &items[..items.len().min(call.get("n")?)])
        }),
    },
    Builtin {
        signature: "drop(list, n)",
        about: "All but the first `n` items.",
        example: "assert drop([4, 5, 6], 2) == [6]",
        run: Run::Plain(|call| {
            let items = list(call)?;
            like(&call.get("list")?, &items[items.len().min(call.get("n")?)..])
        }),
    },
    Builtin {
        signature: "zip(lists…)",
        about: "The first items of lists of one length, then their second items, and so on.",
        example: "assert zip([1, 2], [\"a\", \"b\"]) == [[1, \"a\"], [2, \"b\"]]",
        run: Run::Plain(|call| {
            let operands = &call.more.positional;
            let lists = operands.iter().map(Operand::to).collect::<Result<Vec<List>>>()?;
            let length = lists.first().map_or(0, |first| first.len());
            if let Some(odd) = lists.iter().position(|list| list.len() != length) {
                return Err(Error::invalid("`zip` needs lists of one length")
                    .label(&operands[0].span, operands[0].value.describe())
                    .label(&operands[odd].span, operands[odd].value.describe()));
            }
            Value::try_list(
                (0..length).map(|at| Value::list(lists.iter().map(|list| list[at].clone()))),
            )
        }),
    },
    Builtin {
        signature: "flatten(list)",
        about: "The items of a list of lists, in one list.",
        example: "assert flatten([[1, 2], [], [3]]) == [1, 2, 3]",
        run: Run::Plain(|call| {
            let mut all = Vec::new();
            for part in list(call)?.iter() {
                all.extend_from_slice(&call.interpreter.as_items(part.clone())?);
            }
            Value::list(all)
        }),
    },
    Builtin {
        signature: "contains(list, item)",
        about: "Whether a list has this item, a record this key, or a string this text.",
        example: "assert contains(inputs(AND), \"b\") and contains(\"maj_0/y\", \"/\")",
        run: Run::Plain(|call| match call.get("list")? {
            Value::Text(text) => Ok(text.contains(&call.get::<String>("item")?).into()),
            Value::Record(record) => Ok(record.get(&call.get::<String>("item")?).is_some().into()),
            _ => {
                let wanted = call.get("item")?;
                for item in list(call)?.iter() {
                    if call.interpreter.equal(item, &wanted)? == Some(true) {
                        return Ok(true.into());
                    }
                }
                Ok(false.into())
            }
        }),
    },
];

fn list(call: &Call) -> Result<List> {
    call.get("list")
}

pub(super) fn unordered(a: &Value, b: &Value) -> Error {
    Error::invalid(format!("{} and {} have no order", a.describe(), b.describe()))
}

fn range(call: &mut Call) -> Result<Value> {
    let (start, end): (Number, Number) = match call.optional("end")? {
        Some(end) => (call.get("start")?, end),
        None => (Number::ZERO, call.get("start")?),
    };
    let step = call.optional("step")?.unwrap_or(Number::ONE);
    if step.is_zero() {
        return Err(Error::invalid("the step of a range cannot be 0"));
    }
    let length = end.minus(&start)?.over(&step)?.ceil()?.value();
    check_size(length, &call.interpreter.budget)?;
    Value::try_list((0..length as i64).map(|index| {
        call.interpreter.budget.poll()?;
        start.plus(&step.times(&index.into())?).map(Value::from)
    }))
}

fn reduce(call: &mut Call, operator: Operator, empty: Number) -> Result<Value> {
    const UNPOLLED: usize = 1000;
    let (items, span) = (list(call)?, call.placed("list")?.span);
    let Some(first) = items.first() else { return Ok(empty.into()) };
    let operand = |value| Operand { value, span: span.clone() };
    items.iter().enumerate().skip(1).try_fold(first.clone(), |so_far, (index, item)| {
        if index > UNPOLLED {
            call.interpreter.budget.poll()?;
        }
        call.interpreter.operate(
            operand(so_far),
            operator,
            operand(item.clone()),
            call.span,
            call.env,
        )
    })
}

fn sort(call: &mut Call) -> Result<Value> {
    let items = list(call)?;
    let keys: List = match call.optional("by")? {
        None => items.clone(),
        Some(Value::Text(column)) => {
            call.interpreter.field(&Value::List(items.clone()), &column)?.to()?
        }
        Some(_) => {
            Value::try_list(items.iter().map(|item| call.apply("by", [item.clone()])))?.to()?
        }
    };
    let wanted =
        if call.optional("reverse")? == Some(true) { Ordering::Less } else { Ordering::Greater };
    let positions = merge_sort((0..items.len()).collect(), &|a, b| {
        let ordering = order(&keys[a], &keys[b]).ok_or_else(|| {
            unordered(&keys[a], &keys[b])
                .hint("say what to sort `by:` a column's name or a function")
        })?;
        Ok(ordering == wanted)
    })?;
    like(&call.get("list")?, &positions.into_iter().map(|at| items[at].clone()).collect::<Vec<_>>())
}

/// The standard sort may panic where a comparison fails or, as between floats and rationals, is
/// not transitive.
fn merge_sort(
    mut items: Vec<usize>,
    is_after: &dyn Fn(usize, usize) -> Result<bool>,
) -> Result<Vec<usize>> {
    if items.len() < 2 {
        return Ok(items);
    }
    let mut merged = Vec::with_capacity(items.len());
    let mut right = merge_sort(items.split_off(items.len() / 2), is_after)?.into_iter().peekable();
    for left in merge_sort(items, is_after)? {
        while let Some(&next) = right.peek()
            && is_after(left, next)?
        {
            merged.extend(right.next());
        }
        merged.push(left);
    }
    merged.extend(right);
    Ok(merged)
}
