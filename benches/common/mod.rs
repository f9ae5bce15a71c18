//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses a part of it")]

use std::{env, error::Error, path::Path, time::Instant};

use ptml::{Interpreter, Number};

pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;
type Section<'a> = (&'a str, fn() -> Result);

/// Runs the sections that the command line names, or else all.
pub fn sections(all: &[Section]) -> Result {
    let wanted: Vec<String> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let mut chosen =
        all.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|own| own == name));
    chosen.try_for_each(|(_, section)| section())
}

/// The path of a file among the public circuits.
pub fn data(name: &str) -> Result<String> {
    let data =
        env::var_os("PTML_DATA").ok_or("set PTML_DATA to the folder that holds circuits/")?;
    Ok(Path::new(&data).join("circuits").join(name).display().to_string())
}

/// The number that some code gives, and the seconds that it takes.
pub fn timed(interpreter: &mut Interpreter, code: &str) -> Result<(Number, f64)> {
    let start = Instant::now();
    let value = interpreter.eval(code)?;
    Ok((value.number().ok_or("the code gives no number")?.clone(), start.elapsed().as_secs_f64()))
}
