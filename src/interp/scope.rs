//! Names and their values.
//!
//! A second `let` of a name makes a new binding, which functions defined before it do not see.
//! They see a later binding only where they would see none otherwise, so they can call each other.

use std::{
    cell::RefCell,
    rc::{Rc, Weak},
};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{call::Function, module::Module, stack, value::Value};
use crate::syntax::ast::Name;

/// What a scope belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Block,
    /// A script or a call. Nothing inside can change a variable outside.
    Function,
    /// Likewise, and `=` drives wires.
    Circuit,
}

pub(super) struct Scope {
    owner: Owner,
    parent: Option<View>,
    bindings: RefCell<Bindings>,
    /// Of an outermost scope: the others that their functions may keep alive for ever.
    wards: RefCell<Vec<Weak<Scope>>>,
}

#[derive(Clone, Default)]
pub(super) struct Bindings {
    count: usize,
    by_name: HashMap<Name, SmallVec<[Binding; 1]>>,
}

#[derive(Clone)]
struct Binding {
    order: usize,
    value: Value,
    /// Whether `=` drives it, rather than giving the name another value.
    is_wire: bool,
}

/// A scope as it was when it had so many bindings.
#[derive(Clone)]
struct View {
    scope: Rc<Scope>,
    visible: usize,
}

/// A place in a script, with the names that can be seen from it.
#[derive(Clone)]
pub(crate) struct Env {
    view: View,
    pub module: Rc<Module>,
}

pub(super) enum Found {
    Visible(Value),
    /// Bound after the function that asks for it was defined.
    Later(Value),
    Nowhere,
}

impl Scope {
    pub fn root() -> Rc<Self> {
        Self::new(Owner::Function, None)
    }

    fn new(owner: Owner, parent: Option<View>) -> Rc<Self> {
        Rc::new(Self { owner, parent, bindings: RefCell::default(), wards: RefCell::default() })
    }

    /// An outermost scope for a library, which is dissolved with this one.
    pub fn library(&self) -> Rc<Self> {
        let scope = Self::root();
        self.adopt(&scope);
        scope
    }

    fn adopt(&self, scope: &Rc<Self>) {
        let mut wards = self.wards.borrow_mut();
        if wards.len() == wards.capacity() {
            wards.retain(|ward| ward.strong_count() > 0);
            let living = wards.len();
            wards.reserve(living);
        }
        wards.push(Rc::downgrade(scope));
    }

    /// Drops its values and those of its wards.
    pub fn dissolve(&self) {
        self.wards.take().iter().filter_map(Weak::upgrade).for_each(|ward| ward.dissolve());
        self.restore(Bindings::default());
    }

    pub fn names(&self) -> Vec<Name> {
        self.bindings.borrow().by_name.keys().cloned().collect()
    }

    pub fn snapshot(&self) -> Bindings {
        self.bindings.borrow().clone()
    }

    pub fn restore(&self, bindings: Bindings) {
        drop(self.bindings.replace(bindings));
    }
}

// Functions that hold functions make chains of scopes of any length.
impl Drop for Scope {
    fn drop(&mut self) {
        stack::with_room(|| drop((self.bindings.take(), self.parent.take())));
    }
}

impl Env {
    pub(super) fn new(scope: &Rc<Scope>, module: &Rc<Module>) -> Self {
        let view = View { scope: Rc::clone(scope), visible: usize::MAX };
        Self { view, module: Rc::clone(module) }
    }

    /// Runs `work` in a new scope within this one.
    pub(super) fn within<T>(&self, owner: Owner, work: impl FnOnce(&Self) -> T) -> T {
        let scope = Scope::new(owner, Some(self.capture(0).view));
        let result = work(&Self::new(&scope, &self.module));
        // A function and the scope that holds it keep each other alive; part them if no one else does.
        match Rc::strong_count(&scope) - 1 {
            0 => {}
            holders if holders == own_functions(&scope) => scope.restore(Bindings::default()),
            _ => self.views().last().into_iter().for_each(|root| root.scope.adopt(&scope)),
        }
        result
    }

    /// The names as they are, with the next `ahead` to be bound.
    pub(super) fn capture(&self, ahead: usize) -> Self {
        let mut env = self.clone();
        env.view.visible = self.view.visible.min(self.view.scope.bindings.borrow().count + ahead);
        env
    }

    pub(super) fn bind(&self, name: &Name, value: Value) {
        self.add(name, value, false);
    }

    pub(super) fn bind_wire(&self, name: &Name, wire: Value) {
        self.add(name, wire, true);
    }

    fn add(&self, name: &Name, value: Value, is_wire: bool) {
        let mut bindings = self.view.scope.bindings.borrow_mut();
        let order = bindings.count;
        bindings.count += 1;
        bindings.by_name.entry(name.clone()).or_default().push(Binding { order, value, is_wire });
    }

    pub(super) fn find(&self, name: &str) -> Found {
        let mut found = Found::Nowhere;
        for View { scope, visible } in self.views() {
            let bindings = scope.bindings.borrow();
            let Some(all) = bindings.by_name.get(name) else { continue };
            match all.iter().rfind(|binding| binding.order < *visible) {
                Some(binding) => return Found::Visible(binding.value.clone()),
                None if matches!(found, Found::Nowhere) => {
                    found = Found::Later(all[0].value.clone())
                }
                None => {}
            }
        }
        found
    }

    /// The wire that the innermost scope holds under this name.
    pub(super) fn own_wire(&self, name: &str) -> Option<Value> {
        let bindings = self.view.scope.bindings.borrow();
        let binding = bindings.by_name.get(name)?.last()?;
        binding.is_wire.then(|| binding.value.clone())
    }

    /// Whether `=` on this name drives a wire.
    pub(super) fn is_wire(&self, name: &str) -> bool {
        self.with_local(name, |binding| binding.is_wire) == Some(true)
    }

    /// Gives a variable of this function another value, and returns the one that it had.
    pub(super) fn replace(&self, name: &str, value: Value) -> Option<Value> {
        self.with_local(name, |binding| std::mem::replace(&mut binding.value, value))
    }

    /// Whether this is the body of a circuit, rather than of a function that it calls.
    pub(super) fn is_in_circuit(&self) -> bool {
        self.views().map(|view| view.scope.owner).find(|&owner| owner != Owner::Block)
            == Some(Owner::Circuit)
    }

    pub(super) fn is_outermost(&self) -> bool {
        self.view.scope.parent.is_none()
    }

    pub(super) fn names(&self) -> Vec<Name> {
        self.views().flat_map(|view| view.scope.names()).collect()
    }

    fn with_local<T>(&self, name: &str, work: impl FnOnce(&mut Binding) -> T) -> Option<T> {
        for View { scope, .. } in self.views() {
            let mut bindings = scope.bindings.borrow_mut();
            if let Some(binding) = bindings.by_name.get_mut(name).and_then(|all| all.last_mut()) {
                return Some(work(binding));
            }
            if scope.owner != Owner::Block {
                break;
            }
        }
        None
    }

    fn views(&self) -> impl Iterator<Item = &View> {
        std::iter::successors(Some(&self.view), |view| view.scope.parent.as_ref())
    }
}

/// How many functions were defined in `scope` and are held by it alone.
fn own_functions(scope: &Rc<Scope>) -> usize {
    let is_own = |binding: &&Binding| {
        matches!(&binding.value, Value::Function(Function::Closure(closure))
            if Rc::strong_count(closure) == 1 && Rc::ptr_eq(&closure.env.view.scope, scope))
    };
    scope.bindings.borrow().by_name.values().flatten().filter(is_own).count()
}
