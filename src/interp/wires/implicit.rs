//! The wires that the body of a circuit names without declaring them first.

use hashbrown::HashSet;
use indexmap::IndexSet;

use crate::{
    interp::stack,
    syntax::ast::{Definition, Expr, ExprKind, Name, Ports, Statement, StatementKind},
};

/// The names that the body drives with `=`, or declares at its top level, other than its ports.
/// All exist from the start, so that a wire can be read before it is driven.
pub(in crate::interp) fn implicit_wires(
    definition: &Definition,
    ports: &Ports,
    body: &[Statement],
) -> IndexSet<Name> {
    let parameters = definition.parameters.iter().flatten().map(|parameter| &parameter.name);
    let ports = ports.inputs.iter().chain(&ports.outputs).map(|port| &port.name);
    let bound = parameters.chain(ports).map(|name| name.text.clone()).collect();
    let mut search = Search { bound: vec![bound], wires: IndexSet::new() };
    for statement in body {
        if let StatementKind::Wire(_) | StatementKind::Reg(_) = statement.kind {
            statement.names().iter().for_each(|name| search.note(&name.text));
        }
    }
    search.block(HashSet::new(), body);
    search.wires
}

struct Search {
    /// The names of each block that is open.
    bound: Vec<HashSet<Name>>,
    wires: IndexSet<Name>,
}

impl Search {
    fn note(&mut self, name: &Name) {
        if !self.bound.iter().any(|names| names.contains(name)) {
            self.wires.insert(name.clone());
        }
    }

    fn block(&mut self, names: HashSet<Name>, statements: &[Statement]) {
        let level = self.bound.len();
        self.bound.push(names);
        for statement in statements {
            match &statement.kind {
                StatementKind::Assign(target, _) => {
                    let roots = target.targets().into_iter().filter_map(Expr::root);
                    roots.for_each(|name| self.note(&name.text));
                }
                StatementKind::For(pattern, _, body) => {
                    let names = pattern.names().iter().map(|name| name.text.clone()).collect();
                    stack::with_room(|| self.block(names, body));
                }
                StatementKind::Expr(expr) => self.branch(expr),
                _ => {
                    self.bound[level].extend(statement.names().iter().map(|name| name.text.clone()))
                }
            }
        }
        self.bound.pop();
    }

    fn branch(&mut self, expr: &Expr) {
        stack::with_room(|| match &expr.kind {
            ExprKind::Block(body) => self.block(HashSet::new(), body),
            ExprKind::If(_, then, otherwise) => {
                self.branch(then);
                otherwise.iter().for_each(|otherwise| self.branch(otherwise));
            }
            _ => {}
        });
    }
}
