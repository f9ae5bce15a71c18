//! The four kinds of fault.

use super::{Builtin, Call, Run};
use crate::{
    circuit::{Fault, PerSite, Sites},
    diag::Result,
    interp::{
        convert::{Bit, FromValue},
        fault::Faults,
        value::Value,
    },
    num::Number,
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "tsa(sites, p, stuck:)",
        about: "Each site is an event of its own, of probability `p` per cycle; at most one event \
                happens in a cycle. It forces the value `stuck`, or without one it inverts.",
        example: "assert error(BUF^2 with tsa(gates, p: 0.1)) ≈ 0.2",
        run: Run::Plain(|call| {
            let (p, stuck) = (probabilities(call, "p")?, stuck(call)?);
            fault(call, move |sites| Fault::tsa(sites, p.clone(), stuck.clone()))
        }),
    },
    Builtin {
        signature: "tmcsa(sites, p, stuck:)",
        about: "One event that hits all the sites at once, and excludes the other `tsa` and \
                `tmcsa` events.",
        example: "assert error(OR with tmcsa(inputs, p: 0.1, stuck: [0, 0])) ≈ 0.075",
        run: Run::Plain(|call| {
            let (p, stuck) = (call.get::<Number>("p")?, stuck(call)?);
            probabilities(call, "p")?;
            fault(call, move |sites| Fault::tmcsa(sites, p.clone(), stuck.clone()))
        }),
    },
    Builtin {
        signature: "tmsa(sites, p, stuck:)",
        about: "Each site fails independently, in every cycle.",
        example: "assert error(XOR with tmsa(inputs, p: {a: 0.1, b: 0.2})) ≈ 0.26",
        run: Run::Plain(|call| {
            let (p, stuck) = (probabilities(call, "p")?, stuck(call)?);
            fault(call, move |sites| Fault::tmsa(sites, p.clone(), stuck.clone()))
        }),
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
            let types = match call.optional("types")? {
                Some(Value::List(shares)) if matches!(shares.first(), Some(Value::Number(_))) => {
                    call.optional("types")?.map(PerSite::All)
                }
                _ => call.optional("types")?,
            };
            fault(call, move |sites| {
                Fault::glitch(sites, occur.clone(), propagate.clone(), types.clone())
            })
        }),
    },
];

fn fault(call: &Call, at: impl Fn(Sites) -> Fault + 'static) -> Result<Value> {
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

fn stuck(call: &Call) -> Result<PerSite<Option<bool>>> {
    Ok(call.optional("stuck")?.unwrap_or(PerSite::All(None)))
}

impl<T: FromValue> FromValue for PerSite<T> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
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
