//! The data of the benchmarks, and their ways to run ptml and to take its time.

use std::{
    env,
    error::Error,
    fmt,
    path::Path,
    process::{Command, Output},
    time::Instant,
};

use ptml::{Circuit, Interpreter, LoadOptions, Number};

pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

pub const PTML: &str = env!("CARGO_BIN_EXE_ptml");

/// Why a section cannot run here. It is skipped, and does not fail.
#[derive(Debug)]
pub struct Missing(String);

impl fmt::Display for Missing {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Error for Missing {}

/// The path of the first of some files that is in `$PTML_DATA`.
fn first_of(files: &[String]) -> Result<String> {
    let unset = || Missing("set PTML_DATA to the folder that holds circuits/".into());
    let folder = env::var_os("PTML_DATA").ok_or_else(unset)?;
    let path = files.iter().map(|file| Path::new(&folder).join(file)).find(|path| path.exists());
    let path = path.ok_or_else(|| Missing(format!("$PTML_DATA has no {}", files.join(" or "))))?;
    Ok(path.display().to_string())
}

/// The path of a file in `$PTML_DATA`.
pub fn data(file: &str) -> Result<String> {
    first_of(&[file.into()])
}

/// The path of a file among the public circuits, such as `epfl/hyp.aig`.
pub fn circuit_file(file: &str) -> Result<String> {
    data(&format!("circuits/{file}"))
}

/// The path of an ISCAS, ITC'99 or MCNC netlist, such as `c432`.
pub fn netlist(name: &str) -> Result<String> {
    let suites = [("iscas85", "bench"), ("iscas89", "bench"), ("itc99", "bench"), ("mcnc", "blif")];
    first_of(&suites.map(|(suite, extension)| format!("circuits/{suite}/{name}.{extension}")))
}

/// The circuit of a [`netlist`].
pub fn load(name: &str) -> Result<Circuit> {
    Ok(ptml::load(netlist(name)?, &LoadOptions::default())?)
}

/// An interpreter in which `c` is the circuit of a [`netlist`].
pub fn loaded(name: &str) -> Result<Interpreter> {
    let mut interpreter = Interpreter::new();
    interpreter.eval(&format!("let c = load('{}')", netlist(name)?))?;
    Ok(interpreter)
}

/// The result of some work, and the seconds that it takes.
pub fn clocked<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// The result of some work, and the least seconds that it takes in so many runs.
pub fn best<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<(T, f64)> {
    let (result, mut least) = clocked(&mut work)?;
    for _ in 1..runs {
        least = least.min(clocked(&mut work)?.1);
    }
    Ok((result, least))
}

/// The output of a command, and the median of its seconds. A quick one is repeated for half a second.
pub fn median(command: &mut Command) -> Result<(Output, f64)> {
    let mut times = Vec::new();
    loop {
        let (output, seconds) = clocked(|| Ok(command.output()?))?;
        times.push(seconds);
        if times.iter().sum::<f64>() > 0.5 {
            times.sort_by(f64::total_cmp);
            return Ok((output, times[times.len() / 2]));
        }
    }
}

/// A whole process of ptml.
pub struct Run {
    pub seconds: f64,
    /// Its peak memory, if GNU `time` is installed.
    pub mebibytes: f64,
    /// The number printed, if all went well.
    pub value: Option<f64>,
}

pub fn process(script: &str) -> Result<Run> {
    const GNU_TIME: &str = "/usr/bin/time";
    let mut command = Command::new(PTML);
    if Path::new(GNU_TIME).exists() {
        command = Command::new(GNU_TIME);
        command.args(["-f", "%M", PTML]);
    }
    let (output, seconds) =
        median(command.args(["eval", "--memory", "8G", "--timeout", "600", script]))?;
    let number = |text| String::from_utf8_lossy(text).lines().last()?.parse::<f64>().ok();
    let mebibytes = number(&output.stderr).map_or(f64::NAN, |kibibytes| kibibytes / 1024.0);
    Ok(Run { seconds, mebibytes, value: number(&output.stdout) })
}

/// What a command prints, if it succeeds.
pub fn printed(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    if output.status.success() {
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    } else {
        Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into())
    }
}

/// The number that some code gives, and the seconds that it takes.
pub fn timed(interpreter: &mut Interpreter, code: &str) -> Result<(Number, f64)> {
    let (value, seconds) = clocked(|| Ok(interpreter.eval(code)?))?;
    Ok((value.number().ok_or("the code gives no number")?.clone(), seconds))
}

/// Draws numbers below a bound, the same ones on every run.
pub fn draws() -> impl FnMut(usize) -> usize {
    let mut state = 1u64;
    move |bound| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    }
}
