//! Finding unknown names and misplaced statements, before anything is computed.

use std::rc::Rc;

use hashbrown::HashSet;

use super::{
    assign::{not_a_variable, root},
    gate::check_own_ideal,
    lookup::{Global, check_member},
    module::{Loader, Module},
    scope::Owner,
    stack, wires,
};
use crate::{
    diag::{Error, Result, Span},
    formats,
    syntax::ast::*,
};

/// Whether a name with this as its field may be a path that lacks its quotes.
fn is_extension(field: &str) -> bool {
    formats::extensions().chain(["lib", "vcd", "csv", "ptml"]).any(|known| known == field)
}

pub(super) struct Checker<'a> {
    loader: &'a Loader,
    module: &'a Rc<Module>,
    frames: Vec<Frame>,
    /// Whether a function may use names that only a later line at the prompt will define.
    is_open_ended: bool,
}

/// The names of one scope.
struct Frame {
    owner: Owner,
    /// Whether it runs later than it is written, as the body of a function does.
    is_deferred: bool,
    bound: HashSet<Name>,
    /// Those that its statements will bind.
    coming: HashSet<Name>,
}

impl<'a> Checker<'a> {
    /// Checks a script in which the names `known` are bound already.
    pub fn check(
        loader: &'a Loader,
        module: &'a Rc<Module>,
        known: Vec<Name>,
        is_open_ended: bool,
    ) -> Result<()> {
        let mut checker = Self { loader, module, frames: Vec::new(), is_open_ended };
        checker.within(Owner::Function, known, |this| this.statements(&module.statements))
    }

    fn within(
        &mut self,
        owner: Owner,
        names: impl IntoIterator<Item = Name>,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (bound, coming) = (names.into_iter().collect(), HashSet::new());
        self.frames.push(Frame { owner, is_deferred: false, bound, coming });
        let result = stack::with_room(|| work(self));
        self.frames.pop();
        result
    }

    fn frame(&mut self) -> &mut Frame {
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        self.frame().coming.extend(statements.iter().flat_map(|line| texts(line.names())));
        for statement in statements {
            self.check_place(statement)?;
            self.statement(statement)?;
            self.frame().bound.extend(texts(statement.names()));
        }
        Ok(())
    }

    fn check_place(&self, statement: &Statement) -> Result<()> {
        let owner =
            self.frames.iter().map(|frame| frame.owner).rfind(|&owner| owner != Owner::Block);
        let place = match statement.kind {
            StatementKind::Use(..) | StatementKind::Param(..) if self.frames.len() > 1 => {
                "at the top level of a script"
            }
            StatementKind::Wire(_) | StatementKind::Reg(_) | StatementKind::Next(..)
                if owner != Some(Owner::Circuit) =>
            {
                "inside a `circuit`"
            }
            _ => return Ok(()),
        };
        let word = statement.span.text().split([' ', '\t', '"', '\'']).next().unwrap_or_default();
        Err(Error::invalid(format!("`{word}` belongs {place}")).label(&statement.span, ""))
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        match &statement.kind {
            StatementKind::Let(_, expr)
            | StatementKind::Param(_, expr)
            | StatementKind::Expr(expr) => self.expr(expr),
            StatementKind::Define(definition) => self.definition(definition),
            StatementKind::Symbol(_) | StatementKind::Use(..) => Ok(()),
            StatementKind::Print(exprs) => self.all(exprs),
            StatementKind::Assert(condition, message) => {
                self.all([condition].into_iter().chain(message))
            }
            StatementKind::For(pattern, items, body) => {
                self.expr(items)?;
                self.within(Owner::Block, texts(pattern.names()), |this| this.statements(body))
            }
            StatementKind::Assign(target, expr) | StatementKind::Update(target, _, expr) => {
                target.targets().into_iter().try_for_each(|part| self.variable(&root(part)?))?;
                self.all([expr, target])
            }
            StatementKind::Next(target, expr) => self.all([target, expr]),
            StatementKind::Wire(signals) => self.all(signals.iter().flat_map(|wire| &wire.widths)),
            StatementKind::Reg(regs) => {
                self.all(regs.iter().flat_map(|(reg, reset)| reg.widths.iter().chain(reset)))
            }
        }
    }

    fn definition(&mut self, definition: &Definition) -> Result<()> {
        self.within(Owner::Function, [], |this| {
            this.frame().is_deferred = definition.parameters.is_some();
            for Parameter { name, default } in definition.parameters.iter().flatten() {
                this.all(default)?;
                this.frame().bound.insert(name.text.clone());
            }
            match &definition.body {
                Body::Value(expr) | Body::Fault(expr) => this.expr(expr),
                Body::Gate { matrix, ideal } => {
                    this.all([matrix].into_iter().chain(ideal))?;
                    // Without parameters, its rows are checked first, as it is built.
                    match (&definition.parameters, ideal) {
                        (Some(_), None) => check_own_ideal(&definition.name, matrix),
                        _ => Ok(()),
                    }
                }
                Body::Circuit(ports, body) => {
                    let mut names = this.ports(ports)?;
                    names.extend(wires::implicit_wires(definition, ports, body));
                    this.within(Owner::Circuit, names, |this| this.statements(body))
                }
                Body::Machine(ports, items) => this.machine(ports, items),
            }
        })
    }

    /// Checks the widths of the ports, and returns their names, the inputs first.
    fn ports(&mut self, ports: &Ports) -> Result<Vec<Name>> {
        let all = ports.inputs.iter().chain(&ports.outputs);
        self.all(all.clone().flat_map(|port| &port.widths))?;
        Ok(all.map(|port| port.name.text.clone()).collect())
    }

    fn machine(&mut self, ports: &Ports, items: &[MachineItem]) -> Result<()> {
        let names = self.ports(ports)?;
        let states = wires::states(items)?;
        wires::encoding(items)?;
        self.all(states.values().filter_map(|&(_, code)| code))?;
        for item in items {
            let MachineItem::Transition { from, to, guard, emit } = item else { continue };
            wires::state_number(&states, from).and(wires::state_number(&states, to))?;
            let inputs = names[..ports.inputs.len()].to_vec();
            self.within(Owner::Function, inputs, |this| this.all(guard))?;
            self.within(Owner::Function, names.clone(), |this| this.all(emit))?;
        }
        Ok(())
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Result<()> {
        exprs.into_iter().try_for_each(|expr| self.expr(expr))
    }

    fn expr(&mut self, expr: &Expr) -> Result<()> {
        stack::with_room(|| match &expr.kind {
            ExprKind::Number(_) | ExprKind::Bool(_) => Ok(()),
            ExprKind::Name(name) => self.resolve(name, &expr.span).map(drop),
            ExprKind::String(pieces) => self.all(pieces.iter().filter_map(|piece| match piece {
                Piece::Value(expr) => Some(expr),
                Piece::Text(_) => None,
            })),
            ExprKind::Group(inner) | ExprKind::Negative(inner) | ExprKind::Not(inner) => {
                self.expr(inner)
            }
            ExprKind::List(items) | ExprKind::Matrix(items) => self.all(items),
            ExprKind::Record(fields) => {
                self.all(fields.iter().flat_map(|(key, value)| [key, value]))
            }
            ExprKind::Comprehension(item, clauses) => self.within(Owner::Block, [], |this| {
                for clause in clauses {
                    let (Clause::For(_, expr) | Clause::If(expr)) = clause;
                    this.expr(expr)?;
                    if let Clause::For(pattern, _) = clause {
                        this.frame().bound.extend(texts(pattern.names()));
                    }
                }
                this.expr(item)
            }),
            ExprKind::Lambda(definition) => self.definition(definition),
            ExprKind::Block(body) => self.within(Owner::Block, [], |this| this.statements(body)),
            ExprKind::Binary(a, _, b) | ExprKind::Index(a, b) => self.all([&**a, b]),
            ExprKind::If(a, b, c) | ExprKind::Approx(a, b, c) => {
                self.all([&**a, b].into_iter().chain(c.as_deref()))
            }
            ExprKind::Slice { whole, start, end, .. } => {
                self.all([&**whole].into_iter().chain(start.as_deref()).chain(end.as_deref()))
            }
            ExprKind::Call(callee, arguments) => self.call(callee, arguments),
            ExprKind::Field(whole, field) => match &whole.kind {
                ExprKind::Name(name) if !self.is_local(name) => match self.module.import(name) {
                    Some(library) if library.exports(name) => Ok(()),
                    Some(library) => check_member(name, library, field),
                    None if is_extension(&field.text) => (self.expr(whole)).map_err(|error| {
                        error.hint(format!("a path goes in quotes: \"{}\"", expr.span.text()))
                    }),
                    None => self.expr(whole),
                },
                _ => self.expr(whole),
            },
        })
    }

    fn call(&mut self, callee: &Expr, arguments: &[Argument]) -> Result<()> {
        let global = match &callee.kind {
            ExprKind::Name(name) => self.resolve(name, &callee.span)?,
            _ => self.expr(callee).map(|()| None)?,
        };
        let mut seen = hashbrown::HashMap::new();
        for name in arguments.iter().filter_map(|argument| argument.name.as_ref()) {
            if let Some(first) = seen.insert(&name.text, &name.span) {
                return Err(super::call::given_twice(name, first));
            }
            if let Some(Global::Builtin(builtin)) = global {
                builtin.check_name(name)?;
            }
        }
        self.all(arguments.iter().map(|argument| &argument.value))
    }

    /// Where the name is found, if not in the script itself.
    fn resolve(&self, name: &Name, span: &Span) -> Result<Option<Global>> {
        if self.is_local(name) {
            return Ok(None);
        }
        let global = self.loader.global(name, self.module).map_err(|error| error.or_at(span))?;
        let may_come = self.is_open_ended && self.frames.iter().any(|frame| frame.is_deferred);
        if global.is_some() || may_come {
            return Ok(global);
        }
        if self.frames.iter().any(|frame| frame.coming.contains(name)) {
            return Err(Error::invalid(format!("`{name}` is used before it is defined"))
                .label(span, "")
                .hint("move its definition above this line"));
        }
        let local: Vec<Name> = self.frames.iter().flat_map(|frame| &frame.bound).cloned().collect();
        Err(self.loader.unknown(name, self.module, &local).label(span, ""))
    }

    fn is_local(&self, name: &Name) -> bool {
        let mut is_deferred = false;
        self.frames.iter().rev().any(|frame| {
            let found = frame.bound.contains(name) || is_deferred && frame.coming.contains(name);
            is_deferred |= frame.is_deferred;
            found
        })
    }

    /// Fails unless `=` can change or drive this name.
    fn variable(&self, name: &Ident) -> Result<()> {
        let start = self.frames.iter().rposition(|frame| frame.owner != Owner::Block).unwrap_or(0);
        if self.frames[start..].iter().any(|frame| frame.bound.contains(&name.text)) {
            return Ok(());
        }
        let local = self.frames[start..].iter().flat_map(|frame| &frame.bound).map(|name| &**name);
        Err(not_a_variable(name, self.is_local(&name.text)).suggest(&name.text, local))
    }
}

fn texts(names: Vec<&Ident>) -> impl Iterator<Item = Name> {
    names.into_iter().map(|name| name.text.clone())
}
