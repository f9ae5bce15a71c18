//! The `ptml` command.

/// It keeps freed pages and asks for huge ones, which speeds up work on large netlists.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    ptml::run_command_line()
}
