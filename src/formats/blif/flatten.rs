//! BLIF models to one flat circuit.

use std::{collections::VecDeque, sync::Arc};

use hashbrown::{HashMap, HashSet};

use super::{
    clocks::Clocks,
    parse::{Clock, Cover, Item, Model},
};
use crate::{
    budget::Budget,
    circuit::{Builder, Circuit, Gate, Net},
    diag::{Error, Result, Source, Span},
    formats::{
        cells::{self, Builtin},
        nets::{self, Nets, span_of},
    },
    logic::{Function, Lit},
};

pub(super) fn flatten(
    source: &Arc<Source>,
    models: &[Model],
    top: usize,
    budget: &Budget,
) -> Result<Circuit> {
    let top = &models[top];
    let name = if top.name.is_empty() { nets::file_stem(source) } else { top.name };
    let mut flattener = Flattener {
        source,
        models: HashMap::new(),
        nets: Nets::new(name, source),
        clocks: Clocks::default(),
        gates: Vec::new(),
        covers: HashMap::new(),
        pending: VecDeque::from([Scope { model: top, path: String::new(), nets: HashMap::new() }]),
    };
    // Where a file repeats a model, as some do with black boxes, the first stands.
    flattener.models.extend(models.iter().rev().map(|model| (model.name, model)));
    flattener.check_hierarchy(top)?;
    while let Some(scope) = flattener.pending.pop_front() {
        budget.poll()?;
        flattener.expand(scope)?;
    }
    flattener.finish(top, budget)
}

struct Flattener<'a> {
    source: &'a Arc<Source>,
    models: HashMap<&'a str, &'a Model<'a>>,
    nets: Nets<'a>,
    clocks: Clocks,
    /// Held back until the clock tree, which is left out, is known.
    gates: Vec<Driver<'a>>,
    covers: HashMap<(usize, &'a [&'a str], bool), Arc<Gate>>,
    pending: VecDeque<Scope<'a>>,
}

/// One instance of a model.
struct Scope<'a> {
    model: &'a Model<'a>,
    /// Empty for the top.
    path: String,
    nets: HashMap<&'a str, Net>,
}

/// A gate, or with none a plain connection.
struct Driver<'a> {
    gate: Option<Arc<Gate>>,
    inputs: Vec<Net>,
    output: Net,
    place: &'a str,
}

impl<'a> Flattener<'a> {
    fn span(&self, text: &str) -> Span {
        span_of(self.source, text)
    }

    /// Fails if a model contains itself, a cell is unknown, or the flat circuit would be too large.
    fn check_hierarchy(&self, top: &'a Model) -> Result<()> {
        // `None` while a model's instances are being counted.
        let mut sizes = HashMap::<&str, Option<f64>>::from([(top.name, None)]);
        let mut path = vec![(top, top.items.iter(), 0.0)];
        let mut unknown = indexmap::IndexSet::new();
        while let Some((model, items, size)) = path.last_mut() {
            *size += 1.0;
            match items.next() {
                Some(&Item::Instance { model: name, .. }) => {
                    match (self.models.get(name), sizes.get(name)) {
                        (_, Some(None)) => {
                            return Err(Error::invalid(format!(
                                "the model `{name}` contains itself"
                            ))
                            .or_at(&self.span(name)));
                        }
                        (_, Some(Some(inner))) => *size += inner,
                        (Some(inner), None) if !inner.blackbox => {
                            sizes.insert(name, None);
                            path.push((inner, inner.items.iter(), 0.0));
                        }
                        _ if cells::find(name).is_some() => drop(sizes.insert(name, Some(1.0))),
                        _ => drop(unknown.insert(name)),
                    }
                }
                Some(_) => {}
                None => {
                    let (name, size) = (model.name, *size);
                    Builder::check_size(size)?;
                    sizes.insert(name, Some(size));
                    path.pop();
                    path.last_mut().into_iter().for_each(|(_, _, outer)| *outer += size);
                }
            }
        }
        let Some(first) = unknown.first() else { return Ok(()) };
        let names = unknown.iter().copied().collect::<Vec<_>>().join("`, `");
        Err(Error::invalid(format!("the file does not give the logic of `{names}`"))
            .or_at(&self.span(first))
            .hint(
                "a black box or a library cell cannot be analysed; add a `.model` with its logic",
            ))
    }

    fn net(&mut self, scope: &mut Scope<'a>, name: &'a str) -> Net {
        if scope.path.is_empty() {
            return self.nets.get(name);
        }
        *scope.nets.entry(name).or_insert_with(|| {
            self.nets.at(name);
            let net = self.nets.builder.net();
            self.nets.builder.name_inner(format!("{}{name}", scope.path), net);
            net
        })
    }

    fn expand(&mut self, mut scope: Scope<'a>) -> Result<()> {
        let mut instances = HashMap::<&str, usize>::new();
        for item in &scope.model.items {
            match item {
                Item::Cover(cover) => {
                    let gate = self.cover(cover);
                    self.drive(&mut scope, Some(gate), &cover.inputs, cover.output);
                }
                Item::Connection { from, to } => self.drive(&mut scope, None, &[from], to),
                &Item::Latch { next, value, clock, reset } => {
                    let (next, held) = (self.net(&mut scope, next), self.net(&mut scope, value));
                    self.clocks.data(&[next]);
                    self.clock(&mut scope, clock);
                    self.nets.at(value);
                    self.nets.builder.flop(held, next, reset)?;
                }
                &Item::Instance { model: name, ref pins } => {
                    match (self.models.get(name).filter(|model| !model.blackbox), cells::find(name))
                    {
                        (Some(&model), _) => {
                            let number = instances.entry(name).and_modify(|n| *n += 1).or_default();
                            let path = format!("{}{name}_{number}/", scope.path);
                            self.instance(
                                &mut scope,
                                Scope { model, path, nets: HashMap::new() },
                                name,
                                pins,
                            )?;
                        }
                        (None, cell) => {
                            cell.map_or(Ok(()), |cell| self.builtin(&mut scope, &cell, name, pins))?
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn cover(&mut self, cover: &'a Cover) -> Arc<Gate> {
        let gate = self
            .covers
            .entry((cover.inputs.len(), &cover.cubes, cover.value))
            .or_insert_with(|| {
                let function = Function::new(cover.inputs.len(), |logic, pins| {
                    let product = |cube: &&str| {
                        let literals = cube.bytes().zip(pins).filter(|&(symbol, _)| symbol != b'-');
                        logic.all(literals.map(|(symbol, pin)| pin.invert_if(symbol == b'0')))
                    };
                    let products: Vec<Lit> = cover.cubes.iter().map(product).collect();
                    vec![logic.any(products).invert_if(!cover.value)]
                });
                Gate::recognized("names", function)
            });
        Arc::clone(gate)
    }

    fn drive(
        &mut self,
        scope: &mut Scope<'a>,
        gate: Option<Arc<Gate>>,
        inputs: &[&'a str],
        output: &'a str,
    ) {
        let inputs = inputs.iter().map(|name| self.net(scope, name)).collect();
        let (output, place) = (self.net(scope, output), output);
        self.hold(Driver { gate, inputs, output, place });
    }

    fn hold(&mut self, driver: Driver<'a>) {
        let values = |gate: &Arc<Gate>| [gate.function.row(0), gate.function.row(1)];
        match driver.inputs[..] {
            [from] => match driver.gate.as_ref().map_or([0, 1], values) {
                [low, high] if low != high => self.clocks.copy(from, driver.output, low == 1),
                _ => self.clocks.data(&[from]),
            },
            _ => self.clocks.data(&driver.inputs),
        }
        self.gates.push(driver);
    }

    fn clock(&mut self, scope: &mut Scope<'a>, clock: Option<Clock<'a>>) {
        if let Some(Clock { net: name, rising }) = clock {
            let net = self.net(scope, name);
            self.clocks.pin(net, rising, self.span(name));
        }
    }

    /// Fails unless each pin is one of `known`, and is given once.
    fn check_pins(&self, cell: &str, pins: &[(&str, &str)], known: &[&str]) -> Result<()> {
        let mut free: HashSet<&str> = known.iter().copied().collect();
        let Some((pin, _)) = pins.iter().find(|(pin, _)| !free.remove(pin)) else { return Ok(()) };
        let error = match known.contains(pin) {
            true => Error::invalid(format!("the pin `{pin}` of `{cell}` is given twice")),
            false => Error::invalid(format!("`{cell}` has no pin `{pin}`"))
                .suggest(pin, known.iter().copied()),
        };
        Err(error.or_at(&self.span(pin)))
    }

    fn instance(
        &mut self,
        outer: &mut Scope<'a>,
        mut inner: Scope<'a>,
        name: &str,
        pins: &[(&'a str, &'a str)],
    ) -> Result<()> {
        let Model { inputs, outputs, clocks, .. } = inner.model;
        self.check_pins(name, pins, &[&inputs[..], outputs, clocks].concat())?;
        let driven: HashSet<_> = inputs.iter().chain(clocks).collect();
        for &(pin, place) in pins {
            let (inside, outside) = (self.net(&mut inner, pin), self.net(outer, place));
            let (from, output) =
                if driven.contains(&pin) { (outside, inside) } else { (inside, outside) };
            self.hold(Driver { gate: None, inputs: vec![from], output, place });
        }
        self.pending.push_back(inner);
        Ok(())
    }

    fn builtin(
        &mut self,
        scope: &mut Scope<'a>,
        cell: &Builtin,
        name: &str,
        given: &[(&'a str, &'a str)],
    ) -> Result<()> {
        let known = match cell {
            Builtin::Gate { pins, .. } => [pins, &["Y"][..]].concat(),
            Builtin::Flop(flop) => [&flop.pins, &["C", "Q"][..]].concat(),
        };
        self.check_pins(name, given, &known)?;
        let connection = |wanted: &&str| {
            let missing =
                || Error::invalid(format!("the pin `{wanted}` of `{name}` is not connected"));
            let found = given.iter().find(|(pin, _)| pin == wanted);
            found.map(|&(_, net)| net).ok_or_else(|| missing().or_at(&self.span(name)))
        };
        let mut names = known.iter().map(connection).collect::<Result<Vec<_>>>()?;
        let output = names.pop().unwrap_or_default();
        match cell {
            Builtin::Gate { gate, .. } => self.drive(scope, Some(Arc::clone(gate)), &names, output),
            Builtin::Flop(flop) => {
                self.clock(scope, names.pop().map(|net| Clock { net, rising: flop.rising }));
                let inputs: Vec<Net> = names.iter().map(|name| self.net(scope, name)).collect();
                self.clocks.data(&inputs);
                let shown = self.net(scope, output);
                self.nets.at(output);
                flop.build(
                    &mut self.nets.builder,
                    &format!("{}{output}", scope.path),
                    &inputs,
                    shown,
                )?;
            }
        }
        Ok(())
    }

    fn finish(mut self, top: &Model<'a>, budget: &Budget) -> Result<Circuit> {
        for name in &top.outputs {
            let net = self.nets.get(name);
            self.clocks.data(&[net]);
            self.nets.output(name);
        }
        let inputs: Vec<Net> = top.inputs.iter().map(|name| self.nets.get(name)).collect();
        let declared = top.clocks.iter().map(|name| self.nets.get(name));
        let sources: HashSet<Net> = declared.chain(inputs.iter().copied()).collect();
        let clock_tree = self.clocks.tree(|net| sources.contains(&net))?;
        for (name, _) in top.inputs.iter().zip(inputs).filter(|(_, net)| !clock_tree.contains(net))
        {
            self.nets.input(name)?;
        }
        for Driver { gate, inputs, output, place } in self.gates {
            self.nets.at(place);
            match gate {
                _ if clock_tree.contains(&output) => {}
                Some(gate) => self.nets.builder.gate(&gate, &inputs, &[output])?,
                None => self.nets.builder.connect(inputs[0], output)?,
            }
        }
        self.nets.finish(budget)
    }
}
