//! Writing circuits and results.

use super::{Builtin, Call, Run, files::destination};
use crate::{
    analysis,
    diag::{Error, Result},
    formats::{self, ChainFormat},
    interp::{convert::FromValue, value::Value},
    lower::Query,
    render,
};

pub(super) const ALL: &[Builtin] = &[Builtin {
    signature: "save(value, path, query:, inputs:, outputs:, sites:, exact:, operations:)",
    about: "Writes a file, whole or not at all, in the format that its extension names: a circuit \
            as .bench, .blif, .v, .aig, .aag, .ptml or .dot; a table as .csv; a picture as .svg; \
            the placement of a timing as .def; any other result as .json, in the form that `--json` \
            prints, with a `format` and its `version`. With .gz after that it is gzipped. As .tra for PRISM or \
            .drn for Storm, a circuit is saved as the Markov chain behind the `query` \"steady\", \
            \"mttf\" or \"susceptibility\", whose options it takes.",
    example: "fn keep(c) {\n  save(testability(c), \"c.csv\")\n  save(c, \"c.blif\")\n  assert load(\"c.blif\") == ideal(c)\n}",
    run: Run::Plain(save),
}];

/// The arguments that only a chain takes.
const CHAIN_OPTIONS: [&str; 6] = ["query", "inputs", "outputs", "sites", "exact", "operations"];

fn save(call: &mut Call) -> Result<Value> {
    let (value, path): (Value, _) = (call.get("value")?, destination(call, &call.get("path")?));
    if let (Value::Circuit(circuit), Ok(_)) = (&value, ChainFormat::of(&path)) {
        let (query, options) = (call.optional("query")?, call.options_for(circuit.clone())?);
        return analysis::save_chain(circuit, &path, query, &options).map(|_| Value::Nothing);
    }
    call.refuse(&CHAIN_OPTIONS, "this file")
        .map_err(|error| error.hint("it is for saving the chain of a circuit, as .tra or .drn"))?;
    let text = match (&value, &*formats::extension(&path)) {
        (other, "svg") if !matches!(other, Value::Picture(_)) => {
            return Err(other.mismatch("a picture").hint("`plot` and `draw` make one"));
        }
        (Value::Circuit(circuit), _) => {
            return formats::save(circuit, &path, &call.interpreter.budget)
                .map(|()| Value::Nothing);
        }
        (Value::Timing(timing), "def") => {
            let placement = timing.placement.as_ref();
            return placement
                .ok_or_else(|| Error::invalid("the timing has no `placement`"))?
                .save(&path)
                .map(|()| Value::Nothing);
        }
        (Value::Picture(picture), "svg") => picture.svg.clone(),
        (Value::Picture(_), _) => {
            let message = format!("a picture is saved as .svg, not as `{}`", path.display());
            return Err(Error::invalid(message));
        }
        (_, "csv") => render::csv(&value.data())?,
        (_, "json") => render::json_file(&value.data(), call.interpreter.rationals()),
        _ => {
            return Err(Error::invalid(format!(
                "{} is saved as .csv or .json, not as `{}`",
                value.kind(),
                path.display()
            )));
        }
    };
    formats::write_whole(&path, text.as_bytes()).map(|()| Value::Nothing)
}

impl FromValue for Query {
    fn from_value(value: &Value) -> Result<Self> {
        let name = value.to::<String>()?;
        let queries = [Self::Steady, Self::Mttf, Self::Susceptibility];
        let found = queries.into_iter().find(|query| query.signature().0 == name);
        found.ok_or_else(|| value.mismatch("\"steady\", \"mttf\" or \"susceptibility\""))
    }
}
