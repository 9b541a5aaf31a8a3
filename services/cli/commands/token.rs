//! `blindsum token`.

use std::num::NonZero;

use anyhow::Result;

use crate::{
    cli::{
        flags::{Database, numbers},
        terminal::{self, note, say},
    },
    replica::store::{Grant, Missing, Quota, Role, Scope, Store, Token},
    show::Show,
};

/// The command sees only the database, and cannot tell how the replica was started.
const OPEN_READING: &str =
    "unless the replica runs with --require-read-token, anyone may read without a token";

/// Create, list and revoke a replica's tokens
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum token create --role publish --name \"nightly import\"
  blindsum token create --role read --dataset maps --dataset 'team-*' --rate 20
  blindsum token create --role read --dataset callers --quota 10000/day
  blindsum token create --role monitor --name prometheus
  blindsum token list")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    database: Database,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a token, and print it for the only time
    #[command(after_help = "Example:\n  blindsum token create --role read --name analysts")]
    Create {
        /// What it allows
        #[arg(long)]
        role: Role,
        /// Whom or what it is for [default: the role]
        #[arg(long)]
        name: Option<String>,
        /// Allow only this dataset, or with 'PREFIX*' those that start so; may be repeated
        #[arg(long = "dataset", value_name = "NAME")]
        datasets: Vec<String>,
        /// Allow at most this many requests a second, on each node
        #[arg(long, value_name = "N")]
        #[arg(value_parser = numbers::count::<NonZero<u32>>)]
        rate: Option<NonZero<u32>>,
        /// Allow it to unseal this many keys each minute, hour or day, as in 10000/day, or unlimited
        #[arg(long, value_name = "N/PERIOD")]
        quota: Option<Quota>,
    },
    /// List the tokens, without their secrets
    #[command(after_help = "Example:\n  blindsum token list --json")]
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Revoke a token, at once on every node
    #[command(after_help = "Example:\n  blindsum token revoke 3f9a0c1b7d2e")]
    Revoke {
        /// Its id, as `blindsum token list` shows it
        id: String,
    },
}

impl Args {
    pub async fn run(self) -> Result<()> {
        self.database.with(Missing::Refuse, async |store| self.action.run(store).await).await
    }
}

impl Action {
    async fn run(&self, store: &Store) -> Result<()> {
        match self {
            Self::Create { role, name, datasets, rate, quota } => {
                let name = name.clone().unwrap_or(role.to_string());
                let datasets = Scope::new(datasets.iter().map(String::as_str))?;
                let grant = Grant { role: *role, datasets, rate: *rate, quota: *quota };
                let token = store.create_token(&name, &grant).await?;
                say(&*token)?;
                note("copy it now: only its digest is stored");
                if *role == Role::Read && quota.is_none() {
                    note(OPEN_READING);
                }
            }
            Self::List { json: true } => terminal::json(&store.tokens().await?)?,
            Self::List { json: false } => {
                let tokens = store.tokens().await?;
                let headings =
                    ["ID", "ROLE", "CREATED (UTC)", "DATASETS", ">RATE", "QUOTA", "NAME"];
                terminal::table(headings, tokens.iter().map(row))?;
            }
            Self::Revoke { id } => {
                store.revoke_token(id).await?;
                note(format!("revoked {id}"));
                if store.revoked_token(id).await?.is_some_and(|token| token.role == Role::Read) {
                    note(OPEN_READING);
                }
            }
        }
        Ok(())
    }
}

fn row(token: &Token) -> [String; 7] {
    let Token { id, name, grant, created, .. } = token;
    let rate = grant.rate.map_or("any".into(), |rate| rate.to_string());
    [
        id.clone(),
        grant.role.to_string(),
        created.as_time(),
        grant.datasets.to_string(),
        rate,
        token.quota_in_words(),
        name.clone(),
    ]
}
