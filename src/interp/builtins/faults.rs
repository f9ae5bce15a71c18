//! The kinds of fault.

use super::{Builtin, Call, Run};
use crate::{
    circuit::{Fault, PerSite, Sites},
    diag::{Error, Result},
    interp::{
        collections::Record,
        convert::{Bit, FromValue},
        fault::Faults,
        value::Value,
    },
    num::Number,
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "tsa(sites, p?, stuck:, fit:, frequency:)",
        about: "Each site is an event of its own, of probability `p` per cycle; at most one event \
                happens in a cycle. It forces the value `stuck`, or without one it inverts. \
                In place of `p`, `fit` gives strikes per 1e9 hours, at a clock of `frequency` hertz.",
        example: "assert error(BUF^2 with tsa(gates, p: 0.1)) ≈ 0.2",
        run: Run::Plain(|call| striking(call, Fault::tsa)),
    },
    Builtin {
        signature: "tmcsa(sites, p?, stuck:, fit:, frequency:)",
        about: "One event that hits all the sites at once, and excludes the other `tsa` and \
                `tmcsa` events.",
        example: "assert error(OR with tmcsa(inputs, p: 0.1, stuck: [0, 0])) ≈ 0.075",
        run: Run::Plain(|call| {
            let p: Number = call.get(if call.operand("fit").is_some() { "fit" } else { "p" })?;
            striking(call, move |sites, _, stuck| Fault::tmcsa(sites, p.clone(), stuck))
        }),
    },
    Builtin {
        signature: "neighbourhoods(sites, p?, levels:, stuck:, fit:, frequency:)",
        about: "A `tmcsa` event for each site, which hits it and the other sites within so many \
                `levels`, 1 by default. A level leads from a node to those that it reads and those \
                that read it. In `ser`, an event's name starts with that of its central site.",
        example: "let rate = ser(NOT^3 with neighbourhoods(gates, p: 1e-9))\n\
                  assert len(rate.sites) == 3 and rate.total ≈ 1e-9  # only three flips show",
        run: Run::Plain(|call| {
            let levels = call.optional("levels")?.unwrap_or(1);
            striking(call, move |sites, p, stuck| Fault::neighbourhoods(sites, p, stuck, levels))
        }),
    },
    Builtin {
        signature: "tmsa(sites, p?, stuck:, fit:, frequency:)",
        about: "Each site fails independently, in every cycle.",
        example: "assert error(XOR with tmsa(inputs, p: {a: 0.1, b: 0.2})) ≈ 0.26",
        run: Run::Plain(|call| striking(call, Fault::tmsa)),
    },
    Builtin {
        signature: "glitch(sites, occur, propagate, types:)",
        about: "A strike raises a 0 to 1 with probability `occur`, independently at each site. \
                `types` lists the shares of three kinds of pulse, equal by default: the first acts \
                as a real value, the second passes each gate with probability `propagate`, and \
                the third dies at once.",
        example: "let weak = glitch(\"a\", occur: 0.2, propagate: 0.5, types: [0, 1, 0])\n\
                  assert error(NOT with weak, inputs: \"0\") ≈ 0.1",
        run: Run::Plain(|call| {
            let (occur, propagate) =
                (probabilities(call, "occur")?, probabilities(call, "propagate")?);
            let types = call.glitch_types()?;
            fault(call, move |sites| {
                Ok(Fault::glitch(sites, occur.clone(), propagate.clone(), types.clone()))
            })
        }),
    },
];

impl Call<'_> {
    /// The argument `types`, in which a list of numbers is for all sites.
    pub(super) fn glitch_types(&self) -> Result<Option<PerSite<[Number; 3]>>> {
        match self.optional("types")? {
            Some(Value::List(shares)) if matches!(shares.first(), Some(Value::Number(_))) => {
                Ok(self.optional("types")?.map(PerSite::All))
            }
            _ => self.optional("types"),
        }
    }
}

/// A fault that strikes at the rate `p`, or `fit` at a `frequency`.
fn striking(
    call: &Call,
    make: impl Fn(Sites, PerSite<Number>, PerSite<Option<bool>>) -> Fault + 'static,
) -> Result<Value> {
    let stuck = call.optional("stuck")?.unwrap_or(PerSite::All(None));
    let frequency: Option<Number> = call.optional("frequency")?;
    check_title(call, "p", "fit")?;
    check_title(call, "fit", "p")?;
    let rates = match (call.operand("p"), call.operand("fit"), &frequency) {
        (_, None, None) => probabilities(call, "p")?,
        (None, Some(_), Some(_)) => call.get("fit")?,
        _ => {
            return Err(Error::invalid("give either `p`, or both `fit` and `frequency`")
                .hint("`p` is per cycle; `fit` is per 1e9 hours, and needs the clock's frequency in hertz"));
        }
    };
    fault(call, move |sites| {
        frequency.iter().try_fold(make(sites, rates.clone(), stuck.clone()), Fault::in_fit)
    })
}

/// Fails if the argument `name` is a table whose rates are titled as being in the `other` unit.
fn check_title(call: &Call, name: &str, other: &str) -> Result<()> {
    if let Some(given) = call.operand(name)
        && let Value::List(rows) = &given.value
        && let Some(Value::Record(row)) = rows.first()
        && row.keys().last().is_some_and(|title| title.eq_ignore_ascii_case(other))
    {
        return Err(Error::invalid(format!(
            "these rates are titled `{other}`, but given as `{name}`"
        ))
        .or_at(&given.span)
        .hint("`p` is per cycle; `fit` is per 1e9 hours, and needs a `frequency`"));
    }
    Ok(())
}

fn fault(call: &Call, at: impl Fn(Sites) -> Result<Fault> + 'static) -> Result<Value> {
    Faults::new(call.placed("sites")?, call.span, at).map(Value::Fault)
}

/// A single value is checked at once, so that the error marks it, whether or not there are sites.
pub(super) fn probabilities(call: &Call, name: &str) -> Result<PerSite<Number>> {
    let (values, span) = (call.get(name)?, call.placed(name)?.span);
    if let PerSite::All(p) = &values {
        Number::check_probability(p, &format!("`{name}`")).map_err(|error| error.or_at(&span))?;
    }
    Ok(values)
}

impl<T: FromValue> FromValue for PerSite<T> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::List(rows) if matches!(rows.first(), Some(Value::Record(_))) => {
                let pair = |row: &Value| match &row.to::<Record>()?.values()[..] {
                    [name, value] => Ok((name.to()?, value.to()?)),
                    _ => Err(row
                        .mismatch("a name and a value")
                        .hint("`select` two columns of the table")),
                };
                rows.iter().map(pair).collect::<Result<_>>().map(Self::Named)
            }
            Value::List(_) => value.to().map(Self::List),
            Value::Record(record) => record.to_pairs().map(Self::Named),
            _ => value.to().map(Self::All),
        }
    }
}

/// The value that a fault forces, or `None` where it inverts.
impl FromValue for Option<bool> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Text(text) if &**text == "flip" => Ok(None),
            _ => value.to().map(|Bit(bit)| Some(bit)),
        }
    }
}

impl FromValue for [Number; 3] {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<Vec<Number>>()?.try_into().map_err(|_| value.mismatch("a list of three shares"))
    }
}
