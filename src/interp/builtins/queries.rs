//! The queries, and `explain`.

use super::{Builtin, Entry, Run};
use crate::{
    analysis::{self, Table},
    circuit::Circuit,
    diag::{Error, Result},
    interp::{Interpreter, call::Function, collections::List, scope::Env, value::Value},
    lower::{Options, Query},
    num::Number,
    syntax::ast::{Argument, Expr, ExprKind},
};

pub(super) type Answer = fn(&Circuit, &Options) -> Result<Value>;

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "matrix(c)",
        about: "The probabilistic transfer matrix of a combinational circuit. Rows are inputs and \
                columns are outputs, the first wire being the most significant bit.",
        example: "assert matrix(flip(0.1), exact: true) == [0.9, 0.1; 0.1, 0.9]",
        run: Run::Query(Query::Matrix, |c, options| analysis::matrix(c, options).map(Value::from)),
    },
    Builtin {
        signature: "fidelity(c)",
        about: "The probability that all outputs are right. A sequential circuit needs `cycles`: \
                right in each of the first so many cycles from reset.",
        example: "assert fidelity(flip(0.1)^2) ≈ 0.82",
        run: Run::Query(Query::Fidelity, |c, options| {
            analysis::fidelity(c, options).map(Value::from)
        }),
    },
    Builtin {
        signature: "error(c)",
        about: "The probability that some output is wrong. It keeps its digits however small it is.",
        example: "assert error(flip(1e-30)^2) ≈ 2e-30",
        run: Run::Query(Query::Error, |c, options| analysis::error(c, options).map(Value::from)),
    },
    Builtin {
        signature: "sensitivity(c, vector)",
        about: "The `error` for one input vector, a bit string.",
        example: "assert sensitivity((flip(0.1) ⊗ I) * AND, \"01\") ≈ 0.1",
        run: Run::Query(Query::Error, |c, options| analysis::error(c, options).map(Value::from)),
    },
    Builtin {
        signature: "bit_fidelity(c)",
        about: "The table `wire, fidelity`: the probability that each output is right.",
        example: "assert bit_fidelity(flip(0.1) ⊗ flip(0.2)).fidelity ≈ [0.9, 0.8]",
        run: Run::Query(Query::BitFidelity, |c, options| {
            table(analysis::bit_fidelity(c, options)?)
        }),
    },
    Builtin {
        signature: "importance(c)",
        about: "The table `wire, importance`, a row for each gate or each of `wires`: the derivative \
                of the `error` by the probability of the wire's last `tmsa` fault; without one, by \
                the probability that its gate errs. It is never sampled.",
        example: "assert importance(flip(0.1) * flip(0.2)).importance ≈ [0.6, 0.8]",
        run: Run::Query(Query::Importance, |c, options| table(analysis::importance(c, options)?)),
    },
    Builtin {
        signature: "distribution(c)",
        about: "The joint distribution of the outputs, as a list of 2^m numbers. With flip-flops it \
                is the long-run average, or that of `cycle`, the first being 0.",
        example: "assert distribution(F2, inputs: 0.9) ≈ [0.1, 0, 0, 0.9]",
        run: Run::Query(Query::Distribution, |c, options| {
            Value::list(analysis::distribution(c, options)?)
        }),
    },
    Builtin {
        signature: "signals(c)",
        about: "The table `wire, p1`: the probability that each output, or each of `wires`, is 1. \
                With flip-flops it is the long-run average, or that of `cycle`.",
        example: "assert signals(AND, wires: nodes).p1 ≈ [0.5, 0.5, 0.25]",
        run: Run::Query(Query::Signals, |c, options| table(analysis::signals(c, options)?)),
    },
    Builtin {
        signature: "testability(c)",
        about: "The table `wire, kind, p1, test0, test1, obs` of the ideal circuit, a row for each \
                node. `test1` is the probability that the node is 1 and a flip of it is seen, and \
                `obs` that a flip is seen at all. `odc` is `\"exact\"` or `\"approx\"`. With \
                flip-flops, a flip in the steady state is followed for `frames` cycles, 10 by \
                default, after which a wrong flip-flop counts as seen.",
        example: "assert testability(AND).obs ≈ [0.5, 0.5, 1]",
        run: Run::Query(Query::Testability, |c, options| table(analysis::testability(c, options)?)),
    },
    Builtin {
        signature: "ser(c)",
        about: "The soft-error rate from the `tsa` and `tmcsa` faults of `c`, each event taken \
                alone. The record has `total`, per cycle; `fit`, per 1e9 hours, given a \
                `frequency` in hertz or rates in FIT; and `sites`, the table `site, p, ser, share`, worst first. \
                With flip-flops it also has the total's parts `logic` and `flops`, and `bound`, \
                which says that following an error for only `frames` cycles gives an upper bound. \
                A `timing` adds timing masking, the `critical` delay and its `slack`. `propagate` and \
                `types`, `widths` or a `technology` add electrical masking. With either, `stages` is \
                the table `stage, ser, fit, masked` of what each mechanism leaves.",
        example: "assert ser(AND with tsa(nodes, p: 1e-9)).total ≈ 2e-9",
        run: Run::Query(Query::Ser, ser),
    },
    Builtin {
        signature: "steady(c)",
        about: "The table `state, probability`: the long-run share of each state of the ideal \
                circuit, from reset.",
        example: "circuit delay(x) -> (y) { reg r = 0; next r = x; y = r }\n\
                  assert steady(delay, inputs: 0.9).probability ≈ [0.1, 0.9]",
        run: Run::Query(Query::Steady, |c, options| table(analysis::steady(c, options)?)),
    },
    Builtin {
        signature: "susceptibility(c)",
        about: "The table `flop, susceptibility`: the probability that one flip of each flip-flop \
                of the ideal circuit, in the steady state, ever reaches an output. `frames: k` \
                gives the k-frame upper bound.",
        example: "circuit both(x) -> (y) { reg r = 0; next r = x; y = r and x }\n\
                  assert susceptibility(both).susceptibility ≈ [0.5]",
        run: Run::Query(Query::Susceptibility, |c, options| {
            table(analysis::susceptibility(c, options)?)
        }),
    },
    Builtin {
        signature: "latency(c)",
        about: "The table `site, susceptibility, cycles`, a row for each flip-flop or each of \
                `sites`: the probability that a flip in the steady state ever reaches an output, \
                and if it does, the expected cycle in which it first does, its own being cycle 1. \
                That is `inf` for a flip that never shows.",
        example: "circuit late(x) -> (y) { reg r[2] = 0; next r[0] = x; next r[1] = r[0]; y = r[1] }\n\
                  assert latency(late).cycles ≈ [2, 1]",
        run: Run::Query(Query::Latency, |c, options| table(analysis::latency(c, options)?)),
    },
    Builtin {
        signature: "persistence(c)",
        about: "The table `frame, shown, latent, gone`, for 10 `frames` by default: the probability \
                that by the end of each an upset has reached an output, is held in flip-flops \
                unseen, or has died unseen. The upset is one of the `tsa` and `tmcsa` events of \
                `c`, drawn by their rates. With none, it is a flip of any one flip-flop; with \
                `sites`, of any one of those.",
        example: "circuit late(x) -> (y) { reg r[2] = 0; next r[0] = x; next r[1] = r[0]; y = r[1] }\n\
                  assert persistence(late, frames: 2).latent ≈ [0.5, 0]",
        run: Run::Query(Query::Persistence, |c, options| table(analysis::persistence(c, options)?)),
    },
    Builtin {
        signature: "mttf(c)",
        about: "The expected number of cycles from reset, up to and including the first with a \
                wrong output. It is `inf` if the circuit may never fail.",
        example: "circuit delay(x) -> (y) { reg r = 0; next r = flip(1e-15)(x); y = r }\n\
                  assert mttf(delay, exact: true) == 1e15 + 1\nassert mttf(flip(0.1)) ≈ 10",
        run: Run::Query(Query::Mttf, |c, options| analysis::mttf(c, options).map(Value::from)),
    },
    Builtin {
        signature: "error_rate(c)",
        about: "The long-run share of cycles with a wrong output, with no repair.",
        example: "circuit hold() -> (y) { reg r = 0; next r = flip(1e-9)(r); y = r }\n\
                  assert error_rate(hold) ≈ 0.5",
        run: Run::Query(Query::ErrorRate, |c, options| {
            analysis::error_rate(c, options).map(Value::from)
        }),
    },
    Builtin {
        signature: "explain(query)",
        about: "The plan for a query, which is not run: a record of the `engine`, its `method`, \
                `why` it was chosen, the `sizes` of the problem, and the predicted `cost` in \
                operations of about a nanosecond.",
        example: "assert explain(error(flip(0.1), samples: 1000)).engine == \"signature\"",
        run: Run::Plain(|_| Err(needs_query())),
    },
];

pub(super) fn table(table: Table) -> Result<Value> {
    List::of_table(table).map(Value::List)
}

fn ser(circuit: &Circuit, options: &Options) -> Result<Value> {
    let ser = analysis::ser(circuit, options)?;
    let mut fields = vec![("total", ser.total.into())];
    fields
        .extend(ser.frames.map(|frames| ("bound", format!("upper, over {frames} frames").into())));
    fields.extend(ser.fit.map(|fit| ("fit", fit.into())));
    if circuit.is_sequential() {
        fields.extend([("logic", ser.logic.into()), ("flops", ser.flops.into())]);
    }
    if let Some(critical) = ser.critical {
        fields.extend([("critical", critical.delay.into()), ("slack", critical.slack.into())]);
    }
    fields.extend(ser.stages.map(table).transpose()?.map(|stages| ("stages", stages)));
    fields.push(("sites", table(ser.sites)?));
    Value::record(fields)
}

fn needs_query() -> Error {
    Error::invalid("`explain` takes one call of a query, written out")
        .hint("for example: `explain(fidelity(c, exact: true))`")
}

impl Interpreter {
    /// `explain(query(…))` evaluates the arguments of the query, but not the query.
    pub(in crate::interp) fn explain(&mut self, written: &[Argument], env: &Env) -> Result<Value> {
        let [Argument { value: query, .. }] = written else { return Err(needs_query()) };
        let Expr { kind: ExprKind::Call(callee, arguments), span } = query.ungrouped() else {
            return Err(needs_query().label(&query.span, "this is no call"));
        };
        let Value::Function(Function::Builtin(entry @ &Entry { run: &Run::Query(query, _), .. })) =
            self.callee(callee, env)?
        else {
            return Err(needs_query().label(&callee.span, "this is no query"));
        };
        let arguments = self.arguments(arguments, env)?;
        let mut call = entry.bind(self, arguments, span, env)?;
        let plan = analysis::explain(&call.get("c")?, query, &call.options()?)?;
        let sizes = plan.sizes.iter().map(|&(name, size)| (name, Number::from(size).into()));
        Value::record([
            ("engine", plan.engine.to_string().into()),
            ("method", plan.method.into()),
            ("why", plan.why.into()),
            ("sizes", Value::record(sizes)?),
            ("cost", Number::from(plan.cost.round()).into()),
        ])
    }
}
