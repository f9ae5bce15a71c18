//! How the time and memory of linear jobs grow, when their size grows ten times.

use std::{fmt::Write, fs, path::Path};

use crate::common::{Result, Run, draws, process};

const SIZES: [usize; 2] = [20_000, 200_000];
/// Each time is the best of so many.
const RUNS: usize = 3;

/// In these, `chain` and `wide` have `n` cells, and `cycles` has a tenth as many vectors for `store`.
const JOBS: [(&str, &str); 17] = [
    ("ser of a chain", "ser(chain() with tsa(gates, 1e-9), samples: 2048).total"),
    ("error of a chain", "error(faulty(chain(), 1e-9))"),
    ("acsem of a chain", "testability(chain(), engine: 'acsem')"),
    (
        "critical path",
        "critical_path(chain(), timing: timing(delay: ps, period: 1, setup: 0, hold: 0))",
    ),
    ("aig", "aig(chain())"),
    ("signals, wide", "signals(wide(), samples: 2048, warmup: 8)"),
    ("ser, wide", "ser(wide() with tsa(gates, 1e-9), samples: 2048, warmup: 8)"),
    ("testability, wide", "testability(scan(wide()), samples: 2048)"),
    ("tmr", "use redundancy; tmr(wide())"),
    ("workload: ser", "ser(store with tsa(gates, 1e-9), inputs: cycles())"),
    ("workload: markov", "susceptibility(store, inputs: cycles(), engine: 'markov')"),
    ("workload: sampled", "susceptibility(store, inputs: cycles(), samples: 4096)"),
    ("appending", "let l = []; for i in 0..n { l += [i] }"),
    ("sorting", "sort(random(n))"),
    ("series", "series([NOT for i in 0..n])"),
    ("circuit body", "circuit k(a) -> (y) { let w = a; for i in 0..n { w = not w }; y = w }; k"),
    ("adder", "use arith; adder(n / 10)"),
];

pub fn jobs() -> Result {
    let folder = tempfile::tempdir()?;
    let [small, large] = SIZES.map(|size| prepare(folder.path(), size));
    let starts = [small?, large?];
    let files = ["bench", "blif", "v", "aig", "ptml"].into_iter().flat_map(|extension| {
        let path = format!("file('saved.{extension}')");
        [
            (format!("save .{extension}"), format!("save(wide(), {path})")),
            (format!("load .{extension}"), format!("load({path})")),
        ]
    });
    println!("{:20}{:>24}{:>24}", "", "seconds", "MiB");
    for (name, code) in JOBS.into_iter().map(|job| (job.0.into(), job.1.into())).chain(files) {
        let [small, large] = starts.each_ref().map(|start| best(&format!("{start}; {code}; 0")));
        let (small, large) = (small?, large?);
        let (times, sizes) = ([small.seconds, large.seconds], [small.mebibytes, large.mebibytes]);
        print!("{name:20}{:8.3}{:8.3}{:7.1}×", times[0], times[1], times[1] / times[0]);
        println!("{:8.0}{:8.0}{:7.1}×", sizes[0], sizes[1], sizes[1] / sizes[0]);
    }
    Ok(())
}

fn best(script: &str) -> Result<Run> {
    let runs = (0..RUNS).map(|_| process(script)).collect::<Result<Vec<_>>>()?;
    let best = runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    best.filter(|run| run.value.is_some()).ok_or_else(|| format!("`{script}` failed").into())
}

/// Writes the files of one size, and gives the statements that name them.
fn prepare(folder: &Path, size: usize) -> Result<String> {
    let mut chain = format!("INPUT(n0)\nINPUT(b)\nOUTPUT(n{size})\n");
    for at in 1..=size {
        writeln!(chain, "n{at} = {}(n{}, b)", ["XOR", "NAND"][at % 2], at - 1)?;
    }
    let mut wide = String::new();
    for at in 0..size / 2 {
        writeln!(wide, "INPUT(a{at})\nOUTPUT(y{at})")?;
        writeln!(wide, "q{at} = DFF(y{at})\ny{at} = NAND(a{at}, q{at})")?;
    }
    let mut draw = draws();
    let cycles = String::from_iter((0..size / 10).map(|_| format!("{:03b}\n", draw(8))));
    let start = folder.join(size.to_string()).display().to_string();
    for (name, text) in [("chain.bench", chain), ("wide.bench", wide), ("cycles.txt", cycles)] {
        fs::write(format!("{start}{name}"), text)?;
    }
    Ok(format!(
        "let n = {size}; fn file(name) = '{start}' + name
         fn chain() = load(file('chain.bench')); fn wide() = load(file('wide.bench'))
         fn cycles() = workload(file('cycles.txt'))
         circuit store(write, read, data) -> (y) {{
           reg r = 0; next r = MUX(r, data, write); y = r and read
         }}"
    ))
}
