//! What a name stands for: the script's own comes first, then an import's, then a builtin.

use std::rc::Rc;

use super::{
    Interpreter,
    builtins::{self, Entry},
    call::Function,
    module::{Loader, Module},
    scope::{Env, Found},
    value::Value,
};
use crate::{
    diag::{Error, Result},
    syntax::ast::{Ident, Name},
};

/// Where a name is found that the script does not define.
pub(super) enum Global {
    Member(Rc<Module>),
    Builtin(&'static Entry),
}

impl Loader {
    pub fn global(&self, name: &str, module: &Rc<Module>) -> Result<Option<Global>> {
        if module.is_standard() && module.defines(name) {
            return Ok(Some(Global::Member(Rc::clone(module))));
        }
        // The user's files come first, so that a new member of a standard library breaks no script.
        let owners = module.imports.iter().filter(|(_, library)| library.exports(name));
        let in_file = owners.clone().any(|(_, library)| !library.is_standard());
        let mut owners = owners.filter(|(_, library)| library.is_standard() != in_file);
        if let Some((first, library)) = owners.next() {
            return match owners.find(|(_, other)| !Rc::ptr_eq(other, library)) {
                None => Ok(Some(Global::Member(Rc::clone(library)))),
                Some((second, _)) => Err(Error::invalid(format!(
                    "`{name}` is ambiguous: both `{first}` and `{second}` define it"
                ))
                .hint(format!("write `{first}.{name}` or `{second}.{name}`"))),
            };
        }
        if let Some(builtin) = builtins::find(name) {
            return Ok(Some(Global::Builtin(builtin)));
        }
        let prelude = self.prelude()?;
        Ok(prelude.exports(name).then(|| Global::Member(Rc::clone(prelude))))
    }

    /// The error for a name that nothing defines, in a place that sees the names `local`.
    pub fn unknown(&self, name: &str, module: &Module, local: &[Name]) -> Error {
        if module.import(name).is_some() {
            return Error::invalid(format!("`{name}` is a library, not a value"))
                .hint(format!("name one of its members, as in `{name}.member`"));
        }
        let libraries =
            module.imports.iter().map(|(_, library)| library).chain(self.prelude().ok());
        let known = (local.iter().map(|name| &**name))
            .chain(module.imports.iter().map(|(name, _)| &**name))
            .chain(libraries.flat_map(|library| library.exported()))
            .chain(builtins::all().map(|entry| entry.name));
        let error = Error::invalid(format!("unknown name `{name}`"));
        match &Self::libraries_with(name)[..] {
            [] => match super::foreign::advice(name) {
                Some(advice) => error.suggest(name, local.iter().map(|name| &**name)).hint(advice),
                None => error.suggest(name, known),
            },
            libraries => error.hint(format!("`use {}` has it", libraries.join("` or `use "))),
        }
    }
}

/// Fails unless the library called `name` has this `member`.
pub(super) fn check_member(name: &str, library: &Module, member: &Ident) -> Result<()> {
    if library.exports(&member.text) {
        return Ok(());
    }
    let error = Error::invalid(format!("the library `{name}` has no `{}`", member.text));
    Err(error.label(&member.span, "").suggest(&member.text, library.exported()))
}

impl Interpreter {
    /// A name that `is_called` keeps its meaning when a later `let` gives it to a plain value, so
    /// that `let error = f(c)` does not break an `f` that calls `error`.
    pub(super) fn lookup(&mut self, name: &str, env: &Env, is_called: bool) -> Result<Value> {
        let later = match env.find(name) {
            Found::Visible(value) => return Ok(value),
            Found::Later(value @ (Value::Function(_) | Value::Circuit(_))) => return Ok(value),
            Found::Later(value) if !is_called => return Ok(value),
            Found::Later(value) => Some(value),
            Found::Nowhere => None,
        };
        match self.loader.global(name, &env.module)? {
            Some(Global::Member(module)) => self.member(&module, name),
            Some(Global::Builtin(builtin)) => Ok(Value::Function(Function::Builtin(builtin))),
            None => later.ok_or_else(|| match env.module.defines(name) {
                true => Error::invalid(format!("`{name}` is used before it is defined")),
                false => self.loader.unknown(name, &env.module, &env.names()),
            }),
        }
    }

    /// `library.member`, unless `library` is no import or the script has a value of that name.
    pub(super) fn qualified(
        &mut self,
        library: &str,
        member: &Ident,
        env: &Env,
    ) -> Result<Option<Value>> {
        match env.module.import(library) {
            Some(module) if !matches!(env.find(library), Found::Visible(_)) => {
                if !module.exports(&member.text) && module.exports(library) {
                    return Ok(None);
                }
                check_member(library, module, member)?;
                self.member(module, &member.text).map(Some)
            }
            _ => Ok(None),
        }
    }
}
