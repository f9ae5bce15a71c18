//! The commands and flags.

use std::{path::PathBuf, time::Duration};

use clap::{
    Args, CommandFactory, Parser, Subcommand,
    error::{ContextKind, ContextValue, ErrorKind},
};

use super::{console, status};

/// How often does a circuit give a wrong result, and why?
#[derive(Parser)]
#[command(name = "ptml", version, after_help = "With no command, ptml opens the prompt.")]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run scripts
    Run(Files),
    /// Run code, and print its last statement if that is an expression
    Eval {
        /// Statements, separated by `;` or by line ends
        #[arg(allow_hyphen_values = true, value_parser = code)]
        code: String,
        #[command(flatten)]
        parameters: Parameters,
    },
    /// Open the interactive prompt
    Repl(Parameters),
    /// Find syntax and name errors without computing
    Check(Files),
    /// Report on the reliability of a netlist, with no script
    Analyze(Box<super::analyze::Request>),
    /// Pool the results of runs with different seeds, or join a sweep into a table
    Merge {
        /// Files that `--record` wrote
        #[arg(value_name = "FILE", required = true)]
        records: Vec<PathBuf>,
    },
    /// Print a script that completes ptml's commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(super) struct Files {
    /// Scripts; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub parameters: Parameters,
}

// Not a global flag: of those, clap keeps only the values on one side of the command.
#[derive(Args)]
pub(super) struct Parameters {
    /// Give a `param` this value in place of its default
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
}

#[derive(Args)]
pub(super) struct Flags {
    #[command(flatten)]
    pub parameters: Parameters,
    /// Compute in rationals with no sampling, and print fractions
    #[arg(long, global = true)]
    pub exact: bool,
    /// Print each value as one line of JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// The random stream of sampled queries
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// How many threads to compute on [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// The memory limit, such as 500M or 8G [default: half of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = bytes)]
    pub memory: Option<u64>,
    /// The time limit of a run, or of each entry at the prompt
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Also store what `run` or `eval` prints in this file, for `merge`
    #[arg(long, global = true, value_name = "FILE")]
    pub record: Option<PathBuf>,
}

impl Command {
    pub fn parameters(&self) -> &Parameters {
        static NONE: Parameters = Parameters { set: Vec::new() };
        match self {
            Self::Analyze(_) | Self::Merge { .. } | Self::Completions { .. } => &NONE,
            Self::Run(files) | Self::Check(files) => &files.parameters,
            Self::Eval { parameters, .. } | Self::Repl(parameters) => parameters,
        }
    }
}

impl Arguments {
    /// Fails on a flag that the command has no use for.
    pub fn checked(self) -> Result<Self, clap::Error> {
        let Flags { parameters, exact, json, seed, threads, memory, timeout, record } = &self.flags;
        let recording = [("--record", record.is_some())];
        let computing = [
            ("--set", !parameters.set.is_empty()),
            ("--seed", *seed != 0),
            ("--threads", threads.is_some()),
            ("--memory", memory.is_some()),
            ("--timeout", timeout.is_some()),
        ];
        let printing = [("--exact", *exact), ("--json", *json)];
        let useless = match self.command {
            Some(Command::Run(_) | Command::Eval { .. }) => Vec::new(),
            Some(Command::Merge { .. }) => [&recording[..], &computing].concat(),
            Some(Command::Completions { .. }) => [&recording[..], &computing, &printing].concat(),
            Some(Command::Check(_)) => [&recording[..], &computing[1..3], &printing].concat(),
            _ => recording.to_vec(),
        };
        match useless.iter().find(|(_, is_given)| *is_given) {
            None => Ok(self),
            Some((flag, _)) => Err(Self::command().error(
                ErrorKind::ArgumentConflict,
                format!("this command has no use for `{flag}`, which goes with `run` or `eval`"),
            )),
        }
    }
}

/// The script that completes the commands and flags in `shell`.
pub(super) fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "ptml", &mut script);
    String::from_utf8_lossy(&script).into()
}

/// Shows a mistake in the arguments, or the help that they ask for, and returns the exit status.
pub(super) fn refuse(mistake: &clap::Error) -> u8 {
    _ = mistake.print();
    if let Some(ContextValue::String(word)) = mistake.get(ContextKind::InvalidSubcommand)
        && word.ends_with(".ptml")
    {
        console::tell(&format!("To run that script: ptml run {word}\n"));
    }
    if mistake.use_stderr() { status::USAGE } else { status::SUCCESS }
}

/// Code may start with a minus sign, but not so as to look like a flag.
fn code(text: &str) -> Result<String, &'static str> {
    match text.strip_prefix("--") {
        Some(name) if name.starts_with(char::is_alphabetic) => Err("there is no such flag"),
        _ => Ok(text.into()),
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    parts.map(|(name, value)| (name.trim().into(), value.into())).ok_or("write NAME=VALUE")
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == prefix);
    let size =
        number.trim().parse::<f64>().ok().zip(power).map(|(n, k)| n * 1024f64.powi(k as i32));
    size.filter(|&size| size >= 1.0)
        .map(|size| size as u64)
        .ok_or("write a size such as 500M or 8G")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|&s| s > 0.0);
    seconds
        .and_then(|s| Duration::try_from_secs_f64(s).ok())
        .ok_or("write a number of seconds above 0")
}

#[cfg(test)]
mod tests {
    use super::bytes;

    #[test]
    fn sizes_take_binary_units() {
        let sizes = ["4096", "2k", "1.5GiB", "500 MB"].map(bytes);
        assert_eq!(sizes, [4096, 2048, 3 << 29, 500 << 20].map(Ok));
        assert!(["", "G", "-1G", "0", "8X", "nan"].map(bytes).iter().all(Result::is_err));
    }
}
