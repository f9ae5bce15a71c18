//! Making circuits, and looking into them.

use super::{Builtin, Call, Run, faults::probabilities};
use crate::{
    circuit::{Circuit, Gate, Port, Sites},
    diag::{Error, Result},
    interp::{
        collections::check_copies,
        convert::{Bits, Several},
        value::Value,
    },
    logic::Function,
    num::Number,
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "truth_table(bits, name:)",
        about: "An ideal gate with one output, from its value for each input vector, 0…0 first.",
        example: "assert truth_table(\"0110\") == XOR",
        run: Run::Plain(|call| {
            let Bits(bits) = call.get("bits")?;
            if !bits.len().is_power_of_two() {
                let message = format!("a truth table has 2^n rows, but this has {}", bits.len());
                return Err(Error::invalid(message));
            }
            let rows: Vec<usize> = bits.into_iter().map(usize::from).collect();
            let name = call.optional::<String>("name")?.unwrap_or_else(|| "table".into());
            Circuit::of_gate(&Gate::ideal(&name, Function::from_table(&rows, 1))).map(Value::from)
        }),
    },
    Builtin {
        signature: "ideal(c)",
        about: "The circuit with no faults and no noise.",
        example: "assert ideal(faulty(NAND, 0.1)) == NAND",
        run: Run::Plain(|call| Ok(circuit(call)?.ideal().into())),
    },
    Builtin {
        signature: "faulty(c, p)",
        about: "`c with tmsa(gates, p: p)`: the output of each gate is inverted, independently, \
                with probability `p`.",
        example: "assert error(faulty(NAND, 0.05)) ≈ 0.05",
        run: Run::Plain(|call| circuit(call)?.faulty(probabilities(call, "p")?).map(Value::from)),
    },
    Builtin {
        signature: "mix(weights, circuits)",
        about: "One gate that acts as one of several combinational circuits, drawn each cycle. Its \
                ideal is that of the first.",
        example: "assert error(mix([0.9, 0.1], [AND, OR])) ≈ 0.05",
        run: Run::Plain(|call| {
            Circuit::mix(&call.get::<Vec<_>>("weights")?, &parts(call)?).map(Value::from)
        }),
    },
    Builtin {
        signature: "tensor(c, n)",
        about: "`n` copies side by side.",
        example: "assert tensor(NOT, 3) == NOT ⊗ NOT ⊗ NOT",
        run: Run::Plain(|call| circuit(call)?.tensor(copies(call)?).map(Value::from)),
    },
    Builtin {
        signature: "series(circuits)",
        about: "The circuits of a list in series, the first one first.",
        example: "assert series([F2, NOT ⊗ I, OR]) == F2 * (NOT ⊗ I) * OR",
        run: Run::Plain(|call| match &parts(call)?[..] {
            [] => Err(Error::invalid("`series` needs at least one circuit")),
            stages => Circuit::series(&stages.iter().collect::<Vec<_>>()).map(Value::from),
        }),
    },
    Builtin {
        signature: "parallel(circuits)",
        about: "The circuits of a list side by side.",
        example: "assert parallel([flip(p) for p in [0.1, 0.2]]) == flip(0.1) ⊗ flip(0.2)",
        run: Run::Plain(|call| {
            Circuit::parallel(&parts(call)?.iter().collect::<Vec<_>>()).map(Value::from)
        }),
    },
    Builtin {
        signature: "replace(c, sites, gate)",
        about: "Puts an instance of `gate` in the place of the gate at each of `sites`.",
        example: "assert replace(AND, \"y\", OR) == OR",
        run: Run::Plain(|call| {
            let c = circuit(call)?;
            let sites = call.sites("sites", &c)?.unwrap_or(Sites::Gates);
            let gate = call.get("gate")?;
            check_copies([&gate], sites.resolve(&c.netlist)?.len(), &call.interpreter.budget)?;
            c.replace(&sites, &gate).map(Value::from)
        }),
    },
    Builtin {
        signature: "scan(c)",
        about: "Cuts each flip-flop into an input and an output, appended to the ports in order.",
        example: "circuit delay(x) -> (y) { reg r = 0; next r = x; y = r }\nassert scan(delay) == SWAP",
        run: Run::Plain(|call| Ok(circuit(call)?.scan().into())),
    },
    Builtin {
        signature: "open_loop(c)",
        about: "Opens the loop before each flip-flop `r`, so that a voter or a noisy wire can close \
                it. The value that `r` was to take is the output `r/next`, and the value that it \
                takes is the input `r/d`, each appended to the ports in order.",
        example: "circuit delay(x) -> (y) { reg r = 0; next r = x; y = r }\n\
                  assert inputs(open_loop(delay)) == [\"x\", \"r/d\"]",
        run: Run::Plain(|call| circuit(call)?.open_loop().map(Value::from)),
    },
    Builtin {
        signature: "wiring(c)",
        about: "The circuit as wiring: none of its gates is a fault site. Its own noise stays.",
        example: "assert error(faulty(wiring(NOT) * NOT, 0.1)) ≈ 0.1",
        run: Run::Plain(|call| Ok(circuit(call)?.wiring().into())),
    },
    Builtin {
        signature: "decompose(c)",
        about: "An ideal circuit in `AND` and `OR` gates of two inputs, `MAJ`, `NOT` and `BUF`. Each \
                gate is taken apart by itself, and its last part keeps its name. Logic that was \
                wiring, such as a flip-flop's enable, becomes gates too.",
        example: "assert sort(cells(decompose(NOR3)).type) == [\"NOT\", \"OR\", \"OR\"]",
        run: Run::Plain(|call| circuit(call)?.decompose().map(Value::from)),
    },
    Builtin {
        signature: "rename(c, name:, inputs:, outputs:)",
        about: "The circuit with another name, or with a list of other names for its ports.",
        example: "assert outputs(rename(XOR, outputs: [\"sum\"])) == [\"sum\"]",
        run: Run::Plain(|call| {
            let c = circuit(call)?;
            let name = call.optional::<String>("name")?;
            let inputs = call.optional::<Several<String>>("inputs")?;
            let outputs = call.optional::<Several<String>>("outputs")?;
            fn names(Several(names): &Several<String>) -> Vec<&str> {
                names.iter().map(String::as_str).collect()
            }
            let inputs = inputs.as_ref().map_or_else(|| c.inputs(), names);
            let outputs = outputs.as_ref().map_or_else(|| c.outputs(), names);
            c.rename(name.as_deref().unwrap_or(c.name()), &inputs, &outputs).map(Value::from)
        }),
    },
    Builtin {
        signature: "unroll(c, n)",
        about: "The first `n` cycles from reset, as one combinational circuit. Wire `x` of cycle \
                `k` is called `x@k`.",
        example: "assert inputs(unroll(NOT, 2)) == [\"a@0\", \"a@1\"]",
        run: Run::Plain(|call| circuit(call)?.unroll(copies(call)?).map(Value::from)),
    },
    Builtin {
        signature: "eliminate(c, outputs)",
        about: "Sums these outputs away. A port is given by its name, or by its position from 0.",
        example: "assert eliminate(F2, 1) == I",
        run: Run::Plain(|call| circuit(call)?.eliminate(&ports(call, "outputs")?).map(Value::from)),
    },
    Builtin {
        signature: "abstract(c, output)",
        about: "Keeps only this output, or this list of them.",
        example: "assert abstract(F2 * (NOT ⊗ I), 0) == NOT",
        run: Run::Plain(|call| circuit(call)?.keep(&ports(call, "output")?).map(Value::from)),
    },
    Builtin {
        signature: "average(c, inputs)",
        about: "Draws these inputs at random, in one draw for both twins. Each is 1 half the time, \
                unless `inputs` is a record of probabilities.",
        example: "assert matrix(average(AND, {b: 0.9})) ≈ [1, 0; 0.1, 0.9]",
        run: Run::Plain(|call| {
            let drawn: Vec<_> = match call.get("inputs")? {
                Value::Record(biases) => {
                    biases.to_pairs()?.into_iter().map(|(name, p)| (Port::Named(name), p)).collect()
                }
                _ => {
                    ports(call, "inputs")?.into_iter().map(|port| (port, Number::half())).collect()
                }
            };
            circuit(call)?.average(&drawn).map(Value::from)
        }),
    },
    Builtin {
        signature: "tie(c, i, j)",
        about: "Joins two inputs: `j` is dropped, and reads `i` instead.",
        example: "assert tie(NAND, 0, 1) == NOT",
        run: Run::Plain(|call| {
            circuit(call)?.tie(&call.get("i")?, &call.get("j")?).map(Value::from)
        }),
    },
    Builtin {
        signature: "inputs(c)",
        about: "The names of the inputs, in order.",
        example: "assert inputs(MAJ) == [\"a\", \"b\", \"c\"]",
        run: Run::Plain(|call| Value::list(circuit(call)?.inputs())),
    },
    Builtin {
        signature: "outputs(c)",
        about: "The names of the outputs, in order.",
        example: "assert outputs(MAJ) == [\"y\"]",
        run: Run::Plain(|call| Value::list(circuit(call)?.outputs())),
    },
    Builtin {
        signature: "gates(c)",
        about: "The names of the wires that gates drive.",
        example: "assert len(gates(F2 * (NOT ⊗ I) * AND)) == 2",
        run: Run::Plain(|call| Value::list(circuit(call)?.gates())),
    },
    Builtin {
        signature: "flops(c)",
        about: "The names of the flip-flops.",
        example: "circuit delay(x) -> (y) { reg r = 0; next r = x; y = r }\nassert flops(delay) == [\"r\"]",
        run: Run::Plain(|call| Value::list(circuit(call)?.flops())),
    },
    Builtin {
        signature: "nodes(c)",
        about: "The names of the inputs, then the flip-flops, then the gates.",
        example: "assert nodes(AND) == [\"a\", \"b\", \"y\"]",
        run: Run::Plain(|call| Value::list(circuit(call)?.nodes())),
    },
];

fn circuit(call: &Call) -> Result<Circuit> {
    call.get("c")
}

fn parts(call: &Call) -> Result<Vec<Circuit>> {
    let parts: Vec<Circuit> = call.get("circuits")?;
    check_copies(&parts, 1, &call.interpreter.budget).map(|()| parts)
}

fn copies(call: &Call) -> Result<usize> {
    let copies = call.get("n")?;
    check_copies([&circuit(call)?], copies, &call.interpreter.budget).map(|()| copies)
}

fn ports(call: &Call, name: &str) -> Result<Vec<Port>> {
    call.get(name).map(|Several(ports)| ports)
}
