//! `always` blocks that are flip-flops or latches, and `initial` blocks that give them a start.

use indexmap::IndexMap;

use super::{
    Parser,
    assign::Sketch,
    tokens::Kind,
    value::{Bit, Value},
};
use crate::{
    diag::Result,
    formats::design::{Body, Clock, Item, Local, Register},
    logic::Lit,
};

enum Statement<'a> {
    Assign {
        targets: Vec<Local>,
        value: Value,
        is_blocking: bool,
        place: &'a str,
    },
    /// Each condition with its place and its branch, and what follows the last `else`.
    If(Vec<(Value, &'a str, Self)>, Box<Self>),
    Block(Vec<Self>),
}

/// One bit that a block sets while `guard` holds.
struct Write {
    guard: Lit,
    value: Lit,
    is_asynchronous: bool,
}

#[derive(Default)]
struct Process<'a> {
    sketch: Sketch,
    /// Later ones win.
    writes: IndexMap<Local, (&'a str, Vec<Write>)>,
    blocking: Vec<(Local, &'a str)>,
    /// Whether the statements being read act without waiting for the clock.
    is_asynchronous: bool,
    /// The nets that the logic in front of the flip-flops reads.
    logic: Sketch,
}

impl<'a> Parser<'a> {
    pub(super) fn always(&mut self, word: &'a str) -> Result<()> {
        let edges = if word == "always_latch" || word == "always_comb" {
            Vec::new()
        } else {
            self.edges(word)?
        };
        let (body, mut process) = (self.statement()?, Process::default());
        if edges.is_empty() {
            return self.latch(body, word);
        }
        let clock = self.clocked(&mut process, body, edges)?;
        let is_read = |net: Local| process.sketch.reads(net) || process.logic.reads(net);
        if let Some((_, place)) = process.blocking.iter().find(|&&(net, _)| is_read(net)) {
            return Err(self.beyond(place, "a blocking assignment to what its block reads"));
        }
        let sketch = &mut process.sketch;
        for (idle, (place, writes)) in process.writes {
            let apply = |sketch: &mut Sketch, net: Local, writes: &[Write]| {
                let before = sketch.input(net);
                writes
                    .iter()
                    .fold(before, |value, write| sketch.logic.mux(write.guard, write.value, value))
            };
            let (forced, mut held) =
                (writes.iter().take_while(|write| write.is_asynchronous).count(), idle);
            if forced > 0 {
                held = self.beside(idle, "state", place);
                let shown = apply(sketch, held, &writes[..forced]);
                self.compute(sketch, shown, (idle, place), false);
            }
            let next = apply(sketch, idle, &writes);
            let next = self.wiring(sketch, next, (idle, "next"), place);
            self.module.items.push(Item::Register(Register {
                held,
                next,
                idle,
                clock: Some(clock),
                place,
            }));
        }
        Ok(())
    }

    pub(super) fn initial(&mut self) -> Result<()> {
        let mut pending = vec![self.statement()?];
        while let Some(statement) = pending.pop() {
            match statement {
                Statement::Assign { targets, value, place, .. } => {
                    self.start(&targets, &value, place)?
                }
                Statement::Block(statements) => pending.extend(statements.into_iter().rev()),
                Statement::If(branches, _) => {
                    return Err(self.beyond(branches[0].1, "an `if` in an `initial` block"));
                }
            }
        }
        Ok(())
    }

    /// Gives registers their values at the start.
    pub(super) fn start(&mut self, targets: &[Local], value: &Value, place: &'a str) -> Result<()> {
        let levels = self.constant(value, targets.len(), place)?;
        self.module.initial.extend(targets.iter().copied().zip(levels));
        Ok(())
    }

    /// The edges that a block waits for; none if it waits for levels.
    fn edges(&mut self, word: &'a str) -> Result<Vec<Clock<'a, Local>>> {
        let mut edges = Vec::new();
        if !self.tokens.eat("@")? {
            return Err(self.beyond(word, "an `always` block with no `@`"));
        } else if !self.tokens.eat("(")? {
            return self.tokens.advance().map(|_| edges);
        }
        while self.tokens.at("posedge") || self.tokens.at("negedge") {
            let (rising, place) = (self.tokens.advance()? == "posedge", self.tokens.next.text);
            let value = self.expression()?;
            edges.push(Clock {
                net: self.nets_of(&value, || "clock".into(), place)?[0],
                rising,
                place,
            });
            _ = self.tokens.eat("or")? || self.tokens.eat(",")?;
        }
        if edges.is_empty() { self.tokens.skip_past(")") } else { self.tokens.expect(")") }
            .map(|()| edges)
    }

    fn statement(&mut self) -> Result<Statement<'a>> {
        self.skip_delay()?;
        let place = self.tokens.next.text;
        if self.tokens.eat(";")? {
            Ok(Statement::Block(Vec::new()))
        } else if self.tokens.eat("begin")? {
            if self.tokens.eat(":")? {
                self.tokens.name()?;
            }
            let mut statements = Vec::new();
            while !self.tokens.eat("end")? {
                statements.push(self.nested(Self::statement)?);
            }
            Ok(if statements.len() == 1 {
                statements.remove(0)
            } else {
                Statement::Block(statements)
            })
        } else if self.tokens.at("if") {
            self.branches()
        } else if self.tokens.next.kind == Kind::Word && !self.signals.contains_key(place) {
            Err(self.beyond(place, &format!("`{place}`")))
        } else {
            let (targets, is_blocking) = (self.targets()?, self.tokens.at("="));
            self.tokens.expect(if is_blocking { "=" } else { "<=" })?;
            self.skip_delay()?;
            let value = self.expression()?;
            self.tokens.expect(";").map(|()| Statement::Assign {
                targets,
                value,
                is_blocking,
                place,
            })
        }
    }

    fn branches(&mut self) -> Result<Statement<'a>> {
        let mut branches = Vec::new();
        while self.tokens.at("if") {
            let (place, condition) = (self.tokens.advance()?, self.primary()?);
            branches.push((condition, place, self.nested(Self::statement)?));
            if !self.tokens.eat("else")? {
                return Ok(Statement::If(branches, Box::new(Statement::Block(Vec::new()))));
            }
        }
        Ok(match self.nested(Self::statement)? {
            Statement::If(more, rest) => {
                Statement::If(branches.into_iter().chain(more).collect(), rest)
            }
            rest => Statement::If(branches, Box::new(rest)),
        })
    }

    /// Runs a block, and gives its clock: the one edge that no leading `if` tests.
    fn clocked(
        &mut self,
        process: &mut Process<'a>,
        mut body: Statement<'a>,
        mut edges: Vec<Clock<'a, Local>>,
    ) -> Result<Clock<'a, Local>> {
        let mut guard = Lit::TRUE;
        process.is_asynchronous = true;
        while let [_, Clock { place, .. }, ..] = edges[..] {
            let unclear =
                |parser: &Self| parser.beyond(place, "a second edge that no leading `if` tests");
            let Statement::If(branches, _) = &mut body else { return Err(unclear(self)) };
            let (condition, at, branch) =
                (!branches.is_empty()).then(|| branches.remove(0)).ok_or_else(|| unclear(self))?;
            let holds = self.condition(process, &condition, at)?;
            let tested = edges
                .iter()
                .position(|edge| process.sketch.input(edge.net).invert_if(!edge.rising) == holds);
            self.module
                .items
                .push(Item::Asynchronous(edges.remove(tested.ok_or_else(|| unclear(self))?).net));
            guard = self.branch(process, [guard, holds], &branch)?;
        }
        process.is_asynchronous = false;
        self.run(process, guard, &body).map(|()| edges[0])
    }

    /// Runs `statement` while `holds`, and gives the guard of the branches after it.
    fn branch(
        &mut self,
        process: &mut Process<'a>,
        [guard, holds]: [Lit; 2],
        statement: &Statement<'a>,
    ) -> Result<Lit> {
        let taken = process.sketch.logic.and(guard, holds);
        self.run(process, taken, statement).map(|()| process.sketch.logic.and(guard, !holds))
    }

    fn run(
        &mut self,
        process: &mut Process<'a>,
        mut guard: Lit,
        statement: &Statement<'a>,
    ) -> Result<()> {
        match statement {
            Statement::Block(statements) => {
                statements.iter().try_for_each(|inner| self.run(process, guard, inner))
            }
            Statement::If(branches, rest) => {
                for (condition, place, branch) in branches {
                    let holds = self.condition(process, condition, place)?;
                    guard = self.branch(process, [guard, holds], branch)?;
                }
                self.run(process, guard, rest)
            }
            &Statement::Assign { ref targets, ref value, is_blocking, place } => {
                let bits = self.evaluate(&mut process.logic, value, targets.len(), place)?;
                for ((&target, bit), plain) in
                    targets.iter().zip(bits).zip(value.plain_bits(targets.len())).rev()
                {
                    let value = match plain {
                        Some(Bit::Net(net)) => process.sketch.input(net),
                        Some(_) => bit,
                        None if bit.is_constant() => bit,
                        None => {
                            let net = self.beside(target, "d", place);
                            self.compute(&process.logic, bit, (net, place), true);
                            process.sketch.input(net)
                        }
                    };
                    let write = Write { guard, value, is_asynchronous: process.is_asynchronous };
                    process.writes.entry(target).or_insert((place, Vec::new())).1.push(write);
                    process.blocking.extend(is_blocking.then_some((target, place)));
                }
                Ok(())
            }
        }
    }

    /// A condition that is more than a net or its inverse is a gate.
    fn condition(
        &mut self,
        process: &mut Process<'a>,
        value: &Value,
        place: &'a str,
    ) -> Result<Lit> {
        let bits = self.evaluate(&mut process.logic, value, value.width, place)?;
        let holds = process.logic.logic.any(bits);
        Ok(match process.logic.net(holds.plain()) {
            _ if holds.is_constant() => holds,
            Some(net) => process.sketch.input(net).invert_if(holds.is_inverted()),
            None => {
                let net = self.module.net("condition", place);
                self.compute(&process.logic, holds, (net, place), true);
                process.sketch.input(net)
            }
        })
    }

    /// The net that carries `value`. If there is none, it is made as wiring and named after `owner`.
    fn wiring(
        &mut self,
        sketch: &Sketch,
        value: Lit,
        (owner, suffix): (Local, &str),
        place: &'a str,
    ) -> Local {
        sketch.net(value).unwrap_or_else(|| {
            let net = self.beside(owner, suffix, place);
            self.compute(sketch, value, (net, place), false);
            net
        })
    }

    /// A block that waits for levels is a latch if it is one `if` with no `else`.
    fn latch(&mut self, body: Statement<'a>, word: &'a str) -> Result<()> {
        let is_latch = matches!(&body, Statement::If(branches, rest) if matches!(branches[..], [(_, _, Statement::Assign { .. })]) && matches!(&**rest, Statement::Block(none) if none.is_empty()));
        if !is_latch {
            return Err(self.beyond(word, "an `always` block with no clock edge"));
        }
        let mut process = Process::default();
        self.run(&mut process, Lit::TRUE, &body)?;
        for (held, (place, writes)) in process.writes {
            let inputs = [(writes[0].value, "d"), (writes[0].guard, "open")]
                .map(|(value, suffix)| self.wiring(&process.sketch, value, (held, suffix), place));
            self.module.drive(Body::Latch, &inputs, held, place);
        }
        Ok(())
    }
}
