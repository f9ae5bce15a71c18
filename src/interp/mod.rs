//! The interpreter: values, the evaluator and the builtins.

mod access;
mod assign;
mod builtins;
mod call;
mod check;
mod collections;
mod compare;
mod convert;
mod embed;
mod expression;
mod fault;
mod foreign;
mod gate;
mod lookup;
mod manual;
mod matrices;
mod module;
mod operators;
mod parameters;
mod prompt;
mod recent;
mod scope;
mod stack;
mod statement;
mod value;
mod wires;

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, Write},
    path::Path,
    rc::Rc,
    sync::Arc,
};

pub(crate) use builtins::last_circuit;
use check::Checker;
pub use embed::Value;
pub(crate) use manual::{help, libraries, topics};
use module::{Loader, Module};
use scope::{Env, Scope};

use crate::{
    budget::Budget,
    diag::{Result, Source},
    render::{Data, Rationals},
    syntax::ast::{Name, StatementKind},
};

/// Runs ptml source. What one call defines, the next can use; a call that fails defines nothing.
///
/// ```
/// let mut interpreter = ptml::Interpreter::new();
/// interpreter.eval("fn chain(n) = flip(0.1)^n")?;
/// let chain = interpreter.eval("chain(3)")?.circuit().cloned();
/// assert_eq!(chain.map(|chain| chain.gates().len()), Some(3));
/// # Ok::<(), ptml::Error>(())
/// ```
pub struct Interpreter {
    pub(crate) settings: Settings,
    pub(crate) budget: Budget,
    output: Box<dyn Write>,
    /// The values of each `print` so far, if they are to be kept.
    printed: Option<Vec<Vec<value::Value>>>,
    /// The random streams that queries have been given.
    pub(crate) streams: BTreeSet<u64>,
    loader: Loader,
    globals: Rc<Scope>,
    imports: Vec<(Name, Rc<Module>)>,
    /// The circuits being defined, innermost last.
    drafts: Vec<wires::Draft>,
    drafts_begun: u64,
    recent: recent::Recent,
    /// How often it has printed. A call that prints has to run each time.
    writes: u64,
    /// How many expressions, and how many calls, are under way.
    depth: usize,
    calls: usize,
}

/// What the flags of the command line choose.
#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub exact: bool,
    pub json: bool,
    pub seed: u64,
    /// The text given for each `param`.
    pub parameters: BTreeMap<String, String>,
    /// Whether more lines may follow, as at a prompt.
    pub interactive: bool,
    /// Whether to note each value that a script computes and then drops.
    pub warns_of_unused: bool,
}

/// A script that has been read and checked, with all that it uses.
pub(crate) struct Script {
    module: Rc<Module>,
    /// The loader as it was before, to return to if the script fails.
    before: Loader,
    pub parameters: Vec<String>,
}

impl Interpreter {
    /// An interpreter that prints to standard output.
    pub fn new() -> Self {
        Self {
            settings: Settings::default(),
            budget: Budget::default(),
            output: Box::new(io::stdout()),
            printed: None,
            streams: BTreeSet::new(),
            loader: Loader::default(),
            globals: Scope::root(),
            imports: Vec::new(),
            drafts: Vec::new(),
            drafts_begun: 0,
            recent: Default::default(),
            writes: 0,
            depth: 0,
            calls: 0,
        }
    }

    /// Finds a script's syntax and name errors. Its paths are relative to `path`, if it has one.
    pub(crate) fn prepare(&mut self, source: &Arc<Source>, path: Option<&Path>) -> Result<Script> {
        let before = self.loader.clone();
        let parsed = self.loader.script(source, path, self.imports.clone(), &self.budget);
        let checked = parsed.and_then(|module| {
            let mut parameters: Vec<_> = module.parameters().map(String::from).collect();
            for file in self.loader.files() {
                Checker::check(&self.loader, file, Vec::new(), false)?;
                parameters.extend(file.parameters().map(String::from));
            }
            Checker::check(&self.loader, &module, self.globals.names(), self.settings.interactive)?;
            Ok((module, parameters))
        });
        match checked {
            Ok((module, parameters)) => Ok(Script { module, before, parameters }),
            Err(error) => {
                self.loader = before;
                Err(error)
            }
        }
    }

    /// Runs a script, and gives the value of its last statement. With `show` it prints that too.
    pub(crate) fn run(&mut self, script: Script, show: bool) -> Result<Value> {
        let globals = self.globals.snapshot();
        let result = self.run_module(&script.module, show);
        match result {
            Ok(_) => self.imports.clone_from(&script.module.imports),
            Err(_) => {
                self.globals.restore(globals);
                self.loader = script.before;
            }
        }
        result.map(Value::new)
    }

    fn run_module(&mut self, module: &Rc<Module>, show: bool) -> Result<value::Value> {
        self.run_imports(module)?;
        let env = Env::new(&self.globals, module);
        let mut last = value::Value::Nothing;
        for (index, statement) in module.statements.iter().enumerate() {
            last = self.statement(statement, &env)?;
            if let (StatementKind::Expr(_), false) = (&statement.kind, last.is_nothing()) {
                if show && index + 1 == module.statements.len() {
                    self.show(&last)?;
                } else if self.settings.warns_of_unused {
                    let (file, line) = (statement.span.source().name(), statement.span.line());
                    self.budget
                        .note(&format!("{file}:{line}: this value is not used; `print` shows it"));
                }
            }
        }
        // A query that was cut short gave an estimate to print; only here does that end the run.
        // The prompt has no run to end, and keeps the estimate.
        if !self.settings.interactive {
            self.budget.poll()?;
        }
        Ok(last)
    }

    pub(crate) fn keep_printed(&mut self) {
        self.printed = Some(Vec::new());
    }

    /// The values of each `print` since [`Self::keep_printed`].
    pub(crate) fn printed(&self) -> impl Iterator<Item = Vec<Data<'_>>> {
        self.printed.iter().flatten().map(|values| values.iter().map(value::Value::data).collect())
    }

    fn rationals(&self) -> Rationals {
        if self.settings.exact { Rationals::Fraction } else { Rationals::Decimal }
    }
}

impl Default for Interpreter {
    fn default() -> Self {
        Self::new()
    }
}

// Functions hold the scopes that hold them.
impl Drop for Interpreter {
    fn drop(&mut self) {
        self.globals.dissolve();
        self.loader.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_interpreter_frees_its_scripts_and_libraries() {
        let mut interpreter = Interpreter::new();
        let code = "fn make() { fn inner() = mean([1]); [inner] }\nlet kept = make(); kept[0]()";
        let source = Source::new("script", code);
        let script = interpreter.prepare(&source, None).unwrap();
        interpreter.run(script, false).unwrap();
        let prelude = Rc::downgrade(interpreter.loader.prelude().unwrap());
        drop(interpreter);
        assert_eq!((prelude.strong_count(), Arc::strong_count(&source)), (0, 1));
    }

    #[test]
    fn it_also_frees_the_libraries_of_a_script_that_failed() {
        let mut interpreter = Interpreter::new();
        let source = Source::new("script", "use arith\nadder(mean([2])); assert false");
        let script = interpreter.prepare(&source, None).unwrap();
        let prelude = interpreter.loader.prelude().unwrap();
        let libraries = [prelude, &script.module.imports[0].1].map(Rc::downgrade);
        assert!(interpreter.run(script, false).is_err());
        drop(interpreter);
        assert_eq!(libraries.map(|library| library.strong_count()), [0, 0]);
    }
}
