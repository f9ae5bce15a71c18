//! Transforms that harden a circuit, and the proof that they keep its function.

use std::rc::Rc;

use super::{Builtin, Call, Run, queries::table};
use crate::{
    circuit::{Circuit, Kind},
    design::{self, Retiming},
    diag::Result,
    interp::value::Value,
    lower::Options,
    num::Number,
};

const USUAL_AREA: f64 = 0.1;

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "aig(c)",
        about: "The same function in two-input ANDs, each made once, with inverters that are no \
                sites. Each AND gets the faults of the most struck gate of `c`.",
        example: "assert len(gates(aig(XOR))) == 3 and aig(XOR) == XOR",
        run: Run::Plain(|call| {
            let circuit: Circuit = call.get("c")?;
            let mut struck =
                circuit.faults.strikes.iter().map(|own| circuit.netlist.kind_of(own.wire));
            let budget = &call.interpreter.budget;
            if struck.clone().any(|kind| kind == Kind::Gate) {
                budget.note("the ANDs are other sites than the gates were: each gets the faults of the gate that was struck most");
            }
            if struck.any(|kind| !kind.is_node()) {
                budget.note("the faults on wiring are left out, since those wires are gone");
            }
            design::aig(&circuit).map(Value::from)
        }),
    },
    Builtin {
        signature: "area(c)",
        about: "The area of the gates and flip-flops: that of their library cells, or else 1 each.",
        example: "assert area(AND * NOT) == 2",
        run: Run::Plain(|call| Ok(area(&call.get("c")?).into())),
    },
    Builtin {
        signature: "equivalent(a, b)",
        about: "Whether the ideal twins of two circuits are proved to give the same outputs, from \
                reset. Ports are paired by position. If they differ, a note gives a `counterexample`.",
        example: "assert equivalent(AND * NOT, (NOT ⊗ NOT) * OR)",
        run: Run::Plain(|call| {
            let found = counterexample(call)?;
            if let Some(vectors) = &found {
                let vectors = crate::diag::listed(vectors, 8);
                call.interpreter
                    .budget
                    .note(&format!("the circuits differ on the inputs {vectors}"));
            }
            Ok(found.is_none().into())
        }),
    },
    Builtin {
        signature: "counterexample(a, b)",
        about: "Inputs on which two circuits differ: a list with a bit string for each cycle. It is \
                empty if they are `equivalent`.",
        example: "assert counterexample(OR, XOR) == [\"11\"]",
        run: Run::Plain(|call| Value::list(counterexample(call)?.unwrap_or_default())),
    },
    Builtin {
        signature: "impact(c, inputs:, outputs:, warmup:, samples:, seed:)",
        about: "The table `wire, own, impact`, a row for each gate, the largest impact first: the \
                rate of the errors that are seen and start at the gate, and of those that start at it \
                or pass through it. Both are sampled over one cycle, in which a wrong flip-flop \
                counts as seen.",
        example: "assert impact((AND ⊗ I) * AND with tsa(gates, p: 1))[0].impact ≈ 1.5 ± 0.02",
        run: Run::Plain(|call| table(design::impact(&call.get("c")?, &call.inexact_options()?)?)),
    },
    Builtin {
        signature: "harden(c, share:, factor:, inputs:, outputs:, frames:, warmup:, timing:, latching:, \
                    types:, propagate:, widths:, precision:, samples:, seed:)",
        about: "Divides by `factor`, 10 by default, the fault rates of the `share` of the struck gates \
                and flip-flops, 0.1 by default, that add most to the `ser` under these options.",
        example: "let c = (AND ⊗ I) * AND with tsa(gates, p: 0.1)\n\
                  assert ser(harden(c, share: 0.5)).total ≈ 0.05 + 0.01",
        run: Run::Plain(|call| {
            let (share, factor) =
                (call.optional("share")?.unwrap_or(0.1), call.optional("factor")?);
            let factor = factor.unwrap_or_else(|| Number::from(10));
            design::harden(&call.get("c")?, share, &factor, &call.inexact_options()?)
                .map(Value::from)
        }),
    },
    Builtin {
        signature: "partial_tmr(c, area:, inputs:, outputs:, frames:, warmup:, seed:)",
        about: "Triplicates the gates and flip-flops that pay best, for at most the share `area` more \
                area, 0.5 by default. The voters are sites too.",
        example: "assert ser(partial_tmr(NOT^8 with tsa(gates, p: 0.01), area: 3)).total ≈ 0.01",
        run: Run::Plain(|call| {
            let share = call.optional("area")?.unwrap_or(0.5);
            design::partial_tmr(&call.get("c")?, share, &call.inexact_options()?).map(Value::from)
        }),
    },
    Builtin {
        signature: "sider(c, area:, dont_cares:, inputs:, outputs:, frames:, warmup:, operations:, seed:)",
        about: "Adds AND and OR gates by which one wire backs up another, for at most the share `area` \
                more area, 0.1 by default. With `dont_cares: false` the two must agree on all inputs, \
                and not only where an output depends on them.",
        example: "let c = (NOT^6 ⊗ I) * AND\nassert equivalent(sider(c, area: 0.2), c)",
        run: Run::Plain(|call| {
            let (share, dont_cares) = (call.optional("area")?, call.optional("dont_cares")?);
            let (c, options) = (call.get("c")?, call.inexact_options()?);
            design::sider(&c, share.unwrap_or(USUAL_AREA), dont_cares.unwrap_or(true), &options)
                .map(Value::from)
        }),
    },
    Builtin {
        signature: "rewrite(c, inputs:, outputs:, frames:, warmup:, operations:, seed:)",
        about: "Rebuilds cones of up to four inputs so that the soft-error rate falls, with no more area.",
        example: "assert area(rewrite((NOT^6 ⊗ I) * AND)) == 1",
        run: Run::Plain(|call| {
            design::rewrite(&call.get("c")?, &call.inexact_options()?).map(Value::from)
        }),
    },
    Builtin {
        signature: "optimize(c, area:, inputs:, outputs:, frames:, warmup:, operations:, seed:)",
        about: "Combines `sider` and `rewrite` with rewiring, for at most the share `area` more area, \
                0.1 by default. For a list of shares it gives the table `budget, area, ser, circuit`.",
        example: "let curve = optimize(aig(XOR3) with tsa(gates, p: 0.01), area: [0, 0.5])\n\
                  assert curve[1].ser <= curve[0].ser and curve[0].area <= 6",
        run: Run::Plain(optimize),
    },
    Builtin {
        signature: "retime(c, depth:, area:, sharing:, timing:, inputs:, outputs:, frames:, warmup:, seed:)",
        about: "Moves the registers so that their summed `susceptibility` is least, and finds their \
                values at reset. `depth` limits the gates between registers, or else `timing` their \
                delay; `area` limits the share of growth. `sharing: false` gives each fan-out branch \
                registers of its own.",
        example: "circuit late(a[3]) -> (y) { reg r = 0; next r = AND3(a); y = r }\n\
                  assert sum(susceptibility(retime(late)).susceptibility) ≈ 0.75",
        run: Run::Plain(|call| {
            let unshared = call.optional("sharing")? == Some(false);
            let retiming =
                Retiming { depth: call.optional("depth")?, area: call.optional("area")?, unshared };
            let options = Options { depth: None, ..call.inexact_options()? };
            design::retime(&call.get("c")?, &retiming, &options).map(Value::from)
        }),
    },
    Builtin {
        signature: "unshare(c)",
        about: "The same circuit with registers of its own on each fan-out branch.",
        example: "circuit fork(x) -> (y, z) { reg r = 0; next r = x; y = not r; z = BUF(r) }\n\
                  assert len(flops(unshare(fork))) == 2",
        run: Run::Plain(|call| {
            design::unshare(&call.get("c")?, &call.inexact_options()?).map(Value::from)
        }),
    },
    Builtin {
        signature: "relocate(c, timing:, inputs:, outputs:, frames:, warmup:, seed:)",
        about: "The `timing`, with the gates of its `placement` moved so that their latching windows \
                overlap more. The critical path gets no longer. `save` writes the result as a DEF file.",
        example: "fn improve(c, t) {\n  let moved = relocate(c, timing: t)\n  assert critical_path(c, timing: moved).slack >= critical_path(c, timing: t).slack\n  save(moved, \"moved.def\")\n}",
        run: Run::Plain(|call| {
            Ok(Value::Timing(Rc::new(design::relocate(&call.get("c")?, &call.inexact_options()?)?)))
        }),
    },
];

fn area(circuit: &Circuit) -> Number {
    match design::area(circuit) {
        whole if whole.fract() == 0.0 => (whole as i64).into(),
        area => area.into(),
    }
}

fn counterexample(call: &Call) -> Result<Option<Vec<String>>> {
    design::counterexample(&call.get("a")?, &call.get("b")?, &call.interpreter.budget)
}

fn optimize(call: &mut Call) -> Result<Value> {
    let (circuit, options): (Circuit, _) = (call.get("c")?, call.inexact_options()?);
    let Some(Value::List(_)) = call.optional("area")? else {
        return design::optimize(&circuit, call.optional("area")?.unwrap_or(USUAL_AREA), &options)
            .map(Value::from);
    };
    let mut points: Vec<(Number, Circuit, Number)> = Vec::new();
    for share in call.get::<Vec<Number>>("area")? {
        let found = design::optimize(&circuit, share.value(), &options)?;
        let ser = design::rate_after(&circuit, &found, &options)?;
        // What was found with less room would do here too.
        let better = points
            .iter()
            .filter(|point| point.0.value() <= share.value() && point.2.value() < ser.value());
        let (found, ser) = better
            .min_by(|a, b| a.2.value().total_cmp(&b.2.value()))
            .map_or((found, ser), |own| (own.1.clone(), own.2.clone()));
        points.push((share, found, ser));
    }
    Value::try_list(points.into_iter().map(|(share, found, ser)| {
        Value::record([
            ("budget", share.into()),
            ("area", area(&found).into()),
            ("ser", ser.into()),
            ("circuit", found.into()),
        ])
    }))
}
