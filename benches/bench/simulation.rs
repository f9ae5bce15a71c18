//! The speed of the signature engine, beside ABC's `&sim`.

use std::{fmt::Write, fs, path::Path};

use ptml::{Circuit, Engine, Fault, LoadOptions, Masks, Number, Options, Query, Sites};

use crate::{
    common::{Result, best, clocked, draws, load, netlist, printed},
    peers::{abc, has_abc},
};

/// Each time is the best of so many.
const RUNS: usize = 3;

pub fn patterns() -> Result {
    let plan = ptml::explain(&load("c432")?, Query::Signals, &sampling(Some(1)))?;
    println!("{}; {} threads", plan.method, rayon::current_num_threads());
    println!("Million patterns a second, counting every node");
    println!(
        "{:16}{:>10}{:>10}{:>8}{:>12}{:>8}",
        "", "ABC", "1 thread", "ratio", "2 threads", "gain"
    );
    for name in ["c6288", "c7552", "s38417", "b17"] {
        let circuit = load(name)?.scan();
        let samples = (1e11 / circuit.gates().len() as f64) as u64;
        let mut options = sampling(Some(samples));
        options.wires = Some(Sites::Nodes);
        let rate = |threads| -> Result<f64> {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
            Ok(samples as f64
                / best(RUNS, || Ok(pool.install(|| ptml::signals(&circuit, &options))?))?.1)
        };
        let peer = if has_abc() { peer_rate(name, samples / 4)? } else { f64::NAN };
        let [peer, one, two] = [peer, rate(1)?, rate(2)?].map(|rate| rate / 1e6);
        println!("{name:16}{peer:10.2}{one:10.2}{:8.2}{two:12.2}{:8.2}", one / peer, two / one);
    }
    Ok(())
}

/// The patterns a second of `&sim` at its best width, less the time to read the netlist.
fn peer_rate(name: &str, patterns: u64) -> Result<f64> {
    let (circuit, mut text) = (load(name)?, fs::read_to_string(netlist(name)?)?);
    if !circuit.is_sequential() {
        // `&sim` takes only sequential circuits.
        writeln!(text, "\nOUTPUT(spare)\nspare = DFF({})", circuit.inputs()[0])?;
    }
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("circuit.bench"), text)?;
    let run = |command: &str| {
        let script = format!("read circuit.bench; strash; zero; &get; {command}");
        best(RUNS, || printed(abc(&script).current_dir(folder.path())))
    };
    let (reading, mut fastest) = (run("")?.1, 0.0);
    for words in [16, 32, 64, 128, 256] {
        let frames = patterns / (32 * words);
        let (output, seconds) = run(&format!("&sim -T 1000 -W {words} -F {frames}"))?;
        if !output.contains(&format!("{frames} frames")) {
            return Err(output.into());
        }
        fastest = f64::max(fastest, (32 * words * frames) as f64 / (seconds - reading));
    }
    Ok(fastest)
}

pub fn masks() -> Result {
    println!("Testability of the scanned circuit: exact masks, 2,048 vectors");
    for name in ["c6288", "s38417", "b17", "b18_opt"] {
        let reading = best(RUNS, || load(name))?.1;
        let all =
            best(RUNS, || Ok(ptml::testability(&load(name)?.scan(), &sampling(Some(2048)))?))?.1;
        println!("{name:16}{all:8.3} s, of which {reading:.3} s reading");
    }
    Ok(())
}

pub fn approx() -> Result {
    println!("Error of approximate observabilities on the same vectors");
    println!("{:16}{:>10}{:>10}{:>10}", "", "mean", "worst", "of sum");
    for name in ["c432", "c499", "c6288", "c7552", "b17"] {
        let circuit = load(name)?.scan();
        let observabilities = |odc| -> Result<Vec<f64>> {
            let mut options = sampling(Some(16_384));
            options.odc = Some(odc);
            let table = ptml::testability(&circuit, &options)?;
            Ok(table.numbers("obs").into_iter().flatten().map(Number::value).collect())
        };
        let (exact, rough) = (observabilities(Masks::Exact)?, observabilities(Masks::Approximate)?);
        let errors = || exact.iter().zip(&rough).map(|(exact, rough)| rough - exact);
        let mean = errors().map(f64::abs).sum::<f64>() / exact.len() as f64;
        let worst = errors().map(f64::abs).fold(0.0, f64::max);
        let bias = 100.0 * errors().sum::<f64>() / exact.iter().sum::<f64>();
        println!("{name:16}{mean:10.4}{worst:10.3}{bias:+9.1}%");
    }
    Ok(())
}

pub fn scale() -> Result {
    println!("Testability of a generated netlist: approximate masks, 2,048 vectors");
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("generated.bench");
    for gates in [100_000, 1_000_000] {
        fs::write(&file, generated(gates)?)?;
        let mut options = sampling(Some(2048));
        options.odc = Some(Masks::Approximate);
        let (circuit, reading) = clocked(|| Ok(ptml::load(&file, &LoadOptions::default())?))?;
        let all = reading + clocked(|| Ok(ptml::testability(&circuit, &options)?))?.1;
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
        println!(
            "{gates:9} gates{all:8.3} s, of which {reading:.3} s reading; peak {}",
            peak.trim()
        );
    }
    Ok(())
}

/// Gates that read recent wires, and now and then a far one. Those that nothing reads are outputs.
fn generated(gates: usize) -> Result<String> {
    const KINDS: [(&str, usize); 8] = [
        ("NAND", 2),
        ("NOR", 2),
        ("AND", 2),
        ("OR", 2),
        ("XOR", 2),
        ("NOT", 1),
        ("NAND", 3),
        ("NOR", 4),
    ];
    let mut below = draws();
    let (inputs, mut text) = (gates / 50, String::new());
    let mut read = vec![false; inputs + gates];
    (0..inputs).try_for_each(|input| writeln!(text, "INPUT(n{input})"))?;
    for gate in inputs..inputs + gates {
        let (kind, arity) = KINDS[below(KINDS.len())];
        let pin = |_| {
            let reach = if below(8) == 0 { gate } else { 500 };
            let wire = gate - 1 - below(reach);
            read[wire] = true;
            format!("n{wire}")
        };
        writeln!(text, "n{gate} = {kind}({})", (0..arity).map(pin).collect::<Vec<_>>().join(", "))?;
    }
    (inputs..read.len())
        .filter(|&wire| !read[wire])
        .try_for_each(|w| writeln!(text, "OUTPUT(n{w})"))?;
    Ok(text)
}

pub fn rare() -> Result {
    println!("Error to 1%, every gate flipping with probability p");
    let (c7552, folder) = (load("c7552")?, tempfile::tempdir()?);
    let mut cases: Vec<_> = ["0.01", "1e-3", "1e-6", "1e-12"]
        .iter()
        .map(|p| Ok((format!("c7552, p = {p}"), c7552.faulty(p.parse::<Number>()?)?)))
        .collect::<Result<_>>()?;
    for name in ["c432", "c6288", "c7552"] {
        let circuit = load(name)?.faulty("1e-12".parse::<Number>()?)?;
        cases.push((format!("3 × {name}, p = 1e-12"), triplicated(&circuit, folder.path())?));
    }
    for (name, circuit) in cases {
        let (error, seconds) = best(RUNS, || Ok(ptml::error(&circuit, &sampling(None))?))?;
        println!("{name:24}{seconds:8.3} s  {error}");
    }
    let single = c7552.with(&Fault::tsa(Sites::Gates, "1e-12".parse::<Number>()?, None))?;
    println!("c7552, single faults at 1e-12 sum to {}", ptml::ser(&single, &sampling(None))?.total);
    Ok(())
}

/// Three copies on the same inputs, with an ideal voter on each output.
fn triplicated(circuit: &Circuit, folder: &Path) -> Result<Circuit> {
    let (inputs, outputs) = circuit.shape();
    let (mut fan, mut vote) = (String::new(), String::new());
    for input in 0..3 * inputs {
        writeln!(fan, "OUTPUT(y{input})\ny{input} = BUF(x{})", input % inputs)?;
    }
    (0..inputs).try_for_each(|input| writeln!(fan, "INPUT(x{input})"))?;
    (0..3 * outputs).try_for_each(|input| writeln!(vote, "INPUT(x{input})"))?;
    for a in 0..outputs {
        let (b, c) = (a + outputs, a + 2 * outputs);
        writeln!(vote, "OUTPUT(y{a})\ny{a} = NAND(p{a}, q{a}, r{a})\np{a} = NAND(x{a}, x{b})")?;
        writeln!(vote, "q{a} = NAND(x{a}, x{c})\nr{a} = NAND(x{b}, x{c})")?;
    }
    let read = |text: String| -> Result<Circuit> {
        fs::write(folder.join("part.bench"), text)?;
        Ok(ptml::load(folder.join("part.bench"), &LoadOptions::default())?)
    };
    Ok(read(fan)?.then(&circuit.tensor(3)?)?.then(&read(vote)?)?)
}

pub fn ser() -> Result {
    println!("Soft-error rate to 1%, at 1e-9 an event; sequential circuits over 10 frames");
    let p: Number = "1e-9".parse()?;
    let mut cases = Vec::new();
    for name in ["s5378", "s38417", "b14", "b17"] {
        cases.push((name.into(), load(name)?.with(&Fault::tsa(Sites::Gates, p.clone(), None))?));
    }
    let scanned = load("b17")?.scan();
    let names: Vec<String> = scanned.gates().into_iter().map(String::from).collect();
    let events =
        names.chunks(4).map(|gates| Fault::tmcsa(Sites::Named(gates.into()), p.clone(), None));
    let faults = events.reduce(|all, event| all + event).ok_or("b17 has no gates")?;
    cases.push((format!("scanned b17, {} 4-gate events", names.len() / 4), scanned.with(&faults)?));
    for (name, circuit) in cases {
        let (total, seconds) = clocked(|| Ok(ptml::ser(&circuit, &sampling(None))?.total))?;
        println!("{name:34}{seconds:8.3} s  {total}, {} samples", total.samples());
    }
    Ok(())
}

fn sampling(samples: Option<u64>) -> Options {
    let mut options = Options::default();
    (options.engine, options.samples) = (Engine::Signature, samples);
    options.precision = samples.is_none().then_some(0.01);
    options
}
