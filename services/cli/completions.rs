//! `blindsum completions`.

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;

/// Print a script that completes blindsum's commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(blindsum completions bash)")]
pub struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub fn run(self) -> Result<()> {
        // The generator panics if its output is closed, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "blindsum", &mut script);
        Ok(std::io::stdout().write_all(&script)?)
    }
}
