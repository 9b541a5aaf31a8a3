//! The command line: one file for each subcommand, thin over the SDK and the replica.

mod backup;
mod check;
mod combine;
mod completions;
mod database;
mod demo;
mod format;
mod get;
mod ls;
mod new_id;
mod plan;
mod prune;
mod publish;
mod publish_table;
mod reading;
mod replicas;
mod restore;
mod serve;
mod status;
mod sum;
mod sync;
mod terminal;
mod token;

use std::{io, process::ExitCode};

use anyhow::Result;
use clap::{Parser, Subcommand};

/// Fetch a file, or a secret weighted sum of files, without any server learning which
#[derive(Parser)]
#[command(name = "blindsum", version, max_term_width = 100)]
#[command(
    after_help = "Example:\n  blindsum demo\n\nEach command's --help has examples of its own."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Get(get::Args),
    Combine(combine::Args),
    Sum(sum::Args),
    Ls(ls::Args),
    Plan(plan::Args),
    Publish(publish::Args),
    Status(status::Args),
    Sync(sync::Args),
    Serve(serve::Args),
    Token(token::Args),
    Check(check::Args),
    Prune(prune::Args),
    Backup(backup::Args),
    Restore(restore::Args),
    NewId(new_id::Args),
    Completions(completions::Args),
}

impl Command {
    async fn run(self) -> Result<()> {
        match self {
            Self::Demo(args) => args.run().await,
            Self::Get(args) => args.run().await,
            Self::Combine(args) => args.run().await,
            Self::Sum(args) => args.run().await,
            Self::Ls(args) => args.run().await,
            Self::Plan(args) => args.run().await,
            Self::Publish(args) => args.run().await,
            Self::Status(args) => args.run().await,
            Self::Sync(args) => args.run().await,
            Self::Serve(args) => args.run().await,
            Self::Token(args) => args.run().await,
            Self::Check(args) => args.run().await,
            Self::Prune(args) => args.run().await,
            Self::Backup(args) => args.run().await,
            Self::Restore(args) => args.run().await,
            Self::NewId(args) => args.run().await,
            Self::Completions(args) => args.run(),
        }
    }
}

/// A mistake in the arguments that clap cannot see. It exits with 2, as those that clap sees do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// clap quotes an argument that it refuses, and a misplaced address may hold a password.
fn parse() -> Cli {
    Cli::try_parse().unwrap_or_else(|error| {
        let message = error.to_string();
        let mut args = std::env::args_os().map(|arg| arg.to_string_lossy().into_owned());
        match args.find(|arg| arg.contains("://") && arg.contains('@') && message.contains(arg)) {
            Some(address) => {
                terminal::note(message.replace(&address, "<an address>").trim_end());
                std::process::exit(2)
            }
            None => error.exit(),
        }
    })
}

/// Runs the command line on this process's arguments.
pub fn main() -> ExitCode {
    let command = parse().command;
    let run = || {
        let runtime = tokio::runtime::Runtime::new()?;
        let outcome = runtime.block_on(command.run());
        runtime.shutdown_background();
        outcome
    };
    let Err(error) = run() else { return ExitCode::SUCCESS };
    // Whoever reads the output has all that they want.
    if error.downcast_ref().is_some_and(|e: &io::Error| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    terminal::note(format!("error: {error:#}"));
    let too_few = matches!(error.downcast_ref(), Some(blindsum_sdk::Error::NeedsReplicas { .. }));
    ExitCode::from(if error.is::<Usage>() || too_few { 2 } else { 1 })
}
