//! What a prompt needs of the interpreter: the last value, scripts that load again, and the names
//! that could come next.

use std::{ops::Range, path::Path, rc::Rc, sync::Arc};

use super::{
    Interpreter, Script, builtins,
    call::Function,
    module::Module,
    scope::{Env, Found},
    value::Value,
};
use crate::{
    diag::{Result, Source},
    render,
    syntax::ast::{Name, StatementKind},
};

/// The name of the last value that the prompt showed.
const LAST: &str = "_";

impl Interpreter {
    /// Prints the value of the last statement.
    pub(super) fn show(&mut self, value: &Value) -> Result<()> {
        match self.settings.interactive && !self.settings.json {
            true => self.write(&(render::glance(&value.data(), self.rationals()) + "\n")),
            false => self.print(std::slice::from_ref(value)),
        }
    }

    /// Runs an entry. If that shows a value, `_` names it, and the result is its place in the entry.
    pub(crate) fn enter(&mut self, script: Script) -> Result<Option<Range<usize>>> {
        let module = Rc::clone(&script.module);
        let value = self.run(script, true)?.0;
        let last = module.statements.last().filter(|_| !value.is_nothing());
        let Some(last) = last.filter(|last| matches!(last.kind, StatementKind::Expr(_))) else {
            return Ok(None);
        };
        Env::new(&self.globals, &module).bind(&LAST.into(), value);
        Ok(Some(last.span.range()))
    }

    /// Runs a script among the prompt's names, and gives its parameters. The files that it uses are
    /// read afresh, as they may have been edited.
    pub(crate) fn load(&mut self, source: &Arc<Source>, path: &Path) -> Result<Vec<String>> {
        let (loader, imports) = (self.loader.clone(), self.imports.clone());
        self.loader.forget_files();
        self.imports.retain(|(_, library)| library.is_standard());
        let outcome = self.prepare(source, Some(path)).and_then(|script| {
            let parameters = script.parameters.clone();
            self.run(script, false).map(|_| parameters)
        });
        if outcome.is_err() {
            (self.loader, self.imports) = (loader, imports);
            return outcome;
        }
        self.loader.inherit(loader);
        for import in imports {
            if self.imports.iter().all(|(name, _)| *name != import.0) {
                self.imports.push(import);
            }
        }
        outcome
    }

    /// The user's names in order, each with its value in a few words.
    pub(crate) fn variables(&self) -> Vec<(Name, String)> {
        let describe = |value: Value| match value {
            Value::List(_) | Value::Matrix(_) => value.describe(),
            Value::Record(record) => {
                format!("{{{}}}", record.keys().collect::<Vec<_>>().join(", "))
            }
            _ => value.brief(),
        };
        let mut names = self.globals.names();
        names.sort();
        let described = |name: Name| Some((name.clone(), describe(self.own(&name)?)));
        names.into_iter().filter_map(described).collect()
    }

    /// Every name that an entry can use.
    pub(crate) fn visible_names(&self) -> Vec<String> {
        let own = self.globals.names();
        (own.iter().chain(self.imports.iter().map(|(name, _)| name)).map(|name| &**name))
            .chain(self.libraries().flat_map(|library| library.exported()))
            .chain(builtins::all().map(|entry| entry.name))
            .map(String::from)
            .collect()
    }

    /// What may follow a dot after these names, which have dots between them.
    pub(crate) fn members(&self, path: &[&str]) -> Vec<String> {
        let step = |value: Value, key: &&str| match first_row(value) {
            Value::Record(record) => record.get(key).cloned(),
            _ => None,
        };
        let Some((root, keys)) = path.split_first() else { return Vec::new() };
        match self.own(root).and_then(|root| keys.iter().try_fold(root, step)).map(first_row) {
            Some(Value::Record(record)) => record.keys().map(String::from).collect(),
            Some(Value::Number(_)) => super::access::NUMBER_FIELDS.map(String::from).into(),
            _ => (self.imports.iter().filter(|(name, _)| [&**name] == path))
                .flat_map(|(_, library)| library.exported().map(String::from))
                .collect(),
        }
    }

    /// The names that a call of `function` can give its arguments.
    pub(crate) fn argument_names(&self, function: &str) -> Vec<String> {
        let of_builtin =
            |entry: &builtins::Entry| entry.parameter_names().map(String::from).collect();
        let definition = match (self.own(function), builtins::find(function)) {
            (Some(Value::Function(Function::Closure(closure))), _) => {
                Some(closure.definition.clone())
            }
            (Some(Value::Function(Function::Builtin(entry))), _) | (None, Some(entry)) => {
                return of_builtin(entry);
            }
            (Some(_), _) => None,
            (None, None) => {
                let mut statements = self.libraries().flat_map(|library| &library.statements);
                statements.find_map(|statement| match &statement.kind {
                    StatementKind::Define(it) if *it.name.text == *function => Some(it.clone()),
                    _ => None,
                })
            }
        };
        let parameters = definition.iter().flat_map(|it| it.parameters.iter().flatten());
        parameters.map(|parameter| parameter.name.text.to_string()).collect()
    }

    /// The wires that start with `prefix`, in the circuits among `names`; with none there, in all.
    pub(crate) fn wire_names(&self, names: &[&str], prefix: &str) -> Vec<String> {
        let circuit = |name: &str| match self.own(name)? {
            Value::Circuit(circuit) => Some(circuit),
            _ => None,
        };
        let mut circuits: Vec<_> = names.iter().filter_map(|name| circuit(name)).collect();
        if circuits.is_empty() {
            circuits.extend(self.globals.names().iter().filter_map(|name| circuit(name)));
        }
        let wires = circuits.iter().flat_map(|it| it.nodes().into_iter().chain(it.outputs()));
        wires.filter(|wire| wire.starts_with(prefix)).map(String::from).collect()
    }

    /// The value of one of the user's names.
    pub(super) fn own(&self, name: &str) -> Option<Value> {
        match Env::new(&self.globals, self.loader.prelude().ok()?).find(name) {
            Found::Visible(value) => Some(value),
            _ => None,
        }
    }

    fn libraries(&self) -> impl Iterator<Item = &Rc<Module>> {
        self.imports.iter().map(|(_, library)| library).chain(self.loader.prelude().ok())
    }
}

/// A table has the fields of its rows.
fn first_row(value: Value) -> Value {
    match value {
        // `first` would build every row of a table that is held by columns.
        Value::List(rows) => (0..rows.len()).next().map_or(Value::Nothing, |at| rows.item(at)),
        other => other,
    }
}
