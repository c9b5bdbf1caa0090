//! The `lossnet` command.

mod commands;
mod failure;
mod flags;
mod log_flags;
mod policies;
mod progress;
mod tables;
mod text;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;

use commands::Cli;
use failure::{Failure, Outcome};
use progress::Progress;

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let progress = Progress::start();
    let outcome = command.execute(&progress);
    progress.finish();
    match outcome.and_then(|output| print(&output)) {
        Ok(()) if lossnet::Monitor::interrupted(&progress) => ExitCode::FAILURE,
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            progress.say(&format!("error: {}", failure.message));
            ExitCode::from(failure.status)
        }
    }
}

fn print(output: &str) -> Outcome<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(output.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}
