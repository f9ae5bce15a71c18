//! Modules to one flat circuit.

use std::{collections::VecDeque, sync::Arc};

use hashbrown::HashMap;
use indexmap::IndexSet;

use super::{
    Body, Clock, Connection, Direction, Driver, Flat, Instance, Item, Module, Register, size,
};
use crate::{
    circuit::{Circuit, Kind, Net, Origin},
    diag::{Error, Result, Source, count, listed},
    formats::{
        LoadOptions,
        cells::{Library, Pin, is_supply},
        text,
    },
};

/// The circuit of the module `top`, or by default of the one that `usual` picks.
pub(in crate::formats) fn flatten<'a>(
    source: &'a Arc<Source>,
    modules: &[Module<'a>],
    usual: impl FnOnce() -> Result<usize>,
    library: &mut Library<'a>,
    options: &LoadOptions,
) -> Result<Circuit> {
    let top = match &options.top {
        _ if modules.is_empty() => {
            return Err(Error::invalid(format!("`{}` holds no circuit", source.name())));
        }
        None => &modules[usual()?],
        Some(top) => modules.iter().find(|module| module.name == top).ok_or_else(|| {
            Error::invalid(format!("`{}` has no module `{top}`", source.name()))
                .suggest(top, modules.iter().map(|module| module.name))
        })?,
    };
    let name = if top.name.is_empty() { text::file_stem(source.name()) } else { top.name };
    let mut flattener = Flattener {
        source,
        // Where a file repeats a module, as some do with black boxes, the first with a body stands.
        modules: HashMap::new(),
        flat: Flat::new(name, source),
        library,
        pending: VecDeque::new(),
        unknown: IndexSet::new(),
    };
    let (stubs, bodies): (Vec<_>, Vec<_>) = modules.iter().rev().partition(|module| module.is_stub);
    flattener.modules.extend(stubs.into_iter().chain(bodies).map(|module| (module.name, module)));
    size::check(source, top, |name| flattener.body(name), &options.budget)?;
    let nets = flattener.enter(top, String::new(), HashMap::new())?;
    while let Some(scope) = flattener.pending.pop_front() {
        for (count, item) in scope.module.items.iter().enumerate() {
            if count % 1024 == 0 {
                options.budget.poll()?;
            }
            flattener.item(&scope, item)?;
        }
    }
    flattener.check_known()?;
    let mut ports = Vec::new();
    for port in &top.ports {
        ports.extend(
            port.bits.iter().rev().map(|&bit| (&*top.nets[bit].0, port.direction, nets[bit])),
        );
    }
    flattener.flat.finish(&ports, options)
}

struct Flattener<'a, 'b> {
    source: &'a Arc<Source>,
    modules: HashMap<&'a str, &'b Module<'a>>,
    flat: Flat<'a>,
    library: &'b mut Library<'a>,
    pending: VecDeque<Scope<'a, 'b>>,
    unknown: IndexSet<&'a str>,
}

/// One instance of a module.
struct Scope<'a, 'b> {
    module: &'b Module<'a>,
    /// Empty for the top.
    path: String,
    nets: Vec<Net>,
}

impl Scope<'_, '_> {
    fn path_of(&self, name: &str) -> String {
        if self.path.is_empty() { name.into() } else { format!("{}/{name}", self.path) }
    }
}

impl<'a, 'b> Flattener<'a, 'b> {
    /// The module that gives the logic of this name, unless the user's cells do.
    fn body(&self, name: &str) -> Option<&'b Module<'a>> {
        let module = *self.modules.get(name)?;
        let unreadable = module.refusal.is_some() && self.library.defines(name);
        (!module.is_stub && !unreadable && !self.library.overrides(name)).then_some(module)
    }

    fn check_known(&self) -> Result<()> {
        let Some(first) = self.unknown.first() else { return Ok(()) };
        let names = listed(&self.unknown, usize::MAX);
        Err(self
            .source
            .error(first, format!("nothing gives the logic of {names}"))
            .suggest(
                first,
                self.library
                    .names()
                    .chain(self.modules.keys().copied())
                    .filter(|known| known != first),
            )
            .hint("give the cell library, as in `load(path, library: \"cells.lib\")`")
            .hint("or define each cell in ptml, as in `load(path, cells: {NAND2X1: NAND})`"))
    }

    /// Makes the nets of an instance, but for those that it `shares` with the outside.
    fn enter(
        &mut self,
        module: &'b Module<'a>,
        path: String,
        shares: HashMap<usize, Net>,
    ) -> Result<Vec<Net>> {
        module.refusal.clone().map_or(Ok(()), Err)?;
        let mut scope = Scope { module, path, nets: Vec::new() };
        for (local, (name, place)) in module.nets.iter().enumerate() {
            let net = shares.get(&local).copied().unwrap_or_else(|| self.flat.net(place));
            match scope.path.is_empty() {
                true => self.flat.builder.name(&**name, net),
                false => self.flat.builder.name_inner(scope.path_of(name), net),
            }
            scope.nets.push(net);
        }
        self.flat
            .initial
            .extend(module.initial.iter().map(|&(local, value)| (scope.nets[local], value)));
        let nets = scope.nets.clone();
        self.pending.push_back(scope);
        Ok(nets)
    }

    fn item(&mut self, scope: &Scope<'a, 'b>, item: &Item<'a>) -> Result<()> {
        let net = |&local: &usize| scope.nets[local];
        let mut belongs = |net: Net, own: Option<&str>| {
            let path = own.map_or_else(|| scope.path.clone(), |own| scope.path_of(own));
            if !path.is_empty() {
                self.flat.builder.origin(net, Origin { path: path.into(), cell: None, area: None });
            }
        };
        match item {
            Item::Driver(Driver { body, inputs, outputs, place }, name) => {
                if let Body::Cell(Kind::Gate, _) = body {
                    belongs(net(&outputs[0]), *name);
                }
                let (inputs, outputs) =
                    (inputs.iter().map(net).collect(), outputs.iter().map(net).collect());
                self.flat.drivers.push(Driver { body: body.clone(), inputs, outputs, place });
            }
            Item::Register(Register { held, next, idle, clock, place }) => {
                let clock = clock.map(|Clock { net: pin, rising, place }| Clock {
                    net: net(&pin),
                    rising,
                    place,
                });
                let [held, next, idle] = [held, next, idle].map(net);
                belongs(held, None);
                self.flat.registers.push(Register { held, next, idle, clock, place });
            }
            Item::Asynchronous(control) => self.flat.builder.asynchronous(net(control)),
            Item::Instance(instance) => match self.body(instance.of) {
                Some(module) => self.module(scope, instance, module)?,
                None => self.cell(scope, instance)?,
            },
        }
        Ok(())
    }

    /// Each connection with the name of its pin.
    fn named<'c>(&self, instance: &'c Instance<'a>) -> Result<Vec<(&'a str, &'c Connection<'a>)>> {
        let Instance { of, connections, .. } = instance;
        let ports = self.modules.get(of).map(|module| &module.ports);
        let mut seen = hashbrown::HashSet::new();
        let name = |(position, connection): (usize, &'c Connection<'a>)| {
            match (connection.pin, ports) {
            (Some(pin), _) if seen.insert(pin) => Ok((pin, connection)),
            (Some(pin), _) => Err(self.source.error(pin, format!("the pin `{pin}` of `{of}` is given twice"))),
            (None, Some(ports)) => ports.get(position).map(|port| (port.name, connection)).ok_or_else(|| {
                let (ports, given) = (count(ports.len(), "port"), connections.len());
                self.source.error(of, format!("`{of}` has {ports}, but is given {given}"))
            }),
            (None, None) => Err(self.source.error(of, format!("the pins of `{of}` go by position, but nothing gives their order"))
                .hint(format!("add an empty module that lists them, such as `module {of} (Y, A, B); output Y; input A, B; endmodule`"))),
        }
        };
        connections.iter().enumerate().map(name).collect()
    }

    fn module(
        &mut self,
        outer: &Scope<'a, 'b>,
        instance: &Instance<'a>,
        module: &'b Module<'a>,
    ) -> Result<()> {
        module.refusal.as_ref().or(instance.overrides.as_ref()).cloned().map_or(Ok(()), Err)?;
        let ports: HashMap<_, _> =
            module.ports.iter().rev().map(|port| (port.name, port)).collect();
        let (mut shares, mut links) = (HashMap::new(), Vec::new());
        for (pin, connection) in self.named(instance)? {
            let port = ports.get(pin).ok_or_else(|| {
                let message = format!("`{}` has no pin `{pin}`", module.name);
                self.source.error(pin, message).suggest(pin, ports.keys().copied())
            })?;
            let outside = connection.bits.iter().map(|&bit| outer.nets[bit]);
            match port.direction {
                Direction::Both => shares.extend(port.bits.iter().copied().zip(outside)),
                _ if connection.bits.is_empty() => {}
                _ => links.push((port, outside, connection)),
            }
        }
        let nets = self.enter(module, outer.path_of(&instance.name), shares)?;
        for (port, outside, connection) in links {
            let place = connection.pin.unwrap_or(instance.of);
            let is_signed = if port.direction == Direction::Out {
                port.is_signed
            } else {
                connection.is_signed
            };
            let mut sides: [Vec<Net>; 2] =
                [outside.collect(), port.bits.iter().map(|&bit| nets[bit]).collect()];
            if port.direction == Direction::Out {
                sides.reverse();
            }
            // Widths that differ are aligned at the low end, and filled with zeros or the sign.
            for (bit, &to) in sides[1].iter().enumerate() {
                self.flat.drivers.push(
                    match sides[0].get(bit).or(sides[0].last().filter(|_| is_signed)) {
                        Some(&from) => Driver::new(Body::Wire, &[from], to, place),
                        None => Driver::new(Body::constant(false), &[], to, place),
                    },
                );
            }
        }
        Ok(())
    }

    fn cell(&mut self, scope: &Scope<'a, 'b>, instance: &Instance<'a>) -> Result<()> {
        let of = instance.of;
        let is_idle = |connection: &Connection| {
            connection.bits.is_empty() || connection.pin.is_some_and(is_supply)
        };
        if instance.connections.iter().all(is_idle) {
            return Ok(());
        } else if !self.library.defines(of) {
            self.unknown.insert(of);
            return Ok(());
        }
        instance.overrides.clone().map_or(Ok(()), Err)?;
        let mut pins = Vec::new();
        for (name, connection) in self.named(instance)? {
            let place = connection.pin.unwrap_or(of);
            if connection.bits.len() > 1 && !connection.is_constant {
                let bits = connection.bits.len();
                return Err(self.source.error(place, format!("the pin `{name}` of `{of}` is given {bits} bits; cells with buses cannot be read")));
            }
            pins.extend(connection.bits.first().map(|&bit| Pin {
                name,
                net: scope.nets[bit],
                place,
            }));
        }
        let path = scope.path_of(&instance.name);
        let here =
            |error: Error| error.label(&self.source.span(of), format!("in the instance `{path}`"));
        let cell = self.library.cell(of, &pins).map_err(here)?;
        cell.build(&mut self.flat, &path, &pins, of).map_err(here)
    }
}
