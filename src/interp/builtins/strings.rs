//! Functions of strings.

use num_traits::Signed;

use super::{Builtin, Call, Run};
use crate::{
    diag::{Error, Result},
    interp::{
        collections::{List, check_size, check_string},
        convert::Several,
        value::Value,
    },
    num::Number,
    render,
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "join(list, separator?)",
        about: "The items as `print` shows them, in one string.",
        example: "assert join([1, 0, 1]) == \"101\" and join(inputs(AND), \", \") == \"a, b\"",
        run: Run::Plain(|call| {
            let separator: String = call.optional("separator")?.unwrap_or_default();
            let items: List = call.get("list")?;
            check_string(items.len() as f64 * separator.len() as f64)?;
            let show = |item: &Value| render::text(&item.data(), call.interpreter.rationals());
            Ok(items.iter().map(show).collect::<Vec<_>>().join(&separator).into())
        }),
    },
    Builtin {
        signature: "split(text, separator?)",
        about: "The parts between the separators, or between runs of white space.",
        example: "assert split(\"maj_0/y\", \"/\") == [\"maj_0\", \"y\"]",
        run: Run::Plain(|call| {
            let text = text(call)?;
            check_size(text.len() as f64 / 2.0, &call.interpreter.budget)?;
            match call.optional::<String>("separator")?.as_deref() {
                None => Value::list(text.split_whitespace()),
                Some("") => call.get("text").map(Value::List),
                Some(separator) => Value::list(text.split(separator)),
            }
        }),
    },
    Builtin {
        signature: "starts_with(text, prefix)",
        about: "Whether the text starts with the prefix.",
        example: "assert starts_with(\"maj_0/y\", \"maj\")",
        run: Run::Plain(|call| Ok(text(call)?.starts_with(&call.get::<String>("prefix")?).into())),
    },
    Builtin {
        signature: "ends_with(text, suffix)",
        about: "Whether the text ends with the suffix.",
        example: "assert ends_with(\"maj_0/y\", \"/y\")",
        run: Run::Plain(|call| Ok(text(call)?.ends_with(&call.get::<String>("suffix")?).into())),
    },
    Builtin {
        signature: "matches(text, patterns)",
        about: "Whether the whole text fits a pattern, or one of a list. `*` stands for any \
                characters and `?` for one; brackets are plain.",
        example: "assert matches(\"alu/sum[3]\", \"alu/*[?]\") and not matches(\"NAND2\", [\"AND*\", \"OR*\"])",
        run: Run::Plain(|call| {
            let (text, Several::<String>(patterns)) = (text(call)?, call.get("patterns")?);
            Ok(patterns
                .iter()
                .any(|pattern| wildmatch::WildMatch::new(pattern).matches(&text))
                .into())
        }),
    },
    Builtin {
        signature: "upper(text)",
        about: "The text in capitals.",
        example: "assert upper(\"g1\") == \"G1\"",
        run: Run::Plain(|call| Ok(text(call)?.to_uppercase().into())),
    },
    Builtin {
        signature: "lower(text)",
        about: "The text in small letters.",
        example: "assert lower(\"G1\") == \"g1\"",
        run: Run::Plain(|call| Ok(text(call)?.to_lowercase().into())),
    },
    Builtin {
        signature: "number(text)",
        about: "The exact number that a string spells.",
        example: "assert number(\"1e-3\") == 0.001 and number(\"2/6\") == 1/3",
        run: Run::Plain(|call| text(call)?.parse::<Number>().map(Value::from)),
    },
    Builtin {
        signature: "bits(n, width)",
        about: "A whole number as a bit string, the most significant bit first: the input vector \
                of row `n`.",
        example: "assert bits(6, 4) == \"0110\"",
        run: Run::Plain(|call| {
            let (n, width): (Number, usize) = (call.get("n")?, call.get("width")?);
            check_string(width as f64)?;
            let whole = n.to_rational().filter(|n| n.is_integer() && !n.is_negative());
            let whole = whole.map(|n| n.to_integer()).filter(|n| n.bits() <= width as u64);
            let misfit =
                || Error::invalid(format!("{n} is no whole number that fits in {width} bits"));
            let whole = whole.ok_or_else(misfit)?;
            let digit = |bit| if whole.bit(bit) { '1' } else { '0' };
            Ok((0..width as u64).rev().map(digit).collect::<String>().into())
        }),
    },
];

fn text(call: &Call) -> Result<String> {
    call.get("text")
}
