//! The builtins. Each is one entry in the list of its group: its signature, its description, an
//! example that runs as a test, and a thin wrapper over the Rust API.

mod circuits;
mod curves;
mod design;
mod faults;
mod files;
mod lists;
mod numbers;
mod options;
mod pictures;
mod queries;
mod random;
mod records;
mod save;
mod series;
mod strings;
mod structure;
mod testing;
mod timing;

use std::sync::LazyLock;

pub(crate) use files::last_circuit;
use hashbrown::HashMap;

use super::{
    Interpreter,
    call::{Arguments, Operand, Slot, find_slot},
    convert::FromValue,
    scope::Env,
    value::Value,
};
use crate::{
    diag::{Error, Result, Span},
    lower::{Options, Query},
    syntax::ast::Ident,
};

pub(super) const GROUPS: &[(&str, &[Builtin])] = &[
    ("Queries", queries::ALL),
    ("Faults", faults::ALL),
    ("Timing and paths", timing::ALL),
    ("Testing", testing::ALL),
    ("Hardening", design::ALL),
    ("Circuits", circuits::ALL),
    ("Cells", structure::ALL),
    ("Reading files", files::ALL),
    ("Writing files", save::ALL),
    ("Pictures", pictures::ALL),
    ("Numbers and matrices", numbers::ALL),
    ("Random numbers", random::ALL),
    ("Curves", curves::ALL),
    ("Lists", lists::ALL),
    ("Records and tables", records::ALL),
    ("Strings", strings::ALL),
];

pub(super) struct Builtin {
    /// `name?` is optional, `name:` is optional and named, `name…` takes all the other values, and
    /// `name:…` all the other named ones.
    signature: &'static str,
    pub about: &'static str,
    pub example: &'static str,
    run: Run,
}

enum Run {
    Plain(fn(&mut Call) -> Result<Value>),
    /// It takes the options of this query too, and can be explained.
    Query(Query, queries::Answer),
}

/// A builtin with its signature taken apart.
pub(crate) struct Entry {
    pub name: &'static str,
    pub signature: String,
    slots: Vec<Slot<'static>>,
    takes_more: bool,
    takes_more_named: bool,
    run: &'static Run,
}

/// A call of a builtin, with its arguments.
pub(super) struct Call<'a> {
    interpreter: &'a mut Interpreter,
    env: &'a Env,
    span: &'a Span,
    entry: &'static Entry,
    given: Vec<Option<Operand>>,
    /// The arguments that have no parameter of their own.
    more: Arguments,
}

static ENTRIES: LazyLock<HashMap<&str, Entry>> = LazyLock::new(|| {
    let entries = GROUPS.iter().flat_map(|(_, builtins)| *builtins).map(Entry::new);
    entries.map(|entry| (entry.name, entry)).collect()
});

pub(super) fn find(name: &str) -> Option<&'static Entry> {
    ENTRIES.get(name)
}

pub(super) fn all() -> impl Iterator<Item = &'static Entry> {
    ENTRIES.values()
}

impl Entry {
    pub(super) fn new(builtin: &'static Builtin) -> Self {
        let (name, list) =
            builtin.signature.trim_end_matches(')').split_once('(').unwrap_or_default();
        let slot = |text: &'static str| Slot {
            name: text.trim_end_matches(['?', ':']),
            required: !text.ends_with(['?', ':']),
            positional: !text.ends_with(':'),
        };
        let mut slots: Vec<_> =
            list.split(", ").filter(|text| !text.ends_with('…')).map(slot).collect();
        let mut signature = builtin.signature.to_owned();
        if let Run::Query(query, _) = builtin.run {
            // A vector is the inputs.
            let own = query
                .signature()
                .1
                .iter()
                .filter(|&&own| own != "inputs" || !list.contains("vector"));
            let listed: String = own.clone().map(|option| format!(", {option}:")).collect();
            signature = format!("{name}({list}{listed}, …)");
            let options = own.chain(&Options::STEERING).chain(&["seed"]);
            slots.extend(options.map(|name| Slot { name, required: false, positional: false }));
        }
        let takes_more_named = list.ends_with(":…");
        let takes_more = list.ends_with('…') && !takes_more_named;
        Self { name, signature, slots, takes_more, takes_more_named, run: &builtin.run }
    }

    pub(super) fn parameter_names(&self) -> impl Iterator<Item = &'static str> {
        self.slots.iter().map(|slot| slot.name)
    }

    /// Fails unless it takes an argument of this name.
    pub(super) fn check_name(&self, name: &Ident) -> Result<()> {
        match find_slot(self.name, &self.slots, name) {
            Err(error) if !self.takes_more_named => Err(error.hint(self.usage())),
            _ => Ok(()),
        }
    }

    pub(super) fn call(
        &'static self,
        interpreter: &mut Interpreter,
        arguments: Arguments,
        span: &Span,
        env: &Env,
    ) -> Result<Value> {
        let mut call = self.bind(interpreter, arguments, span, env)?;
        match *self.run {
            Run::Plain(run) => run(&mut call),
            Run::Query(_, answer) => answer(&call.get("c")?, &call.options()?),
        }
    }

    fn bind<'a>(
        &'static self,
        interpreter: &'a mut Interpreter,
        mut arguments: Arguments,
        span: &'a Span,
        env: &'a Env,
    ) -> Result<Call<'a>> {
        let named = arguments.named.iter_mut().map(|(_, operand)| operand);
        for operand in arguments.positional.iter_mut().chain(named) {
            if let Value::Wire(_) = operand.value {
                operand.value = interpreter.unbundle(operand.value.clone())?;
            }
        }
        let mut more = Arguments::default();
        if self.takes_more {
            let own = self.slots.len().min(arguments.positional.len());
            more.positional = arguments.positional.split_off(own);
        }
        if self.takes_more_named {
            more.named = std::mem::take(&mut arguments.named);
        }
        let given = arguments.arrange(self.name, &self.slots).map_err(|e| e.hint(self.usage()))?;
        Ok(Call { interpreter, env, span, entry: self, given, more })
    }

    fn usage(&self) -> String {
        format!("it is called as `{}`", self.signature)
    }
}

impl Call<'_> {
    fn operand(&self, name: &str) -> Option<&Operand> {
        self.given[self.entry.slots.iter().position(|slot| slot.name == name)?].as_ref()
    }

    /// An argument that the signature requires.
    fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| super::call::missing(self.entry.name, name))
    }

    fn optional<T: FromValue>(&self, name: &str) -> Result<Option<T>> {
        let converted = self.operand(name).map(|operand| {
            let role = || format!("the `{name}` of `{}`", self.entry.name);
            operand.value.to().map_err(|error| error.label(&operand.span, role()))
        });
        converted.transpose()
    }

    /// A required argument, with its place.
    fn placed(&self, name: &str) -> Result<Operand> {
        self.operand(name).cloned().ok_or_else(|| super::call::missing(self.entry.name, name))
    }

    /// Fails if one of these options is given, since `what` has no use for them.
    fn refuse(&self, options: &[&str], what: &str) -> Result<()> {
        match options.iter().find_map(|name| Some((name, self.operand(name)?))) {
            Some((name, given)) => {
                Err(Error::invalid(format!("`{name}` means nothing for {what}")).or_at(&given.span))
            }
            None => Ok(()),
        }
    }

    /// Calls the function that is the argument `name`.
    fn apply(&mut self, name: &str, values: impl IntoIterator<Item = Value>) -> Result<Value> {
        let Operand { value, span } = self.placed(name)?;
        self.interpreter.apply(&value, values, &span, self.env).map_err(|error| error.or_at(&span))
    }
}
