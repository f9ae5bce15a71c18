//! Cells that the user defines as circuits.

use std::sync::Arc;

use super::{
    CellType, Pin, is_supply,
    template::{Template, instance, no_pin, refusal},
};
use crate::{
    budget::Budget,
    circuit::{Circuit, Datasheet, Name, Origin},
    diag::{Error, Result, count, listed},
    formats::{
        design::{Body, Clock, Driver, Flat},
        text::is_clock_name,
    },
    logic::{Function, Lit, Logic, Sat, Verdict},
};

/// Functions of more inputs are not compared row by row.
const WIDEST_COMPARED: usize = 12;
/// What libraries call the one output of a gate.
const OUTPUT_NAMES: [&str; 10] = ["Y", "YN", "Z", "ZN", "X", "O", "ON", "OUT", "Q", "QN"];

/// A cell with noise or state.
pub(in crate::formats) struct Custom {
    name: Name,
    area: Option<f64>,
    datasheet: Option<Arc<Result<Datasheet>>>,
    circuit: Circuit,
    pins: Pins,
    rising: bool,
    /// The pins that the library says are asynchronous.
    resets: Vec<String>,
}

/// The cell's name for each port of the circuit.
struct Pins {
    inputs: Vec<String>,
    outputs: Vec<String>,
    clock: Option<String>,
}

/// `known` is the library's cell of that name, and `given` are the pins of an instance.
pub(super) fn cell(
    name: &str,
    circuit: &Circuit,
    known: Option<&Template>,
    given: &[Pin],
    budget: &Budget,
) -> Result<CellType> {
    let given: Vec<&str> = given.iter().map(|pin| pin.name).filter(|pin| !is_supply(pin)).collect();
    let pins = (by_name(circuit, known, &given).or_else(|| by_order(circuit, known?)))
        .or_else(|| by_symmetry(circuit, &given))
        .ok_or_else(|| mismatch(name, circuit, &given))?;
    if let Some(function) = known.and_then(|known| function_of(known, &pins)) {
        check_function(name, circuit, &function, budget)?;
    }
    let (rising, resets) =
        known.map_or(Ok((true, Vec::new())), |known| timing(known, circuit, &pins))?;
    let area = known.and_then(|known| known.area);
    let datasheet = known.and_then(|known| known.datasheet.clone());
    Ok(match circuit.netlist.function().filter(|_| !circuit.is_noisy()) {
        Some(function) => {
            let mut template = Template::new(name, pins.inputs);
            let inputs = template.pins();
            let values = function.apply(&mut template.logic, &inputs).into_iter().map(Ok);
            template.outputs = pins.outputs.into_iter().zip(values).collect();
            (template.area, template.datasheet) = (area, datasheet);
            CellType::Plain(template)
        }
        None => CellType::Custom(Custom {
            name: name.into(),
            area,
            datasheet,
            circuit: circuit.as_cell(),
            pins,
            rising,
            resets,
        }),
    })
}

/// Ports and pins of the same names, in either case. A flip-flop's one other pin is its clock.
fn by_name(circuit: &Circuit, known: Option<&Template>, given: &[&str]) -> Option<Pins> {
    let outputs = known.into_iter().flat_map(|known| &known.outputs).map(|(name, _)| &**name);
    let names: Vec<&str> = given.iter().copied().chain(outputs).collect();
    let find = |port: &str| {
        let same = names.iter().find(|name| **name == port);
        same.or_else(|| names.iter().find(|name| name.eq_ignore_ascii_case(port)))
            .map(|name| name.to_string())
    };
    let inputs = circuit.inputs().into_iter().map(find).collect::<Option<Vec<_>>>()?;
    let outputs: Vec<_> = circuit
        .outputs()
        .into_iter()
        .map(|port| find(port).unwrap_or_else(|| port.into()))
        .collect();
    let mut others =
        given.iter().filter(|pin| !inputs.iter().chain(&outputs).any(|name| name == *pin));
    let clock = circuit.is_sequential().then(|| others.next()).flatten().map(|pin| pin.to_string());
    let is_output = |pin: &String| OUTPUT_NAMES.contains(&&*pin.to_uppercase());
    let reads_clock = circuit.is_sequential() && inputs.iter().any(|pin| is_clock_name(pin));
    (others.next().is_none() && !reads_clock && !clock.as_ref().is_some_and(is_output))
        .then_some(Pins { inputs, outputs, clock })
}

/// In the order of the library, whose function then shows whether that is right.
fn by_order(circuit: &Circuit, known: &Template) -> Option<Pins> {
    let pins = Pins {
        inputs: known.inputs.iter().map(|(name, _)| name.clone()).collect(),
        outputs: known.outputs.iter().map(|(name, _)| name.clone()).collect(),
        clock: None,
    };
    let fits =
        circuit.shape() == (pins.inputs.len(), pins.outputs.len()) && !circuit.is_sequential();
    (fits && pins.inputs.len() <= WIDEST_COMPARED && function_of(known, &pins).is_some())
        .then_some(pins)
}

/// For a gate whose inputs are all alike, only the output has to be told.
fn by_symmetry(circuit: &Circuit, given: &[&str]) -> Option<Pins> {
    let function =
        circuit.netlist.function().filter(|function| function.arity() <= WIDEST_COMPARED)?;
    let alike = (0..1usize << function.arity())
        .all(|row| function.row(row) == function.row((1 << row.count_ones()) - 1));
    let mut pins: Vec<String> = given.iter().map(|pin| pin.to_string()).collect();
    pins.sort();
    let (outputs, inputs): (Vec<_>, Vec<_>) =
        pins.into_iter().partition(|pin| OUTPUT_NAMES.contains(&&*pin.to_uppercase()));
    (alike && outputs.len() == 1 && circuit.shape() == (inputs.len(), 1)).then_some(Pins {
        inputs,
        outputs,
        clock: None,
    })
}

fn mismatch(name: &str, circuit: &Circuit, given: &[&str]) -> Error {
    let (pins, ports) =
        (listed(given, 12), listed([circuit.inputs(), circuit.outputs()].concat(), 12));
    refusal(name, &format!("has the pins {pins}, but its circuit has the ports {ports}"))
        .hint("name the ports after the pins, as in `circuit mux(A, B, S) -> (Z) { Z = MUX(A, B, S) }`")
        .hint("a circuit with a `reg` has a port for each pin but the clock")
}

/// Whether the library's cell acts on a rising edge, and its asynchronous pins. Fails unless the
/// circuit has storage just where that cell has a flip-flop, on the same clock pin.
fn timing(known: &Template, circuit: &Circuit, pins: &Pins) -> Result<(bool, Vec<String>)> {
    let pin = |lit: Lit| {
        known.inputs.iter().find(|input| input.1 == lit.plain()).map(|input| input.0.clone())
    };
    let clock = known.flops.first().and_then(|flop| flop.clock);
    if !known.latches.is_empty() {
        return Err(refusal(
            &known.name,
            "holds a level-sensitive latch, which no circuit can stand for",
        ));
    } else if circuit.is_sequential() == known.flops.is_empty() || clock.and_then(pin) != pins.clock
    {
        return Err(refusal(
            &known.name,
            "differs from its circuit in its flip-flops or its clock pin",
        )
        .hint("a circuit with a `reg` has a port for each pin but the clock"));
    }
    let resets = known.flops.iter().flat_map(|flop| Function::of_cone(&known.logic, flop.forced).1);
    Ok((clock.is_none_or(|edge| !edge.is_inverted()), resets.filter_map(pin).collect()))
}

/// What a combinational cell of the library computes, from and to these pins.
fn function_of(known: &Template, pins: &Pins) -> Option<Function> {
    let input =
        |pin: &String| known.inputs.iter().find(|(name, _)| name == pin).map(|input| input.1);
    let output = |pin: &String| known.outputs.iter().find(|(name, _)| name == pin)?.1.clone().ok();
    let inputs = pins.inputs.iter().map(input).collect::<Option<Vec<_>>>()?;
    let outputs = pins.outputs.iter().map(output).collect::<Option<Vec<_>>>()?;
    let whole =
        known.flops.is_empty() && known.latches.is_empty() && inputs.len() == known.inputs.len();
    whole.then(|| Function::extract(&known.logic, &inputs, &outputs))
}

/// Fails unless the ideal of `circuit` computes `function`, as the cell that it stands for does.
pub(super) fn check_function(
    name: &str,
    circuit: &Circuit,
    function: &Function,
    budget: &Budget,
) -> Result<()> {
    if circuit.shape().0 != function.arity() {
        let (own, other) = (count(function.arity(), "input"), circuit.shape().0);
        return Err(refusal(name, &format!("has {own}, but its circuit has {other}"))
            .hint("a type may be given with its number of inputs, as in `NAND3`"));
    }
    let own = circuit.netlist.function();
    match own.map_or(Ok(Verdict::Possible), |own| difference(&own, function, budget))? {
        Verdict::Impossible => Ok(()),
        Verdict::Unknown => {
            budget.note(&format!("the circuit for `{name}` is taken to compute that cell's function, which is too hard to prove"));
            Ok(())
        }
        Verdict::Possible => Err(refusal(
            name,
            "computes another function than the ideal of its circuit",
        )
        .hint(
            "name the circuit's ports after the cell's pins; to change a function, use `replace`",
        )),
    }
}

/// Whether two functions of the same inputs can differ.
fn difference(a: &Function, b: &Function, budget: &Budget) -> Result<Verdict> {
    const CONFLICTS: usize = 100_000;
    if a.arity() <= WIDEST_COMPARED {
        let differs = (0..1 << a.arity()).any(|row| a.row(row) != b.row(row));
        return Ok(if differs { Verdict::Possible } else { Verdict::Impossible });
    }
    let mut logic = Logic::default();
    let pins: Vec<Lit> = (0..a.arity()).map(|_| logic.input()).collect();
    let [a, b] = [a, b].map(|function| {
        let mut nodes = pins.clone();
        function.build(&mut logic, &mut nodes);
        Vec::from_iter(function.outputs().iter().map(|output| output.through(&nodes)))
    });
    let differences: Vec<Lit> = a.into_iter().zip(b).map(|(a, b)| logic.xor(a, b)).collect();
    let differs = logic.any(differences);
    Sat::new(budget).solve(&logic, &[differs], CONFLICTS)
}

impl Custom {
    pub(super) fn build<'a>(
        &self,
        flat: &mut Flat<'a>,
        path: &str,
        pins: &[Pin<'a>],
        place: &'a str,
    ) -> Result<()> {
        let Pins { inputs, outputs, clock } = &self.pins;
        let names = || inputs.iter().chain(outputs).chain(clock).map(|name| &**name);
        let connected = |name: &str| pins.iter().find(|pin| pin.name.eq_ignore_ascii_case(name));
        if let Some(pin) = pins.iter().find(|pin| {
            !names().any(|name| name.eq_ignore_ascii_case(pin.name)) && !is_supply(pin.name)
        }) {
            return Err(no_pin(&self.name, pin, names(), flat));
        }
        let is_output = |pin: &str| outputs.iter().any(|name| name.eq_ignore_ascii_case(pin));
        let is_input = |pin: &str| !is_output(pin) && !is_supply(pin);
        flat.builder.instance(instance(path, pins, [&is_input, &is_output], &self.datasheet));
        let mut net = |name: &String| {
            connected(name).map(|pin| pin.net).unwrap_or_else(|| {
                let open = flat.net(place);
                flat.builder.name_inner(format!("{path}/{name}"), open);
                open
            })
        };
        let (inputs, outputs) =
            (inputs.iter().map(&mut net).collect(), outputs.iter().map(&mut net).collect());
        let clock = clock.as_ref().map(|name| Clock { net: net(name), rising: self.rising, place });
        flat.steady_clocks.extend(clock);
        self.resets
            .iter()
            .filter_map(|name| connected(name))
            .for_each(|pin| flat.builder.asynchronous(pin.net));
        let sites = (self.circuit.flops().len() + self.circuit.gates().len()).max(1);
        let origin = Origin {
            path: path.into(),
            cell: Some(self.name.clone()),
            area: self.area.map(|area| area / sites as f64),
        };
        flat.drivers.push(Driver {
            body: Body::Part(Arc::new((self.circuit.clone(), origin))),
            inputs,
            outputs,
            place,
        });
        Ok(())
    }
}
