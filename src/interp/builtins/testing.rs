//! Tests for transient faults.

use super::{Builtin, Call, Run, queries::table};
use crate::{
    design::{self, TestGoal, TestMethod},
    diag::{Error, Result},
    interp::{collections::Record, convert::FromValue, value::Value},
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "tests(c, confidence:, length:, method:, outputs:, operations:, seed:)",
        about: "The table `vector, repeats` of a test that detects each `tsa` and `tmcsa` event with \
                at least that `confidence`, 0.99 by default; or the best test of a given `length`. \
                `method` is `\"shortest\"`, `\"resolution\"` or `\"greedy\"`.",
        example: "assert tests(AND with tsa(inputs, p: 0.05, stuck: 0)) == [{vector: \"11\", repeats: 90}]",
        run: Run::Plain(|call| {
            let (confidence, length) = (call.optional("confidence")?, call.optional("length")?);
            let goal = TestGoal {
                confidence,
                length,
                method: call.optional("method")?.unwrap_or_default(),
            };
            table(design::tests(&call.get("c")?, &goal, &call.inexact_options()?)?)
        }),
    },
    Builtin {
        signature: "undetectable(c, outputs:, seed:)",
        about: "The table `site, fault, status` of the events that no vector detects. The status is \
                `\"proved\"`, or `\"undecided\"` where the SAT solver gave up.",
        example: "assert undetectable(F2 * OR with tsa(inputs, p: 0.1)) == []\n\
                  assert undetectable(F2 * XOR with tsa(inputs, p: 0.1)).status == [\"proved\"]",
        run: Run::Plain(|call| {
            table(design::undetectable(&call.get("c")?, &call.inexact_options()?)?)
        }),
    },
    Builtin {
        signature: "coverage(c, test, outputs:)",
        about: "The table `site, fault, p, applications, confidence`: how often a `test` gives each \
                event its chance, and the probability that it is detected. A test is a table \
                `vector, repeats`.",
        example: "assert coverage(AND with tsa(\"a\", p: 0.5), [{vector: \"01\", repeats: 2}]).confidence ≈ [0.75]",
        run: Run::Plain(|call| {
            let rows =
                rows(call, "test", |row| Ok((field(row, "vector")?, field(row, "repeats")?)))?;
            table(design::coverage(&call.get("c")?, &rows, &call.inexact_options()?)?)
        }),
    },
    Builtin {
        signature: "diagnose(c, observed, trust:, outputs:)",
        about: "The table `site, fault, posterior, p` of the events that could alone account for a \
                table `vector, repeats, failures`, the likeliest first. `p` is the Bayesian estimate \
                of the event's probability, in which its declared one counts for `trust` trials, 0 \
                by default.",
        example: "let found = diagnose(AND with tsa(inputs, p: 0.01), [{vector: \"01\", repeats: 99, failures: 9}])\n\
                  assert found.site == [\"a\"] and found[0].p.value ≈ 0.095",
        run: Run::Plain(|call| {
            let rows = rows(call, "observed", |row| {
                Ok((field(row, "vector")?, field(row, "repeats")?, field(row, "failures")?))
            })?;
            let trust = call.optional("trust")?.unwrap_or(0.0);
            table(design::diagnose(&call.get("c")?, &rows, trust, &call.inexact_options()?)?)
        }),
    },
    Builtin {
        signature: "most_sensitive(c, outputs:, exact:, precision:, seed:)",
        about: "The record `vector, sensitivity, average, exhaustive`: the input on which a noisy \
                circuit was found to err most, its `error` there and on a random input, and whether \
                every input was tried.",
        example: "assert most_sensitive((flip(0.1) ⊗ flip(0.2)) * AND).vector == \"11\"",
        run: Run::Plain(|call| {
            let found = design::most_sensitive(&call.get("c")?, &call.options()?)?;
            Value::record([
                ("vector", found.vector.into()),
                ("sensitivity", found.sensitivity.into()),
                ("average", found.average.into()),
                ("exhaustive", found.exhaustive.into()),
            ])
        }),
    },
];

fn rows<T>(call: &Call, name: &str, row: impl Fn(&Record) -> Result<T>) -> Result<Vec<T>> {
    call.get::<Vec<Record>>(name)?.iter().map(row).collect()
}

fn field<T: FromValue>(row: &Record, key: &str) -> Result<T> {
    row.get(key)
        .ok_or_else(|| {
            Error::invalid(format!("the table has no column `{key}`")).suggest(key, row.keys())
        })?
        .to()
}

impl FromValue for TestMethod {
    fn from_value(value: &Value) -> Result<Self> {
        value.choose(&[
            ("shortest", Self::Shortest),
            ("resolution", Self::Resolution),
            ("greedy", Self::Greedy),
        ])
    }
}
