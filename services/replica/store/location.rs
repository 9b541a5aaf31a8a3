//! Where a database is. A URL may hold a password, so nothing here quotes what it was given.

use std::{fmt, path::PathBuf, str::FromStr};

use anyhow::{Result, bail, ensure};
use sqlx::postgres::PgConnectOptions;

const MALFORMED: &str = "the database URL is malformed; write \
                         postgres://USER:PASSWORD@HOST:PORT/NAME, with any of @ : / # ? & in the \
                         password percent-encoded";

/// sqlx ignores a parameter that it does not know, so a slip in `sslmode` would go unnoticed.
const PARAMETERS: &str = "sslmode sslrootcert sslcert sslkey host hostaddr port dbname user password application_name options";

/// It prints without a password.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl FromStr for Location {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once("://") {
            Some(("sqlite", path)) => Ok(Self::Sqlite(path.into())),
            Some(("postgres" | "postgresql", rest)) => {
                check_url(rest)?;
                let Ok(options) = text.parse::<PgConnectOptions>() else { bail!(MALFORMED) };
                Ok(Self::Postgres(options.into()))
            }
            Some(_) => bail!("the database must be a SQLite file or a postgres:// URL"),
            None => {
                let path = text.strip_prefix("sqlite:").unwrap_or(text);
                // A mistyped URL must not become the name of a file, which is printed freely.
                let has_login = path.rsplit_once('@').is_some_and(|(login, _)| login.contains(':'));
                ensure!(!has_login && !path.contains("password="), MALFORMED);
                Ok(Self::Sqlite(path.into()))
            }
        }
    }
}

/// Checks what follows the scheme for the mistakes that sqlx lets pass.
fn check_url(rest: &str) -> Result<()> {
    // A stray delimiter in a password would make parts of it the port and the database's name.
    let tail = &rest[rest.find(['/', '?', '#']).unwrap_or(rest.len())..];
    ensure!(!tail.contains(['@', '#']), MALFORMED);
    let pairs = tail.split_once('?').into_iter().flat_map(|(_, query)| query.split_terminator('&'));
    let mut names = pairs.map(|pair| pair.split_once('=').map_or(pair, |(name, _)| name));
    ensure!(
        names.all(|name| PARAMETERS.split(' ').any(|known| known == name)),
        "the database URL has an unknown parameter; use only these: {PARAMETERS}"
    );
    Ok(())
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(options) => {
                let name = options.get_database().unwrap_or_default();
                write!(f, "postgres://{}:{}/{name}", options.get_host(), options.get_port())
            }
        }
    }
}
