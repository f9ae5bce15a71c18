//! Reading netlists, workloads and tables.

use std::{
    path::{Path, PathBuf},
    rc::Rc,
};

use super::{Builtin, Call, Run};
use crate::{
    circuit::Circuit,
    diag::{Error, Result},
    formats::{self, Cell, LoadOptions, Workload, WorkloadOptions},
    interp::{
        Interpreter,
        collections::{Record, check_string},
        convert::Several,
        value::{Text, Value},
    },
};

/// What a script that `load` runs counts for among the expressions under way.
const DEPTH_OF_A_SCRIPT: usize = 1000;

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "load(path, library:, top:, cells:, clock:)",
        about: "Reads a netlist, a QCADesigner layout, or the last circuit that a .ptml script defines. The path is \
                relative to the script that names it. `library` is a Liberty file or a list of them, \
                `top` the module at the top of a hierarchy, `cells` a record of circuits by the type \
                of cell that they stand for, and `clock` the inputs that carry the one clock.",
        example: "let c = load(\"examples/c17.bench\", cells: {NAND: faulty(NAND, 0.05)})\n\
                  assert fidelity(c, exact: true) == 100341923/128000000",
        run: Run::Plain(load),
    },
    Builtin {
        signature: "workload(path, clock:, edge:, scope:, unknown:)",
        about: "Recorded vectors for `inputs:`, from a VCD file, a file with a vector on each line, \
                or a list of bit strings. A VCD file is read just before each `edge`, `\"rising\"` or \
                `\"falling\"`, of its `clock`. `unknown` is the probability that an x or a z is a 1.",
        example: "assert signals(AND, inputs: workload([\"11\", \"00\", \"11\", \"01\"])).p1 == [0.5]",
        run: Run::Plain(workload),
    },
    Builtin {
        signature: "vectors(workload, wires)",
        about: "For each cycle of a workload, a string with the `0`, `1` or `x` of each of these wires.",
        example: "assert vectors(workload([\"10\", \"x1\"]), inputs(AND)) == [\"10\", \"x1\"]",
        run: Run::Plain(vectors),
    },
    Builtin {
        signature: "read_csv(path)",
        about: "The table in a file whose first row names the columns. Commas, semicolons or tabs \
                part the cells, and numbers are exact, with a decimal point or comma. A table of \
                names and rates can be the `p` or `fit` of a fault.",
        example: "let rates = read_csv(\"examples/mapped/rates.csv\")\nassert rates[0] == {type: \"INV\", fit: 0.0002}",
        run: Run::Plain(|call| {
            let path = beside(call, &call.get("path")?);
            let (titles, columns): (Vec<_>, Vec<_>) =
                formats::read_csv(&path, &call.interpreter.budget)?.into_iter().unzip();
            let keys = Rc::new(titles.into_iter().map(Rc::from).collect());
            let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
            let value = |cell| match cell {
                Cell::Text(text) => Value::from(text),
                Cell::Number(number) => number.into(),
            };
            let rows = std::iter::from_fn(|| {
                columns.iter_mut().map(|cells| cells.next().map(value)).collect()
            });
            Value::try_list(rows.map(|row| Record::new(&keys, row).map(Value::Record)))
        }),
    },
];

/// The file beside the script that wrote its name, or else beside the one that asks for it.
pub(super) fn beside(call: &Call, name: &Text) -> PathBuf {
    let existing = places(call, name).into_iter().find(|path| path.exists());
    existing.unwrap_or_else(|| destination(call, name))
}

/// Where a file of this name is written, which does not depend on the files that there are.
pub(super) fn destination(call: &Call, name: &Text) -> PathBuf {
    places(call, name).into_iter().next().unwrap_or_else(|| Path::new(&**name).into())
}

fn places(call: &Call, name: &Text) -> Vec<PathBuf> {
    let folders = [&name.folder, &call.env.module.folder].into_iter().flatten();
    folders.map(|folder| folder.join(&**name)).collect()
}

fn load(call: &mut Call) -> Result<Value> {
    let path = beside(call, &call.get("path")?);
    if formats::extension(&path) == "ptml" {
        call.refuse(&["library", "top", "cells", "clock"], "a script")?;
        return last_circuit(call.interpreter, &path).map(Value::from);
    }
    let library = call.optional::<Several<Text>>("library")?.into_iter().flat_map(|names| names.0);
    let options = LoadOptions {
        top: call.optional("top")?,
        library: library.map(|name| beside(call, &name)).collect(),
        cells: call
            .optional::<Record>("cells")?
            .map(|cells| cells.to_pairs())
            .transpose()?
            .unwrap_or_default(),
        clock: call.optional("clock")?.map(|Several(names)| names).unwrap_or_default(),
        budget: call.interpreter.budget.clone(),
    };
    formats::load(path, &options).map(Value::from)
}

/// Runs a script in an interpreter of its own.
pub(crate) fn last_circuit(outer: &mut Interpreter, path: &Path) -> Result<Circuit> {
    let mut inner =
        Interpreter::new().with_budget(outer.budget.clone()).with_output(std::io::sink());
    inner.depth = outer.depth + DEPTH_OF_A_SCRIPT;
    (inner.settings.seed, inner.settings.exact) = (outer.settings.seed, outer.settings.exact);
    let script = inner.prepare(&formats::read_text(path, &outer.budget)?, Some(path))?;
    let module = Rc::clone(&script.module);
    let last = inner.run(script, false)?.0;
    outer.streams.append(&mut inner.streams);
    let names = module.statements.iter().flat_map(|statement| statement.names());
    let defined = names.rev().filter_map(|name| inner.own(&name.text));
    let circuit = [last].into_iter().chain(defined).find_map(|value| match value {
        Value::Circuit(circuit) => Some(circuit),
        _ => None,
    });
    circuit.ok_or_else(|| Error::invalid(format!("`{}` defines no circuit", path.display())))
}

fn workload(call: &mut Call) -> Result<Value> {
    let edges = [("rising", false), ("falling", true)];
    let falling = call.optional::<Value>("edge")?.map_or(Ok(false), |edge| edge.choose(&edges))?;
    let (clock, scope, unknown) =
        (call.optional("clock")?, call.optional("scope")?, call.optional("unknown")?);
    let options =
        WorkloadOptions { clock, falling, scope, unknown, budget: call.interpreter.budget.clone() };
    match call.get("path")? {
        Value::List(_) => Workload::of_vectors(&call.get::<Vec<_>>("path")?, &options),
        _ => Workload::read(beside(call, &call.get("path")?), &options),
    }
    .map(Value::Workload)
}

fn vectors(call: &mut Call) -> Result<Value> {
    let (workload, Several::<String>(wires)): (Workload, _) =
        (call.get("workload")?, call.get("wires")?);
    check_string(workload.cycles() as f64 * wires.len() as f64)?;
    let mut rows = vec![String::new(); workload.cycles()];
    let names: Vec<&str> = wires.iter().map(|name| &**name).collect();
    for (name, wave) in
        names.iter().zip(workload.waves(&names, |_| false, &call.interpreter.budget)?)
    {
        let wave =
            wave.ok_or_else(|| Error::invalid(format!("the workload has no wire `{name}`")))?;
        rows.iter_mut().zip(wave.levels()).for_each(|(row, level)| {
            row.push(level.map_or('x', |high| if high { '1' } else { '0' }))
        });
    }
    Value::list(rows)
}
