//! Writing circuits and results.

use super::{Builtin, Call, Run, files::beside};
use crate::{
    diag::{Error, Result},
    formats,
    interp::value::Value,
    render,
};

pub(super) const ALL: &[Builtin] = &[Builtin {
    signature: "save(value, path)",
    about: "Writes a file, whole or not at all, in the format that its extension names: a circuit \
            as .bench, .blif, .v, .aig, .aag, .ptml or .dot; a table as .csv; any result as .json, in \
            the form that `--json` prints. With .gz after that it is gzipped.",
    example: "fn keep(c) { save(c, \"c.blif\"); save(testability(c), \"c.csv\") }",
    run: Run::Plain(save),
}];

fn save(call: &mut Call) -> Result<Value> {
    let (value, path): (Value, _) = (call.get("value")?, beside(call, &call.get("path")?));
    let text = match (&value, &*formats::extension(&path)) {
        (Value::Circuit(circuit), _) => {
            return formats::save(circuit, &path, &call.interpreter.budget)
                .map(|()| Value::Nothing);
        }
        (_, "csv") => render::csv(&value.data())?,
        (_, "json") => render::json(&value.data(), call.interpreter.rationals()) + "\n",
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
