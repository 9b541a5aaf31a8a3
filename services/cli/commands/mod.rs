//! One file for each subcommand.

mod backup;
mod check;
mod combine;
mod completions;
mod delete;
mod demo;
mod gateway;
mod get;
mod keygen;
mod lookup;
mod ls;
mod new_id;
mod plan;
mod prune;
mod publish;
mod restore;
mod serve;
mod sign;
mod status;
mod sum;
mod sync;
mod token;
mod update;

use anyhow::Result;
use clap::Subcommand;

#[derive(Subcommand)]
pub enum Command {
    Demo(demo::Args),
    Lookup(lookup::Args),
    Get(get::Args),
    Combine(combine::Args),
    Sum(sum::Args),
    Gateway(gateway::Args),
    Ls(ls::Args),
    Plan(plan::Args),
    Publish(publish::Args),
    Update(update::Args),
    Keygen(keygen::Args),
    Sign(sign::Args),
    Delete(delete::Args),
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
    /// Runs the command. `grammar` describes the whole command line.
    pub async fn run(self, grammar: fn() -> clap::Command) -> Result<()> {
        match self {
            Self::Demo(args) => args.run().await,
            Self::Lookup(args) => args.run().await,
            Self::Get(args) => args.run().await,
            Self::Combine(args) => args.run().await,
            Self::Sum(args) => args.run().await,
            Self::Gateway(args) => args.run().await,
            Self::Ls(args) => args.run().await,
            Self::Plan(args) => args.run().await,
            Self::Publish(args) => args.run().await,
            Self::Update(args) => args.run().await,
            Self::Keygen(args) => args.run(),
            Self::Sign(args) => args.run().await,
            Self::Delete(args) => args.run().await,
            Self::Status(args) => args.run().await,
            Self::Sync(args) => args.run().await,
            Self::Serve(args) => args.run().await,
            Self::Token(args) => args.run().await,
            Self::Check(args) => args.run().await,
            Self::Prune(args) => args.run().await,
            Self::Backup(args) => args.run().await,
            Self::Restore(args) => args.run().await,
            Self::NewId(args) => args.run().await,
            Self::Completions(args) => args.run(grammar()),
        }
    }
}
