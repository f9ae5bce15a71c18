//! What a long computation says on standard error: notes, and on a terminal how far it is.

use std::{
    io::IsTerminal,
    sync::{LazyLock, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::budget::Observer;

/// A task that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const STEPS: f64 = 1000.0;

/// When the task under way first reported, and its bar once it has one.
type Task = Option<(Instant, Option<ProgressBar>)>;

fn task() -> MutexGuard<'static, Task> {
    static TASK: Mutex<Task> = Mutex::new(None);
    TASK.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Terminal;

impl Observer for Terminal {
    fn note(&self, message: &str) {
        console::tell(&format!("Note: {message}\n"));
    }

    fn progress(&self, name: &str, done: f64) {
        static SHOWN: LazyLock<bool> = LazyLock::new(|| std::io::stderr().is_terminal());
        if done >= 1.0 || !*SHOWN {
            return clear();
        }
        let mut task = task();
        let (start, bar) = task.get_or_insert_with(|| (Instant::now(), None));
        if start.elapsed() >= PATIENCE {
            let bar = bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{msg} {bar:30} {percent}%");
                ProgressBar::new(STEPS as u64)
                    .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
            bar.set_message(name.to_owned());
            bar.set_position((done * STEPS) as u64);
        }
    }
}

/// Takes the bar off the screen, so that other text can be written.
pub(super) fn clear() {
    if let Some((_, Some(bar))) = task().take() {
        bar.finish_and_clear();
    }
}
