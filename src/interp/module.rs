//! Scripts and libraries: reading them, and what `use` brings in.

use std::{
    cell::{Cell, OnceCell, RefCell},
    path::{Path, PathBuf},
    rc::{Rc, Weak},
    sync::Arc,
};

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{
    Interpreter,
    scope::{Env, Found},
    value::Value,
};
use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
    formats,
    syntax::{
        self,
        ast::{Ident, Import, Name, Statement, StatementKind},
    },
};

/// The standard library. Every script sees the first; the others need a `use`.
pub(super) const STANDARD: [(&str, &str); 5] = [
    ("prelude", include_str!("../../stdlib/prelude.ptml")),
    ("arith", include_str!("../../stdlib/arith.ptml")),
    ("devices", include_str!("../../stdlib/devices.ptml")),
    ("qca", include_str!("../../stdlib/qca.ptml")),
    ("redundancy", include_str!("../../stdlib/redundancy.ptml")),
];

const LONGEST_CHAIN_OF_IMPORTS: usize = 100;

pub(crate) struct Module {
    /// Where its relative paths start; `None` for the standard library.
    pub folder: Option<Rc<Path>>,
    pub statements: Vec<Statement>,
    /// Each with the name that qualifies its members.
    pub imports: Vec<(Name, Rc<Module>)>,
    /// The statement that defines each name of its top level.
    definitions: HashMap<Name, usize>,
    /// The standard library's are evaluated on first use, which keeps start-up short.
    values: RefCell<HashMap<Name, Value>>,
    has_run: Cell<bool>,
}

/// Reads each library once.
#[derive(Clone, Default)]
pub(super) struct Loader {
    prelude: Rc<OnceCell<Rc<Module>>>,
    loaded: IndexMap<PathBuf, Rc<Module>>,
    /// Every library that it or a copy has read, those of scripts that failed included.
    ever_loaded: Rc<RefCell<Vec<Weak<Module>>>>,
    /// The files being read, each of which uses the next.
    chain: Vec<PathBuf>,
    /// That of the script being read.
    budget: Budget,
}

impl Module {
    fn new(
        folder: Option<Rc<Path>>,
        statements: Vec<Statement>,
        imports: Vec<(Name, Rc<Self>)>,
    ) -> Rc<Self> {
        let definitions = (statements.iter().enumerate())
            .flat_map(|(at, line)| {
                line.names().into_iter().map(move |name| (name.text.clone(), at))
            })
            .collect();
        let (values, has_run) = Default::default();
        Rc::new(Self { folder, statements, imports, definitions, values, has_run })
    }

    pub fn is_standard(&self) -> bool {
        self.folder.is_none()
    }

    pub fn defines(&self, name: &str) -> bool {
        self.definitions.contains_key(name)
    }

    /// Names that start with `_` are a library's own.
    pub fn exports(&self, name: &str) -> bool {
        !name.starts_with('_') && self.defines(name)
    }

    pub fn exported(&self) -> impl Iterator<Item = &str> {
        self.definitions.keys().map(|name| &**name).filter(|name| self.exports(name))
    }

    pub fn import(&self, name: &str) -> Option<&Rc<Self>> {
        self.imports.iter().find(|(known, _)| **known == *name).map(|(_, module)| module)
    }
}

impl Loader {
    pub fn prelude(&self) -> Result<&Rc<Module>> {
        if let Some(prelude) = self.prelude.get() {
            return Ok(prelude);
        }
        let (name, text) = STANDARD[0];
        let statements = syntax::parse(&standard_source(name, text))?;
        Ok(self.prelude.get_or_init(|| Module::new(None, statements, Vec::new())))
    }

    /// Parses a script, and all that it uses. It has the `imports` of earlier scripts too.
    pub fn script(
        &mut self,
        source: &Arc<Source>,
        path: Option<&Path>,
        imports: Vec<(Name, Rc<Module>)>,
        budget: &Budget,
    ) -> Result<Rc<Module>> {
        self.budget = budget.clone();
        self.chain = path.and_then(|path| path.canonicalize().ok()).into_iter().collect();
        let folder = path.and_then(Path::parent).unwrap_or(Path::new(""));
        self.module(source, Some(folder.into()), imports)
    }

    /// The user's libraries, each after those that it uses.
    pub fn files(&self) -> impl Iterator<Item = &Rc<Module>> {
        self.loaded.values().filter(|module| !module.is_standard())
    }

    /// Makes it read the user's libraries afresh.
    pub fn forget_files(&mut self) {
        self.loaded.retain(|_, module| module.is_standard());
    }

    /// Takes over the libraries of `earlier` that it has not read itself.
    pub fn inherit(&mut self, earlier: Self) {
        for (path, module) in earlier.loaded {
            self.loaded.entry(path).or_insert(module);
        }
    }

    /// Drops the values of the libraries, whose functions would keep them alive.
    pub fn clear(&self) {
        let libraries = self.ever_loaded.take().into_iter().filter_map(|module| module.upgrade());
        libraries.chain(self.prelude.get().cloned()).for_each(|module| drop(module.values.take()));
    }

    fn module(
        &mut self,
        source: &Arc<Source>,
        folder: Option<Rc<Path>>,
        mut imports: Vec<(Name, Rc<Module>)>,
    ) -> Result<Rc<Module>> {
        formats::check_saved_version(source)?;
        let statements = syntax::parse(source)?;
        for statement in &statements {
            let StatementKind::Use(import, alias) = &statement.kind else { continue };
            let (name, module) = match import {
                Import::Standard(name) => (name.text.clone(), self.standard(name)?),
                Import::File(path) => {
                    let stem = Path::new(&*path.text).file_stem().unwrap_or_default();
                    (stem.to_string_lossy().into(), self.file(path, folder.as_deref())?)
                }
            };
            let name = alias.as_ref().map_or(name, |alias| alias.text.clone());
            match imports.iter().find(|(known, _)| *known == name) {
                None => imports.push((name, module)),
                Some((_, known)) if Rc::ptr_eq(known, &module) => {}
                Some(_) => {
                    return Err(Error::invalid(format!("two libraries are called `{name}`"))
                        .label(&statement.span, "")
                        .hint("give one another name, with `use … as name`"));
                }
            }
        }
        Ok(Module::new(folder, statements, imports))
    }

    fn standard(&mut self, name: &Ident) -> Result<Rc<Module>> {
        let names = STANDARD.map(|(name, _)| name);
        match names.iter().position(|known| *known == &*name.text) {
            Some(0) => self.prelude().cloned(),
            Some(index) => self.once(names[index].into(), |loader| {
                loader.module(&standard_source(names[index], STANDARD[index].1), None, Vec::new())
            }),
            None => Err(Error::invalid(format!("there is no standard library `{}`", name.text))
                .label(&name.span, "")
                .suggest(&name.text, names)
                .hint(format!("the libraries are: {}", names.join(", ")))
                .hint(format!("a file of your own goes in quotes: `use \"{}.ptml\"`", name.text))),
        }
    }

    /// The standard libraries that have this member.
    pub fn libraries_with(name: &str) -> Vec<&'static str> {
        let defines = |&&(library, text): &&(&str, &str)| {
            let statements = syntax::parse(&standard_source(library, text)).unwrap_or_default();
            Module::new(None, statements, Vec::new()).exports(name)
        };
        STANDARD[1..].iter().filter(defines).map(|&(library, _)| library).collect()
    }

    fn file(&mut self, name: &Ident, folder: Option<&Path>) -> Result<Rc<Module>> {
        let path = folder.unwrap_or(Path::new("")).join(&*name.text);
        let key = path.canonicalize().unwrap_or_else(|_| path.clone());
        if let Some(start) = self.chain.iter().position(|earlier| *earlier == key) {
            let cycle = self.chain[start..].iter().chain([&key]);
            let files: Vec<_> = cycle.filter_map(|path| path.file_name()?.to_str()).collect();
            let message = format!("the imports form a cycle: {}", files.join(" uses "));
            return Err(Error::invalid(message).label(&name.span, ""));
        }
        if self.chain.len() > LONGEST_CHAIN_OF_IMPORTS {
            let message = format!("imports nest at most {LONGEST_CHAIN_OF_IMPORTS} deep");
            return Err(Error::limit(message).label(&name.span, ""));
        }
        self.once(key.clone(), |loader| {
            let source = formats::read_text(&path, &loader.budget)
                .map_err(|error| error.or_at(&name.span))?;
            loader.chain.push(key);
            let module = loader.module(&source, path.parent().map(Rc::from), Vec::new());
            loader.chain.pop();
            module
        })
    }

    fn once(
        &mut self,
        key: PathBuf,
        load: impl FnOnce(&mut Self) -> Result<Rc<Module>>,
    ) -> Result<Rc<Module>> {
        if let Some(module) = self.loaded.get(&key) {
            return Ok(Rc::clone(module));
        }
        let module = load(self)?;
        self.loaded.insert(key, Rc::clone(&module));
        self.ever_loaded.borrow_mut().push(Rc::downgrade(&module));
        Ok(module)
    }
}

pub(super) fn standard_source(name: &str, text: &str) -> Arc<Source> {
    Source::new(format!("stdlib/{name}.ptml"), text)
}

impl Interpreter {
    /// Runs each file that `module` uses, unless it has run.
    pub(super) fn run_imports(&mut self, module: &Module) -> Result<()> {
        for (_, library) in &module.imports {
            if library.is_standard() || library.has_run.get() {
                continue;
            }
            self.run_imports(library)?;
            let env = Env::new(&self.globals.library(), library);
            self.statements(&library.statements, &env)?;
            for name in library.exported() {
                if let Found::Visible(value) = env.find(name) {
                    library.values.borrow_mut().insert(name.into(), value);
                }
            }
            library.has_run.set(true);
        }
        Ok(())
    }

    /// The value of a name that `module` defines.
    pub(super) fn member(&mut self, module: &Rc<Module>, name: &str) -> Result<Value> {
        if let Some(value) = module.values.borrow().get(name) {
            return Ok(value.clone());
        }
        let env = Env::new(&self.globals.library(), module);
        self.statement(&module.statements[module.definitions[name]], &env)?;
        let value = self.lookup(name, &env, false)?;
        module.values.borrow_mut().insert(name.into(), value.clone());
        Ok(value)
    }
}
