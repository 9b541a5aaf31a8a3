//! `blindsum token`.

use anyhow::Result;

use crate::{
    cli::{
        flags::Database,
        terminal::{self, note, say},
    },
    replica::store::{Missing, Role, Store},
    show::Show,
};

/// Create, list and revoke a replica's tokens
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum token create --role publish --name \"nightly import\"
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
            Self::Create { role, name } => {
                let name = name.clone().unwrap_or(role.to_string());
                let token = store.create_token(&name, *role).await?;
                say(&*token)?;
                note("copy it now: only its digest is stored");
            }
            Self::List { json: true } => terminal::json(&store.tokens().await?)?,
            Self::List { json: false } => {
                let tokens = store.tokens().await?;
                let rows = tokens.iter().map(|t| {
                    [t.id.clone(), t.role.to_string(), t.created.as_time(), t.name.clone()]
                });
                terminal::table(["ID", "ROLE", "CREATED (UTC)", "NAME"], rows)?;
            }
            Self::Revoke { id } => {
                store.revoke_token(id).await?;
                note(format!("revoked {id}"));
            }
        }
        Ok(())
    }
}
