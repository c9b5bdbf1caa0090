//! One file for each command: its flags, and an `execute` that returns the text to print.

mod backup;
mod check;
mod exact;
mod example;
mod import;
mod paper;
mod replay;
mod restore;
mod run;
mod serve;
mod simulate;
mod size;
mod solve;
mod sweep;
mod verify;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::{Failure, Outcome};
use crate::progress::Progress;

/// Admission and placement policies for loss networks, with proved bounds
#[derive(Parser)]
#[command(
    name = "lossnet",
    version,
    after_help = "To begin: lossnet example call-centre > model.toml && lossnet run model.toml"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Bound the revenue, compare policies and recommend one
    Run(Box<run::Run>),
    /// Validate a model and summarise it
    Check(check::Check),
    /// Find bounds, pool prices, flows and a ranking, with no simulation
    Solve(solve::Solve),
    /// Estimate the named policies
    Simulate(simulate::Simulate),
    /// Find the optimal policy, or a policy's exact values, for a small system
    Exact(exact::Exact),
    /// Simulate over a range of scales, loads and headrooms
    Sweep(sweep::Sweep),
    /// Choose the capacities to buy
    Size(Box<size::Size>),
    /// Make a model from a network, a cluster or a log
    #[command(subcommand)]
    Import(Box<import::Import>),
    /// Run policies on recorded requests
    Replay(Box<replay::Replay>),
    /// Make live decisions over HTTP
    Serve(serve::Serve),
    /// Copy a service's ledger to one file, even while it runs
    Backup(backup::Backup),
    /// Check that a service's ledger, or a backup, is whole
    Verify(verify::Verify),
    /// Put a backup in the place of a stopped service's ledger
    Restore(restore::Restore),
    /// Reproduce the experiments of Fu, Moran and Taylor
    Paper(paper::Paper),
    /// Print an example model, or list them
    Example(example::Example),
    /// Print the JSON Schema of model files, for editors
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        match self {
            Self::Run(command) => command.execute(arguments, progress),
            Self::Check(command) => command.execute(progress),
            Self::Solve(command) => command.execute(progress),
            Self::Simulate(command) => command.execute(progress),
            Self::Exact(command) => command.execute(progress),
            Self::Sweep(command) => command.execute(arguments, progress),
            Self::Size(command) => command.execute(arguments, progress),
            Self::Serve(command) => command.execute(progress),
            Self::Backup(command) => command.execute(),
            Self::Verify(command) => command.execute(),
            Self::Restore(command) => command.execute(progress),
            Self::Import(command) => command.execute(),
            Self::Replay(command) => command.execute(arguments, progress),
            Self::Paper(command) => command.execute(arguments, progress),
            Self::Example(command) => command.execute(),
            Self::Schema => Ok(lossnet_io::model_schema()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "lossnet", &mut script);
                String::from_utf8(script).map_err(Failure::other)
            }
        }
    }
}
