//! The tools that ptml is compared with. One that is not installed is left out, with a note.

use std::{env, process::Command, sync::OnceLock};

use crate::common::{Result, data};

const ABC: &str = "berkeley-abc";

/// Whether ABC is on the path.
pub fn has_abc() -> bool {
    static IS_THERE: OnceLock<bool> = OnceLock::new();
    *IS_THERE.get_or_init(|| {
        let ran = abc("quit").output();
        ran.inspect_err(|_| println!("ABC is left out: `{ABC}` is not on the path")).is_ok()
    })
}

/// The command that has ABC run a script.
pub fn abc(script: &str) -> Command {
    let mut command = Command::new(ABC);
    command.args(["-s", "-q", script]);
    command
}

/// A tool that a Python script in `$PTML_DATA/peers` drives.
pub struct Driver {
    pub name: &'static str,
    python: String,
    script: String,
}

/// What a driver reports. The seconds leave out Python's start-up.
pub struct Answer {
    pub seconds: f64,
    pub value: serde_json::Value,
}

impl Driver {
    /// The driver of a tool, if there is one, and a Python to run it.
    pub fn find(name: &'static str) -> Option<Driver> {
        let found = || -> Result<Driver> {
            let python =
                env::var("PTML_PYTHON").or(Err("set PTML_PYTHON to a Python that has it"))?;
            Ok(Driver { name, python, script: data(&format!("peers/peer_{name}.py"))? })
        };
        found().inspect_err(|why| println!("{name} is left out: {why}")).ok()
    }

    /// The tool's answer on one core, or why it gives none in so many seconds and 9 GB.
    pub fn run(&self, seconds: u32, arguments: &[&str]) -> Result<Answer> {
        let output = Command::new("sh")
            .args(["-c", "ulimit -v 9000000; exec timeout \"$@\"", "sh", &seconds.to_string()])
            .args([&self.python, &self.script])
            .args(arguments)
            .envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")])
            .output()?;
        let last =
            |text| String::from_utf8_lossy(text).lines().last().unwrap_or_default().to_owned();
        let report: serde_json::Value =
            serde_json::from_str(&last(&output.stdout)).unwrap_or_default();
        match report["seconds"].as_f64().filter(|_| !report["value"].is_null()) {
            Some(seconds) => Ok(Answer { seconds, value: report["value"].clone() }),
            None => Err(format!("no answer in {seconds} s  {}", last(&output.stderr)).into()),
        }
    }
}
