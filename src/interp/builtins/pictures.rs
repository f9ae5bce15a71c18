//! Plots and drawings.

use std::rc::Rc;

use super::{Builtin, Call, Run, series};
use crate::{
    analysis::{Diagram, Shares, StateGraph},
    circuit::Circuit,
    diag::Result,
    interp::{convert::FromValue, value::Value},
    lower::Options,
    render::picture::{self, Picture},
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "plot(data, x:, y:, from:, to:, points:, log:, title:, x_label:, y_label:)",
        about: "A picture to `print`, or to `save` as .svg. `data` is a function of one number, a \
                polynomial, a list of numbers, or a record or list of those; a table, whose columns \
                `x` and `y` name; or a matrix, for a heat map. Curves are taken at so many `points` \
                between `from` (0) and `to` (1), or at the list `x`. `log` is \"x\", \"y\" or \"xy\", \
                and `true` for a heat map. Sampled values get their 95% intervals.",
        example: "symbol p\nlet curves = plot({one: p, voted: 3 * p^2 - 2 * p^3}, to: 0.5)\n\
                  assert contains(\"{curves}\", \"voted\")",
        run: Run::Plain(|call| plot(call).map(Value::from)),
    },
    Builtin {
        signature: "draw(value, view:, title:, inputs:, outputs:, frames:, precision:, samples:, seed:, operations:)",
        about: "A picture of a circuit, to `print` or to `save` as .svg. The `view` is \"schematic\", \
                \"depth\" or \"layout\", coloured by each site's share of the error; \"states\"; or \
                \"add\", the decision diagram of its matrix. By default it is the one that suits the \
                circuit. A matrix is drawn as its decision diagram. The other options go to the query \
                behind the colours.",
        example: "assert contains(\"{draw(flip(0.1) * flip(0.3))}\", \"0.75\")",
        run: Run::Plain(|call| draw(call).map(Value::from)),
    },
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum View {
    Schematic,
    Depth,
    Layout,
    States,
    Add,
}

impl FromValue for View {
    fn from_value(value: &Value) -> Result<Self> {
        value.choose(&[
            ("schematic", Self::Schematic),
            ("depth", Self::Depth),
            ("layout", Self::Layout),
            ("states", Self::States),
            ("add", Self::Add),
        ])
    }
}

impl From<Picture> for Value {
    fn from(picture: Picture) -> Self {
        Self::Picture(Rc::new(picture))
    }
}

fn plot(call: &mut Call) -> Result<Picture> {
    let title = call.optional::<String>("title")?.unwrap_or_default();
    let Value::Matrix(matrix) = call.get("data")? else { return series::plot(call, title) };
    call.refuse(&["x", "y", "from", "to", "points", "x_label", "y_label"], "a heat map")?;
    picture::heat_map(&matrix, &title, call.optional("log")?.unwrap_or(false))
}

fn draw(call: &mut Call) -> Result<Picture> {
    let (view, title) = (call.optional("view")?, call.optional::<String>("title")?);
    let budget = call.interpreter.budget.clone();
    let circuit = match call.get("value")? {
        Value::Circuit(circuit) => circuit,
        Value::Matrix(matrix) if view.is_none_or(|view| view == View::Add) => {
            let options =
                ["inputs", "outputs", "frames", "precision", "samples", "seed", "operations"];
            call.refuse(&options, "a matrix")?;
            return picture::decisions(
                &Diagram::of_matrix(&matrix, &budget)?,
                &title.unwrap_or_default(),
                &budget,
            );
        }
        other => {
            let wanted = if view.is_some() { "a circuit" } else { "a circuit or a matrix" };
            let error = other.mismatch(wanted).hint("`plot` shows numbers, functions and tables");
            return Err(error.or_at(&call.placed("value")?.span));
        }
    };
    let (title, options) =
        (title.unwrap_or_else(|| circuit.name().into()), call.options_for(circuit.clone())?);
    let shares = || Shares::of(&circuit, &good_enough_for_colours(&options));
    match view.or_else(|| own_view(&circuit)) {
        None => picture::overview(&circuit, &shares()?, &title, &budget),
        Some(View::Schematic) => {
            Ok(picture::schematic(&circuit, &budget)?.draw(&shares()?, &title))
        }
        Some(View::Depth) => Ok(picture::depth_map(&circuit, &shares()?, &title)),
        Some(View::Layout) => Ok(picture::qca_layout(&circuit)?.draw(&shares()?, &title)),
        Some(View::States) => {
            call.refuse(
                &["outputs", "frames", "precision", "samples", "seed"],
                "a graph of states",
            )?;
            Ok(picture::state_graph(&circuit, &StateGraph::of(&circuit, &options)?, &title))
        }
        Some(View::Add) => {
            call.refuse(
                &["inputs", "frames", "precision", "samples", "seed"],
                "a decision diagram",
            )?;
            picture::decisions(&Diagram::of_circuit(&circuit, &options)?, &title, &budget)
        }
    }
}

/// The view in which a circuit was written, unless that is as gates.
fn own_view(circuit: &Circuit) -> Option<View> {
    match circuit.netlist.states.is_empty() {
        true => picture::has_places(circuit).then_some(View::Layout),
        false => Some(View::States),
    }
}

fn good_enough_for_colours(options: &Options) -> Options {
    let is_steered = options.exact || options.samples.is_some() || options.precision.is_some();
    match is_steered {
        true => options.clone(),
        false => Options {
            precision: Some(0.02),
            operations: options.operations.or(Some(1e8)),
            ..options.clone()
        },
    }
}
