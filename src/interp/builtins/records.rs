//! Functions of records, and of tables, which are lists of records.

use super::{Builtin, Run};
use crate::{
    diag::Result,
    interp::{
        collections::{List, Record},
        convert::Several,
        value::Value,
    },
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "type_of(value)",
        about: "What sort of value it is: `\"number\"`, `\"boolean\"`, `\"string\"`, `\"list\"`, \
                `\"table\"`, `\"record\"`, `\"matrix\"`, `\"circuit\"`, `\"fault\"`, `\"workload\"`, \
                `\"timing\"`, `\"picture\"`, `\"function\"` or `\"wire\"`.",
        example: "assert type_of(0.1) == \"number\" and type_of(flip(0.1)) == \"circuit\"",
        run: Run::Plain(|call| {
            Ok(call.get::<Value>("value")?.kind().trim_start_matches("a ").into())
        }),
    },
    Builtin {
        signature: "keys(record)",
        about: "The names of a record's fields, or of a table's columns.",
        example: "assert keys({a: 1, b: 2}) == [\"a\", \"b\"]",
        run: Run::Plain(|call| match call.get("record")? {
            Value::List(rows) if rows.is_empty() => Ok(Value::List(rows)),
            Value::List(rows) => Value::list(rows[0].to::<Record>()?.keys()),
            _ => Value::list(call.get::<Record>("record")?.keys()),
        }),
    },
    Builtin {
        signature: "values(record)",
        about: "The values of a record's fields.",
        example: "assert values({a: 1, b: 2}) == [1, 2]",
        run: Run::Plain(|call| Ok(Value::List(call.get::<Record>("record")?.values().clone()))),
    },
    Builtin {
        signature: "record(pairs)",
        about: "A record from a list of `[key, value]` pairs, or from a table of two columns. \
                Of two values for one key, the later counts.",
        example: "assert record([[name, 0.9] for name in inputs(AND)]) == {a: 0.9, b: 0.9}",
        run: Run::Plain(|call| {
            let mut fields = Vec::new();
            for pair in call.get::<List>("pairs")?.iter() {
                let pair = call.interpreter.parts(pair.clone(), 2)?;
                fields.push((pair[0].to::<String>()?, pair[1].clone()));
            }
            Value::record(fields)
        }),
    },
    Builtin {
        signature: "select(table, columns)",
        about: "The table with only these columns, in this order.",
        example: "assert select([{a: 1, b: 2, c: 3}], [\"c\", \"a\"]) == [{c: 3, a: 1}]",
        run: Run::Plain(|call| {
            let Several::<String>(columns) = call.get("columns")?;
            Value::try_list(call.get::<List>("table")?.iter().map(|row| {
                let cell = |name: &String| Ok((name.clone(), call.interpreter.field(row, name)?));
                Value::record(columns.iter().map(cell).collect::<Result<Vec<_>>>()?)
            }))
        }),
    },
];
