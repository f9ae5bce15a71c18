//! The command line.

mod analyze;
mod arguments;
mod console;
mod progress;
mod records;
mod repl;
mod status;
mod stop;

use std::{
    mem::ManuallyDrop,
    path::{Path, PathBuf},
    process::ExitCode,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use arguments::{Arguments, Command, Flags};
use clap::Parser;
use records::Recorder;

use crate::{
    budget::Budget,
    diag::{Error, Result, Source},
    formats::{read_stream, read_text},
    interp::{Interpreter, Script, Settings},
};

/// Runs the `ptml` command with the arguments of this process.
pub fn main() -> ExitCode {
    let Arguments { command, flags } = match Arguments::try_parse().and_then(Arguments::checked) {
        Ok(arguments) => arguments,
        Err(mistake) => return arguments::refuse(&mistake).into(),
    };
    if let Some(threads) = flags.threads
        && let Err(cause) =
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()
    {
        return fail(&Error::limit(format!("cannot start {threads} threads: {cause}"))).into();
    }
    progress::watch();
    let session = Session::new(flags, command.as_ref());
    stop::on_outgrowing(&session.budget, !matches!(command, Some(Command::Repl(_)) | None));
    let status = match command {
        Some(Command::Run(files)) => session.run(|budget| read_all(&files.paths, budget), false),
        Some(Command::Eval { code, .. }) => {
            session.run(|_| vec![Ok((Source::new("<eval>", code), None))], true)
        }
        Some(Command::Check(files)) => session.check(&files.paths),
        Some(Command::Analyze(request)) => analyze::run(&session, &request),
        Some(Command::Merge { records }) => conclude(records::merge(&records, &session)),
        Some(Command::Completions { shell }) => {
            conclude(console::write(&arguments::completions(shell)))
        }
        Some(Command::Repl(_)) | None => repl::run(&session),
    };
    progress::rest();
    status.into()
}

/// What the flags ask for.
struct Session {
    settings: Settings,
    /// With no time limit, since that starts when the work does.
    budget: Budget,
    timeout: Option<Duration>,
    interrupted: Arc<AtomicBool>,
    record: Option<PathBuf>,
}

/// A script, with its path if it has one.
type Input<'a> = (Arc<Source>, Option<&'a Path>);

impl Session {
    fn new(flags: Flags, command: Option<&Command>) -> Self {
        let Flags { parameters, exact, json, seed, memory, timeout, record, .. } = flags;
        let later = command.into_iter().flat_map(|command| command.parameters().set.clone());
        let parameters = parameters.set.into_iter().chain(later).collect();
        let interrupted = Arc::default();
        let mut budget = Budget::default()
            .with_cancel_flag(Arc::clone(&interrupted))
            .with_observer(Arc::new(progress::Terminal));
        if let Some(bytes) = memory {
            budget = budget.with_memory(bytes);
        }
        let settings =
            Settings { exact, json, seed, parameters, warns_of_unused: true, interactive: false };
        Self { settings, budget, timeout, interrupted, record }
    }

    /// The budget for work that starts at this moment.
    fn start(&self) -> Budget {
        self.budget.set_outgrown(false);
        self.timeout.into_iter().fold(self.budget.clone(), Budget::with_timeout)
    }

    /// The budget for a whole run, which ends with the process if it overstays its time.
    fn start_run(&self) -> Budget {
        let budget = self.start();
        self.timeout.inspect(|&limit| stop::after(limit, &budget));
        budget
    }

    fn interpreter(&self, budget: &Budget) -> Interpreter {
        let mut interpreter =
            Interpreter::new().with_budget(budget.clone()).with_output(console::Output);
        interpreter.settings = self.settings.clone();
        interpreter
    }

    /// Checks all the scripts, and then runs each in an interpreter of its own.
    fn run<'a>(&self, read: impl FnOnce(&Budget) -> Vec<Result<Input<'a>>>, show: bool) -> u8 {
        let budget = self.start_run();
        let inputs = read(&budget);
        let sources = inputs.iter().flatten().map(|(source, _)| &**source);
        let recorder = self.record.as_deref().map(|path| Recorder::new(path, sources));
        let mut recorder = match recorder.transpose() {
            Ok(recorder) => recorder,
            Err(error) => return fail(&error),
        };
        let scripts = match self.prepare(inputs, &budget) {
            Ok(scripts) => scripts,
            Err(status) => return status,
        };
        stop::on_interrupt(&self.interrupted);
        if let Some(recorder) = &mut recorder {
            recorder.add_imports();
            console::outlast_reader();
        }
        let mut scripts = scripts.into_iter().peekable();
        let mut failure = None;
        while let Some((interpreter, script)) = scripts.next() {
            // What the last script has built is left for the system to free, which is quicker.
            let mut interpreter = ManuallyDrop::new(interpreter);
            let outcome = match &mut recorder {
                Some(recorder) => recorder.run(&mut interpreter, script, show),
                None => interpreter.run(script, show),
            };
            match outcome {
                Err(error) => {
                    failure = Some(error);
                    break;
                }
                Ok(value) if scripts.peek().is_none() => std::mem::forget(value),
                Ok(_) => drop(ManuallyDrop::into_inner(interpreter)),
            }
        }
        let stored = recorder.map_or(Ok(()), |it| it.finish(&self.settings, failure.as_ref()));
        let status = failure.as_ref().map(fail);
        stored.err().map(|error| fail(&error)).or(status).unwrap_or(status::SUCCESS)
    }

    fn check(&self, paths: &[PathBuf]) -> u8 {
        let budget = self.start_run();
        self.prepare(read_all(paths, &budget), &budget).err().unwrap_or(status::SUCCESS)
    }

    /// Reports the first error of each script that has one, and fails with an exit status.
    fn prepare<'a>(
        &self,
        inputs: impl IntoIterator<Item = Result<Input<'a>>>,
        budget: &Budget,
    ) -> Result<Vec<(Interpreter, Script)>, u8> {
        let (mut scripts, mut failure) = (Vec::new(), None);
        for input in inputs {
            let mut interpreter = self.interpreter(budget);
            match input.and_then(|(source, path)| interpreter.prepare(&source, path)) {
                Ok(script) => scripts.push((interpreter, script)),
                Err(error) => failure = failure.or(Some(fail(&error))),
            }
        }
        failure.map_or(Ok(()), Err)?;
        let declared: Vec<_> =
            scripts.iter().flat_map(|(_, script)| script.parameters.clone()).collect();
        self.check_parameters(&declared).map(|()| scripts)
    }

    fn check_parameters(&self, declared: &[String]) -> Result<(), u8> {
        let Some(name) = self.settings.parameters.keys().find(|name| !declared.contains(name))
        else {
            return Ok(());
        };
        let error = Error::invalid(format!("`--set` names `{name}`, which no `param` declares"));
        console::report(&match declared {
            [] => error.hint(format!("declare it in the script: `param {name} = …`")),
            _ => (error.suggest(name, declared.iter().map(String::as_str)))
                .hint(format!("the parameters are: {}", declared.join(", "))),
        });
        Err(status::USAGE)
    }
}

/// The scripts at these paths, of which `-` is standard input.
fn read_all<'a>(paths: &'a [PathBuf], budget: &Budget) -> Vec<Result<Input<'a>>> {
    let read = |path: &'a PathBuf| {
        if path != Path::new("-") {
            return Ok((read_text(path, budget)?, Some(&**path)));
        }
        let bytes = progress::aside(|| read_stream(std::io::stdin(), "standard input", budget))?;
        Ok((Source::decode("<stdin>", bytes), None))
    };
    paths.iter().map(read).collect()
}

fn conclude(outcome: Result<()>) -> u8 {
    outcome.map_or_else(|error| fail(&error), |()| status::SUCCESS)
}

/// Reports an error, and returns its exit status.
fn fail(error: &Error) -> u8 {
    console::report(error);
    status::of(error)
}
