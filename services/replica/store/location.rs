//! Where a database is. A URL may hold a password, so nothing here quotes what it was given.

use std::{fmt, path::PathBuf, str::FromStr};

use sqlx::postgres::PgConnectOptions;

/// sqlx ignores a parameter that it does not know, so a slip in `sslmode` would go unnoticed.
const PARAMETERS: &str = "sslmode sslrootcert sslcert sslkey host hostaddr port dbname user password application_name options";

/// Why some text names no database.
#[derive(Debug, thiserror::Error)]
pub enum LocationError {
    #[error("the database must be a SQLite file or a postgres:// URL")]
    UnknownScheme,
    #[error(
        "the database URL is malformed; write postgres://USER:PASSWORD@HOST:PORT/NAME, with any \
         of @ : / # ? & in the password percent-encoded"
    )]
    Malformed,
    #[error("the database URL has an unknown parameter; use only these: {PARAMETERS}")]
    UnknownParameter,
}

/// It prints without a password.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl FromStr for Location {
    type Err = LocationError;

    fn from_str(text: &str) -> Result<Self, LocationError> {
        match text.split_once("://") {
            Some(("sqlite", path)) => Ok(Self::Sqlite(path.into())),
            Some(("postgres" | "postgresql", rest)) => {
                check_url(rest)?;
                let options: PgConnectOptions =
                    text.parse().map_err(|_| LocationError::Malformed)?;
                Ok(Self::Postgres(options.into()))
            }
            Some(_) => Err(LocationError::UnknownScheme),
            None => {
                let path = text.strip_prefix("sqlite:").unwrap_or(text);
                // A mistyped URL must not become the name of a file, which is printed freely.
                let has_login = path.rsplit_once('@').is_some_and(|(login, _)| login.contains(':'));
                if has_login || path.contains("password=") {
                    return Err(LocationError::Malformed);
                }
                Ok(Self::Sqlite(path.into()))
            }
        }
    }
}

/// Checks what follows the scheme for the mistakes that sqlx lets pass.
fn check_url(rest: &str) -> Result<(), LocationError> {
    let host_end = rest.find(['/', '?', '#']).unwrap_or(rest.len());
    let tail = &rest[host_end..];
    // A stray delimiter in a password would make parts of it the port and the database's name.
    if tail.contains(['@', '#']) {
        return Err(LocationError::Malformed);
    }
    let Some((_, query)) = tail.split_once('?') else { return Ok(()) };
    for pair in query.split_terminator('&') {
        let name = pair.split_once('=').map_or(pair, |(name, _)| name);
        if !PARAMETERS.split(' ').any(|known| known == name) {
            return Err(LocationError::UnknownParameter);
        }
    }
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
