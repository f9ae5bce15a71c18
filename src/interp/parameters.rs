//! `param`, and the values that `--set` gives it.

use std::path::Path;

use super::{
    Interpreter,
    module::Module,
    scope::Env,
    value::{Text, Value},
};
use crate::{
    diag::{Error, Result, Source},
    syntax::{
        self,
        ast::{Expr, ExprKind, Ident, Statement, StatementKind},
    },
};

impl Module {
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.statements.iter().filter_map(|statement| match &statement.kind {
            StatementKind::Param(name, _) => Some(&*name.text),
            _ => None,
        })
    }
}

impl Interpreter {
    /// What is set for a parameter is an expression, or plain text if its default is a string.
    pub(super) fn parameter(&mut self, name: &Ident, default: &Expr, env: &Env) -> Result<Value> {
        let Some(text) = self.settings.parameters.get(&*name.text).cloned() else {
            return self.evaluate(default, env);
        };
        let is_quoted = text.starts_with(['"', '\'']);
        let value = match default.kind {
            ExprKind::String(_) if !is_quoted => Ok(text.into()),
            _ => self.setting(&name.text, text, env),
        };
        match value {
            // A path on the command line starts at the working folder.
            Ok(Value::Text(text)) => {
                Ok(Value::Text(Text { folder: Some(Path::new("").into()), ..text }))
            }
            Ok(value) => Ok(value),
            Err(error) => Err(error.label(&name.span, "in the value set for this parameter")),
        }
    }

    fn setting(&mut self, name: &str, text: String, env: &Env) -> Result<Value> {
        let source = Source::new(format!("--set {name}"), text);
        match &syntax::parse(&source)?[..] {
            [Statement { kind: StatementKind::Expr(expr), .. }] => self.evaluate(expr, env),
            _ => Err(Error::invalid(format!("`{}` is not a value for `{name}`", source.text()))),
        }
    }
}
