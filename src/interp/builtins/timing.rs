//! Clocks, delays and pulses.

use std::rc::Rc;

use super::{Builtin, Call, Run, files::beside, queries::table};
use crate::{
    analysis::{self, CriticalPath},
    circuit::PerSite,
    diag::{Error, Result},
    engine::Capture,
    formats::{Placement, Sdf},
    interp::{collections::Record, convert::FromValue, value::Value},
    lower::Latching,
    timing::{Technology, Timing, Widths},
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "timing(period:, setup:, hold:, delay:, sdf:, placement:, wire_delay:, wire_capacitance:, intervals:)",
        about: "A clock and the delays of gates, in seconds, for the option `timing:`. `delay` is one \
                number, or a record by name or type. It yields to an `sdf` file, and without either, \
                times come from the circuit's Liberty library. A `placement` is a DEF file, whose wires \
                have so much `wire_delay` and `wire_capacitance` for each metre. `intervals` bounds the \
                windows that are kept for a wire.",
        example: "let t = timing(period: 1 * ns, setup: 20 * ps, hold: 10 * ps, delay: {NOT: 30 * ps, AND: 50 * ps})\n\
                  assert critical_path(AND * NOT, timing: t).slack ≈ 900 * ps",
        run: Run::Plain(timing),
    },
    Builtin {
        signature: "critical_path(c, timing:, outputs:, frequency:, exact:)",
        about: "The record `delay, slack, path` of the path that leaves the least time to spare. \
                `path` is the table `wire, arrival`. A note says if it exceeds the period.",
        example: "let t = timing(period: 1 * ns, setup: 20 * ps, hold: 10 * ps, delay: 50 * ps)\n\
                  assert critical_path(NOT^3, timing: t).delay ≈ 150 * ps",
        run: Run::Plain(|call| {
            critical(analysis::critical_path(&call.get("c")?, &call.options()?)?)
        }),
    },
    Builtin {
        signature: "windows(c, timing:, wires:, outputs:, frequency:, exact:)",
        about: "The table `wire, intervals, tmask`, a row for each node: the times within a cycle at \
                which a glitch is latched by way of some path, as a list of `[start, end]`, and their \
                share of the cycle. The upset of a flip-flop lasts, so its interval starts at 0.",
        example: "let t = timing(period: 1 * ns, setup: 20 * ps, hold: 10 * ps, delay: 50 * ps)\n\
                  assert windows(NOT, timing: t)[0].intervals ≈ [[930 * ps, 960 * ps]]",
        run: Run::Plain(|call| table(analysis::windows(&call.get("c")?, &call.options()?)?)),
    },
    Builtin {
        signature: "paths(c, depth:, count:, inputs:, outputs:, warmup:, precision:, samples:, seed:)",
        about: "The table `from, to, gates, masking, wires` of the paths that mask least, 20 by \
                default. Each ends at an output or a flip-flop, and has `depth` gates unless it starts \
                at an input or a flip-flop. Without a `depth`, it is that of the engine `\"acsem\"`. \
                `masking` is a heuristic, which takes the side inputs as independent.",
        example: "let found = paths((AND ⊗ I) * XOR, depth: 2)\nassert found.masking ≈ [0, 0.5, 0.5] and found.gates == [1, 2, 2]",
        run: Run::Plain(|call| {
            let options = call.inexact_options()?;
            table(analysis::paths(
                &call.get("c")?,
                call.optional("count")?.unwrap_or(20),
                &options,
            )?)
        }),
    },
];

fn timing(call: &mut Call) -> Result<Value> {
    let budget = &call.interpreter.budget;
    let path = |name: &str| Ok::<_, Error>(call.optional(name)?.map(|path| beside(call, &path)));
    let timing = Timing {
        period: call.optional("period")?,
        setup: call.optional("setup")?,
        hold: call.optional("hold")?,
        delay: call.optional("delay")?,
        sdf: path("sdf")?.map(|path| Sdf::read(path, budget)).transpose()?,
        placement: path("placement")?.map(|path| Placement::read(path, budget)).transpose()?,
        wire_delay: call.optional("wire_delay")?,
        wire_capacitance: call.optional("wire_capacitance")?,
        intervals: call.optional("intervals")?,
    };
    timing.check()?;
    Ok(Value::Timing(Rc::new(timing)))
}

fn critical(CriticalPath { delay, slack, path }: CriticalPath) -> Result<Value> {
    Value::record([("delay", delay.into()), ("slack", slack.into()), ("path", table(path)?)])
}

impl FromValue for Timing {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Timing(timing) => Ok(Self::clone(timing)),
            _ => Err(value.mismatch("a timing").hint("make one with `timing(period: 1 * ns, …)`")),
        }
    }
}

impl FromValue for Latching {
    fn from_value(value: &Value) -> Result<Self> {
        value.choose(&[
            ("static", Self::Static),
            ("windows", Self::Windows),
            ("pulses", Self::Pulses),
        ])
    }
}

impl FromValue for Capture {
    fn from_value(value: &Value) -> Result<Self> {
        value.choose(&[("covers", Self::Covers), ("touches", Self::Touches)])
    }
}

/// One width, a list of equally likely ones, or a table of widths and their shares.
impl FromValue for Widths {
    fn from_value(value: &Value) -> Result<Self> {
        let Value::List(items) = value else { return Self::new(&[(value.to()?, 1.0)]) };
        let entry = |item: &Value| match item {
            Value::Record(row) => match row.get("width").zip(row.get("share")) {
                Some((width, share)) => Ok((width.to()?, share.to()?)),
                None => Err(item.mismatch("a row with a `width` and a `share`")),
            },
            _ => Ok((item.to()?, 1.0 / items.len() as f64)),
        };
        Self::new(&items.iter().map(entry).collect::<Result<Vec<_>>>()?)
    }
}

/// The widths of all sites, or a record of them by name or type.
pub(super) struct WidthsBySite(pub PerSite<Widths>);

impl FromValue for WidthsBySite {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(Self(if let Value::Record(_) = value { value.to()? } else { PerSite::All(value.to()?) }))
    }
}

impl FromValue for Technology {
    fn from_value(value: &Value) -> Result<Self> {
        const FIELDS: [&str; 4] = ["fit", "charge", "critical", "tau"];
        let record: Record = value.to()?;
        if let Some(key) = record.keys().find(|key| !FIELDS.contains(key)) {
            return Err(
                Error::invalid(format!("a technology has no field `{key}`")).suggest(key, FIELDS)
            );
        }
        let [fit, charge, critical, tau] = FIELDS.map(|key| {
            let lacking = || {
                Error::invalid(format!("the technology lacks its `{key}`"))
                    .hint("`help illustrative_technology` shows all four fields")
            };
            record.get(key).ok_or_else(lacking)?.to()
        });
        Ok(Self { fit: fit?, charge: charge?, critical: critical?, tau: tau? })
    }
}
