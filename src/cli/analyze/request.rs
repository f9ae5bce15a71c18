//! The flags of `ptml analyze`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use itertools::Itertools;

use crate::{
    diag::{Error, Result},
    formats,
    interp::Settings,
    num::Number,
};

#[derive(Args)]
#[command(group(ArgGroup::new("per_cycle").multiple(true).conflicts_with_all(["in_fit", "rates"])))]
#[command(group(ArgGroup::new("in_fit").multiple(true).requires("frequency").conflicts_with("rates")))]
pub(in crate::cli) struct Request {
    /// Verilog, BLIF, .bench, AIGER, KISS2, a QCADesigner layout, or a .ptml script for its last circuit
    pub netlist: PathBuf,
    /// A Liberty file that defines the cells; it may be repeated
    #[arg(long, value_name = "FILE")]
    pub library: Vec<PathBuf>,
    /// The module at the top of the hierarchy
    #[arg(long, value_name = "MODULE")]
    pub top: Option<String>,
    /// An input that carries the clock, if it cannot be traced; it may be repeated
    #[arg(long, value_name = "INPUT")]
    pub clock: Vec<String>,
    /// A VCD or vector file of inputs [default: each input is 1 half the time]
    #[arg(long, value_name = "FILE")]
    pub workload: Option<PathBuf>,
    /// How often an input or a bus is 1, such as rst_n=1; it may be repeated
    #[arg(long, value_name = "NAME=P", value_parser = bias, conflicts_with = "workload")]
    pub input: Vec<(String, Number)>,
    /// The clock, such as 500MHz or 1e9, for a rate in FIT
    #[arg(long, value_name = "HERTZ", value_parser = hertz)]
    pub frequency: Option<Number>,
    /// The probability that a gate flips in a cycle
    #[arg(long, value_name = "P", value_parser = probability, group = "per_cycle")]
    pub gate_rate: Option<Number>,
    /// The probability that a flip-flop flips in a cycle
    #[arg(long, value_name = "P", value_parser = probability, group = "per_cycle")]
    pub flop_rate: Option<Number>,
    /// The flips of a gate in 1e9 hours
    #[arg(long, value_name = "FIT", value_parser = rate, group = "in_fit")]
    pub gate_fit: Option<Number>,
    /// The flips of a flip-flop in 1e9 hours
    #[arg(long, value_name = "FIT", value_parser = rate, group = "in_fit")]
    pub flop_fit: Option<Number>,
    /// A table of types or names, and their rates in a column `p` or `fit`
    #[arg(long, value_name = "CSV")]
    pub rates: Option<PathBuf>,
    /// For how many cycles an error is followed through flip-flops [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub frames: Option<u64>,
    /// How many times rarer the flips of a hardened site are [default: 10]
    #[arg(long, value_name = "FACTOR", value_parser = factor)]
    hardening: Option<Number>,
    /// The half-width at which sampling stops, as a share of the value [default: 0.02 for rates]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    pub precision: Option<f64>,
    /// How many gates, and how many flip-flops, to list [default: 10; 1000 in HTML; all in JSON and CSV]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub rows: Option<u32>,
    /// Print the table of gates and flip-flops as CSV, in place of the report
    #[arg(long)]
    pub csv: bool,
    /// Also write the report as one web page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

impl Request {
    pub(super) fn hardening(&self) -> Number {
        self.hardening.clone().unwrap_or(10.into())
    }

    pub(super) fn is_script(&self) -> bool {
        formats::extension(&self.netlist) == "ptml"
    }

    /// Whether the table of sites is all that is wanted.
    pub(super) fn is_table_alone(&self) -> bool {
        self.csv && self.html.is_none()
    }

    /// Fails if its flags clash, with each other or with those of all commands, or if it would overwrite what it reads.
    pub(super) fn check(&self, settings: &Settings) -> Result<()> {
        let read = [&self.netlist]
            .into_iter()
            .chain(&self.library)
            .chain(&self.workload)
            .chain(&self.rates);
        let page = self.html.as_ref().and_then(|path| path.canonicalize().ok());
        let overwrites =
            page.is_some() && read.map(|path| path.canonicalize().ok()).any(|path| path == page);
        let clashes = [
            (
                !settings.parameters.is_empty(),
                "`--set` is for scripts; `analyze` has no parameters",
            ),
            (settings.json && self.csv, "give `--json` or `--csv`, not both"),
            (
                settings.exact && self.precision.is_some(),
                "`--exact` does not sample, so it takes no `--precision`",
            ),
            (
                self.is_table_alone() && self.hardening.is_some(),
                "`--csv` has only the table of sites, so it takes no `--hardening`",
            ),
            (
                self.is_script()
                    && (self.top.is_some() || self.library.len() + self.clock.len() > 0),
                "`--library`, `--top` and `--clock` mean nothing for a script",
            ),
            (!self.input.iter().map(|bias| &bias.0).all_unique(), "`--input` names an input twice"),
            (overwrites, "`--html` names a file that the report is made from"),
        ];
        clashes
            .into_iter()
            .find(|clash| clash.0)
            .map_or(Ok(()), |clash| Err(Error::invalid(clash.1)))
    }
}

type Parsed<T> = std::result::Result<T, &'static str>;

fn number(text: &str, fits: impl Fn(f64) -> bool, advice: &'static str) -> Parsed<Number> {
    let parsed = text.trim().parse::<Number>().ok();
    // A rate too small for a float would be sampled as 0.
    let in_range = |number: &Number| number.is_zero() || number.value().is_normal();
    parsed.filter(|number| in_range(number) && fits(number.value())).ok_or(advice)
}

fn probability(text: &str) -> Parsed<Number> {
    number(text, |p| (0.0..=1.0).contains(&p), "write a probability from 0 to 1")
}

fn rate(text: &str) -> Parsed<Number> {
    number(text, |fit| fit >= 0.0, "write a number from 0 up")
}

fn factor(text: &str) -> Parsed<Number> {
    number(text, |factor| factor > 1.0, "write a number above 1")
}

fn share(text: &str) -> Parsed<f64> {
    number(text, |share| share > 0.0 && share < 1.0, "write a share between 0 and 1")
        .map(|share| share.value())
}

fn bias(text: &str) -> Parsed<(String, Number)> {
    let (name, p) = text.rsplit_once('=').ok_or("write NAME=P")?;
    Ok((name.into(), probability(p)?))
}

fn hertz(text: &str) -> Parsed<Number> {
    const ADVICE: &str = "write a frequency above 0, such as 500MHz or 1e9";
    let units = [("THz", 12), ("GHz", 9), ("MHz", 6), ("kHz", 3), ("Hz", 0), ("", 0)];
    let split = units.into_iter().find_map(|(unit, power)| Some((text.strip_suffix(unit)?, power)));
    let (digits, power) = split.ok_or(ADVICE)?;
    number(digits, |hertz| hertz > 0.0, ADVICE)?.times(&10i64.pow(power).into()).map_err(|_| ADVICE)
}
