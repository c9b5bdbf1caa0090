//! The `lossnet` command as a function, and the jobs that it shares with the Python package.
//!
//! Each module uses only those in the rows below it.
//!
//! | module | what it holds |
//! | --- | --- |
//! | `commands` | one file for each command |
//! | `jobs` | each job's options and the function that runs it, for the command and Python |
//! | `policies`, `reporting` | from names and files to policies; `--report` and `--plots` |
//! | `flags` | the flags that commands share, and Python does not have |
//! | `options` | the options that jobs share, and how their values are read |
//! | `failure`, `progress` | errors with their exit status; the progress bar, warnings and Ctrl-C |
//! | `front` | what a job needs of a front end |

mod commands;
mod failure;
mod flags;
mod front;
#[doc(hidden)]
pub mod jobs;
#[doc(hidden)]
pub mod options;
mod policies;
mod progress;
mod reporting;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};

use clap::Parser;

use commands::Cli;
use failure::{Failure, Outcome};
#[doc(hidden)]
pub use front::Front;
#[doc(hidden)]
pub use policies::PolicySource;
use progress::Progress;

/// Runs the command on these arguments, once in a process, and returns its exit status.
#[doc(hidden)]
pub fn main(arguments: Vec<OsString>) -> u8 {
    let command = match Cli::try_parse_from(["lossnet".into()].iter().chain(&arguments)) {
        Ok(cli) => cli.command,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let progress = Progress::start();
    let outcome = command.execute(&arguments, &progress);
    progress.finish();
    match outcome.and_then(|output| print(&output)) {
        Ok(()) => lossnet::Monitor::interrupted(&progress).into(),
        Err(failure) => {
            progress.say(&format!("error: {}", failure.message));
            failure.status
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
