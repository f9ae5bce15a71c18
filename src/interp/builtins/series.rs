//! From the arguments of `plot` to series of points.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::Call;
use crate::{
    diag::{Error, Result, count, listed},
    interp::{
        collections::{List, Record},
        convert::Several,
        value::Value,
    },
    num::Number,
    render::picture::{self, Picture, Plot, Series},
};

const MOST_POINTS: usize = 100_000;
/// A function may run a query for each point, so it gets fewer than a polynomial.
const POINTS_OF_A_FUNCTION: usize = 41;
const POINTS_OF_A_POLYNOMIAL: usize = 121;
/// A longer table with names in it is plotted against the number of the row.
const MOST_BARS: usize = 50;
const RANGE: [&str; 3] = ["from", "to", "points"];

pub(super) fn plot(call: &mut Call, title: String) -> Result<Picture> {
    let scales = [("x", (true, false)), ("y", (false, true)), ("xy", (true, true))];
    let log = call
        .operand("log")
        .map(|log| log.value.choose(&scales).map_err(|error| error.or_at(&log.span)));
    let (log_x, log_y) = log.transpose()?.unwrap_or_default();
    let mut plot = Plot { title, log_x, log_y, ..Plot::default() };
    let data = call.placed("data")?;
    let names = match &data.value {
        Value::List(rows) if matches!(rows.first(), Some(Value::Record(_))) => {
            table(call, rows, &mut plot)
        }
        value => curves(call, value, &mut plot).map(|()| None),
    };
    let names = names.map_err(|error| error.or_at(&data.span))?;
    plot.x_label = call.optional("x_label")?.unwrap_or(plot.x_label);
    plot.y_label = call.optional("y_label")?.unwrap_or(plot.y_label);
    names.map_or_else(|| plot.draw(), |names| picture::bars(&plot, &names))
}

/// Gives the names of the rows, if they are to be bars.
fn table(call: &Call, rows: &List, plot: &mut Plot) -> Result<Option<Vec<String>>> {
    call.refuse(&RANGE, "a table")?;
    let first: Record = rows.item(0).to()?;
    let column = |title: &str| -> Result<Vec<Value>> {
        let lacking = || {
            Error::invalid(format!("not every row of the table has `{title}`"))
                .suggest(title, first.keys())
                .hint(format!("its first row has {}", listed(first.keys(), 12)))
        };
        let cell = |at| rows.item(at).to::<Record>()?.get(title).cloned().ok_or_else(lacking);
        (0..rows.len()).map(|at| call.interpreter.budget.poll().and_then(|()| cell(at))).collect()
    };
    let x =
        call.optional("x")?.or_else(|| first.keys().next().map(String::from)).unwrap_or_default();
    let numeric =
        first.fields().filter(|(title, cell)| *title != x && matches!(cell, Value::Number(_)));
    let ys = call
        .optional("y")?
        .map_or_else(|| numeric.map(|field| field.0.to_owned()).collect(), |Several(ys)| ys);
    if ys.is_empty() {
        return Err(Error::invalid(format!(
            "the table has no column of numbers to plot against `{x}`"
        )));
    }
    let across = column(&x)?;
    let is_named = matches!(across[0], Value::Text(_));
    let xs: Vec<f64> = match is_named {
        true => (1..=rows.len()).map(|row| row as f64).collect(),
        false => across.iter().map(Value::to).collect::<Result<_>>()?,
    };
    for y in &ys {
        let heights = column(y)?.iter().map(height).collect::<Result<Vec<_>>>()?;
        let name = if ys.len() > 1 { y.clone() } else { String::new() };
        plot.series.push(Series { name, points: xs.iter().copied().zip(heights).collect() });
    }
    let has_bars = is_named && rows.len() <= MOST_BARS && !plot.log_x;
    plot.x_label = if is_named && !has_bars { format!("{x}, by its row") } else { x };
    if let [only] = &ys[..] {
        plot.y_label.clone_from(only);
    }
    has_bars.then(|| across.iter().map(Value::to).collect()).transpose()
}

fn curves(call: &mut Call, data: &Value, plot: &mut Plot) -> Result<()> {
    call.refuse(&["y"], "what is not a table")?;
    let is_constant =
        |item: &Value| matches!(item, Value::Number(number) if number.as_polynomial().is_none());
    let sources: Vec<(String, Value)> = match data {
        Value::Record(named) => named.to_pairs()?,
        Value::List(items) if !items.iter().all(is_constant) => {
            let name = |at: usize, item: &Value| match item {
                Value::Number(number) => number.to_string(),
                Value::Function(function) if !function.signature().starts_with('(') => {
                    function.signature()
                }
                _ => format!("series {at}"),
            };
            items.iter().enumerate().map(|(at, item)| (name(at, item), item.clone())).collect()
        }
        _ => vec![(String::new(), data.clone())],
    };
    let xs = abscissas(call, &sources, plot.log_x)?;
    let mut symbol = None;
    for (name, source) in sources {
        if let Value::Number(number) = &source
            && let Some(own) =
                number.as_polynomial().map_or(Ok(None), |curve| curve.only_symbol())?
            && let Some(other) = symbol.replace(own.clone()).filter(|other| other != own)
        {
            return Err(Error::invalid(format!(
                "one curve is in `{other}` and another in `{own}`"
            )));
        }
        plot.series.extend(series(call, &name, &source, &xs)?);
    }
    plot.x_label = symbol.as_deref().unwrap_or_default().into();
    Ok(())
}

/// One series, or one for each field if `source` is a function that gives records.
fn series(call: &mut Call, name: &str, source: &Value, xs: &[Number]) -> Result<Vec<Series>> {
    let span = call.placed("data")?.span;
    let mut all: Vec<Series> = Vec::new();
    if let Value::List(ys) = source
        && ys.len() != xs.len()
    {
        let (ys, xs) = (count(ys.len(), "value"), count(xs.len(), "point"));
        return Err(Error::invalid(format!("a list has {ys}, for {xs} along x")));
    }
    for (at, x) in xs.iter().enumerate() {
        call.interpreter.budget.poll()?;
        let y = match source {
            Value::List(ys) => ys.item(at),
            Value::Number(curve) => evaluate(curve, x, call)?.into(),
            Value::Function(_) => {
                (call.interpreter.apply(source, [x.clone().into()], &span, call.env))
                    .map_err(|error| error.hint(format!("`plot` called the function with {x}")))?
            }
            Value::Circuit(_) => {
                return Err(source.mismatch("numbers to plot").hint("`draw` shows a circuit"));
            }
            _ => {
                return Err(
                    source.mismatch("a function, a polynomial, a list, a table or a matrix")
                );
            }
        };
        let fields = match y {
            Value::Record(record) => record.to_pairs::<Value>()?,
            _ => vec![(String::new(), y)],
        };
        for (key, y) in fields {
            let name = format!("{name} {key}").trim().to_owned();
            let point = (x.value(), height(&y)?);
            match all.iter_mut().find(|series| series.name == name) {
                Some(series) => series.points.push(point),
                None => all.push(Series { name, points: vec![point] }),
            }
        }
    }
    Ok(all)
}

fn height(value: &Value) -> Result<Number> {
    value.to::<f64>().and_then(|_| value.to())
}

/// In rationals, since the terms of a circuit's polynomial cancel far beyond the digits of a float.
fn evaluate(curve: &Number, x: &Number, call: &Call) -> Result<Number> {
    let Some(polynomial) = curve.as_polynomial() else { return Ok(curve.clone()) };
    let x = x.to_rational().or_else(|| BigRational::from_float(x.value()));
    let x = x.ok_or_else(|| Error::invalid("a polynomial is plotted at finite numbers"))?;
    Ok(polynomial.at(&x, &call.interpreter.budget)?.to_f64().unwrap_or(f64::INFINITY).into())
}

/// Where along x the curves are taken.
fn abscissas(call: &Call, sources: &[(String, Value)], is_log: bool) -> Result<Vec<Number>> {
    if let Some(xs) = call.optional::<Vec<Value>>("x")? {
        call.refuse(&RANGE, "a plot at the points `x`")?;
        return xs.iter().map(height).collect();
    }
    if let Some(Value::List(ys)) =
        sources.iter().map(|source| &source.1).find(|source| matches!(source, Value::List(_)))
    {
        call.refuse(&RANGE, "a list of numbers, whose places `x` gives")?;
        return Ok((0..ys.len() as i64).map(Number::from).collect());
    }
    let has_function = sources.iter().any(|source| matches!(source.1, Value::Function(_)));
    let usual = if has_function { POINTS_OF_A_FUNCTION } else { POINTS_OF_A_POLYNOMIAL };
    let points = call.optional("points")?.unwrap_or(usual);
    let to = call.optional("to")?.unwrap_or(1.0);
    let from = call.optional("from")?.unwrap_or(if is_log { to / 1e5 } else { 0.0 });
    if !(2..=MOST_POINTS).contains(&points) {
        return Err(Error::invalid(format!("`points` must be from 2 to {MOST_POINTS}")));
    } else if is_log && from <= 0.0 {
        return Err(Error::invalid("on a log axis, `from` and `to` must be above 0"));
    } else if !(from < to && (to - from).is_finite()) {
        return Err(Error::invalid("`from` must be below `to`, and both finite"));
    }
    let point = |step: usize| {
        let share = step as f64 / (points - 1) as f64;
        let between = |from: f64, to: f64| from * (1.0 - share) + to * share;
        let x =
            if is_log { 10f64.powf(between(from.log10(), to.log10())) } else { between(from, to) };
        // A short decimal is exact, so that the function may ask exact queries.
        format!("{x:.11e}").parse()
    };
    (0..points).map(point).collect()
}
