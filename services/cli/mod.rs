//! The command line, thin over the SDK and the replica. `commands` has one file for each subcommand,
//! `flags` has the flags that several of them take, and the rest is what they share.

mod advice;
mod changes;
mod commands;
mod copy;
mod flags;
mod folder;
mod keys;
mod mirror;
mod names;
mod node;
mod outlook;
mod target;
mod terminal;
mod usage;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::Command;
use usage::{NoneFound, Usage};

/// Look up a key, fetch a file or compute a weighted sum, without any server learning which
#[derive(Parser)]
#[command(name = "blindsum", version, max_term_width = 100)]
#[command(
    after_help = "Example:\n  blindsum demo\n\nEach command's --help has examples of its own."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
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
        let outcome = runtime.block_on(command.run(Cli::command));
        runtime.shutdown_background();
        outcome
    };
    let Err(error) = run() else { return ExitCode::SUCCESS };
    if error.is::<NoneFound>() {
        return ExitCode::from(3);
    }
    if terminal::is_closed_pipe(&error) {
        return ExitCode::SUCCESS;
    }
    terminal::note(format!("error: {}", advice::explain(&error)));
    let too_few = matches!(error.downcast_ref(), Some(blindsum_sdk::Error::NeedsReplicas { .. }));
    ExitCode::from(if error.is::<Usage>() || too_few { 2 } else { 1 })
}
