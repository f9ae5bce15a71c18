//! What a long computation says on standard error: notes, and on a terminal how far it is.

use std::{
    io::{self, Write},
    sync::{
        LazyLock, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use super::console;
use crate::budget::Observer;

/// Work that ends or prints sooner shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);
const BAR: usize = 30;
const ERASE: &str = "\r\x1b[K";

static IS_SHOWN: LazyLock<bool> = LazyLock::new(|| console::is_screen(&io::stderr()));
/// Whether the cursor's line holds progress, or the terminal's echo of Ctrl-C.
static IS_DIRTY: AtomicBool = AtomicBool::new(false);
static STATE: Mutex<State> = Mutex::new(State { silent_since: None, task: None });

struct State {
    /// `None` while nothing is being computed.
    silent_since: Option<Instant>,
    /// The name of the task that reports, if one does, and the share of it that is done.
    task: Option<(String, f64)>,
}

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Terminal;

impl Observer for Terminal {
    fn note(&self, message: &str) {
        console::tell(&format!("Note: {message}\n"));
    }

    fn progress(&self, name: &str, done: f64) {
        if *IS_SHOWN {
            state().task = (done < 1.0).then(|| (name.into(), done));
        }
    }
}

/// Shows progress from now on. A thread draws it, since much work does not say how far it is.
pub(super) fn watch() {
    if *IS_SHOWN {
        resume();
        _ = std::thread::Builder::new().spawn(|| {
            loop {
                std::thread::sleep(TICK);
                draw(&state());
            }
        });
    }
}

fn draw(state: &State) {
    let elapsed = state.silent_since.map(|start| start.elapsed());
    let Some(seconds) = elapsed.filter(|&time| time >= PATIENCE).map(|time| time.as_secs()) else {
        return;
    };
    let line = match &state.task {
        Some((name, done)) => {
            let full = "█".repeat((done * BAR as f64) as usize);
            format!("{name} {full:░<BAR$} {:.0}%, {seconds} s", done * 100.0)
        }
        None => format!("working, {seconds} s"),
    };
    IS_DIRTY.store(true, Relaxed);
    // With wrapping off, it stays one line however narrow the terminal is.
    _ = io::stderr().write_all(format!("{ERASE}\x1b[?7l{line}\x1b[?7h\r").as_bytes());
}

fn erase() {
    if IS_DIRTY.swap(false, Relaxed) {
        _ = io::stderr().write_all(ERASE.as_bytes());
    }
}

/// Keeps progress off the screen while `work` uses it.
pub(super) fn aside<T>(work: impl FnOnce() -> T) -> T {
    if !*IS_SHOWN {
        return work();
    }
    let was_working = {
        let mut state = state();
        erase();
        state.silent_since.take().is_some()
    };
    let result = work();
    if was_working {
        state().silent_since = Some(Instant::now());
    }
    result
}

/// The work has ended.
pub(super) fn rest() {
    *state() = State { silent_since: None, task: None };
    erase();
}

/// New work begins.
pub(super) fn resume() {
    state().silent_since = Some(Instant::now());
}

/// The terminal has echoed `^C`, which the next output is to replace.
pub(super) fn mark_echo() {
    IS_DIRTY.store(*IS_SHOWN, Relaxed);
}
