//! How large a hierarchy would be once it is flat, found without flattening it.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Instance, Module};
use crate::{
    budget::Budget,
    circuit::Builder,
    diag::{Result, Source},
};

#[derive(Clone, Copy)]
struct Size {
    wires: f64,
    /// The bytes of the paths that start the names of its wires, which grow with the depth.
    paths: f64,
}

impl Size {
    fn without_instances(module: &Module) -> Self {
        Self { wires: (module.items.len() + module.nets.len()) as f64 / 2.0, paths: 0.0 }
    }

    fn add(&mut self, instance: &Instance, inner: Self) {
        self.wires += inner.wires;
        self.paths += inner.paths + 2.0 * inner.wires * (instance.name.len() + 1) as f64;
    }
}

/// Fails if a module contains itself, or the flat circuit would be too large. `body` gives the
/// module that an instance stands for, unless that is a cell.
pub(super) fn check<'a: 'b, 'b>(
    source: &Arc<Source>,
    top: &'b Module<'a>,
    body: impl Fn(&str) -> Option<&'b Module<'a>>,
    budget: &Budget,
) -> Result<()> {
    let begin = |module: &'b Module<'a>| {
        (module.name, module.instances().peekable(), Size::without_instances(module))
    };
    // `None` while a module's instances are being counted.
    let mut sizes = HashMap::<&str, Option<Size>>::from([(top.name, None)]);
    let mut path = vec![begin(top)];
    while let Some((name, instances, size)) = path.last_mut() {
        let Some(&instance) = instances.peek() else {
            Builder::check_room(size.wires, budget)?;
            budget.fit(size.paths, format_args!("the names of the wires within `{name}`"))?;
            sizes.insert(name, Some(*size));
            path.pop();
            continue;
        };
        match (body(instance.of), sizes.get(instance.of)) {
            (None, _) => _ = instances.next(),
            (Some(_), Some(&Some(inner))) => {
                size.add(instance, inner);
                instances.next();
            }
            (Some(_), Some(None)) => {
                let message = format!("the module `{}` contains itself", instance.of);
                return Err(source.error(instance.of, message));
            }
            (Some(module), None) => {
                sizes.insert(instance.of, None);
                path.push(begin(module));
            }
        }
    }
    Ok(())
}
