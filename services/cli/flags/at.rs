//! The value of `--at`: a version's id, or the start of one.

use std::str::FromStr;

use anyhow::Result;
use blindsum_sdk::{Client, Digest};

use crate::cli::terminal::note;

const SHORTEST_PREFIX: usize = 6;

#[derive(Clone)]
pub enum At {
    Id(Digest),
    Prefix(String),
}

impl FromStr for At {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Ok(id) = text.parse() {
            return Ok(Self::Id(id));
        }
        let is_hex = text.bytes().all(|byte| byte.is_ascii_hexdigit());
        if is_hex && (SHORTEST_PREFIX..64).contains(&text.len()) {
            return Ok(Self::Prefix(text.to_ascii_lowercase()));
        }
        Err(format!(
            "an id has 64 hexadecimal digits; give all, or the first {SHORTEST_PREFIX} or more"
        ))
    }
}

impl At {
    /// The version of `dataset` that `at` names, if it is given. The start of an id overrides the
    /// publisher's key without proving anything, so with `has_publisher` it brings a warning.
    pub async fn resolve(
        at: Option<&Self>,
        client: &Client,
        dataset: &str,
        has_publisher: bool,
    ) -> Result<Option<Digest>> {
        let prefix = match at {
            None => return Ok(None),
            Some(Self::Id(id)) => return Ok(Some(*id)),
            Some(Self::Prefix(prefix)) => prefix,
        };
        let id = client.complete_version(dataset, prefix).await?;
        if has_publisher {
            note(format!(
                "warning: the publisher's key was not checked, since --at overrides it, and an \
                 operator can forge a version that starts with {prefix}; give --at the whole id \
                 that you have from the publisher, or leave --at out"
            ));
        }
        note(format!("note: using version {id}; only the full id rules out a forgery"));
        Ok(Some(id))
    }

    /// Reads a whole id, for a command that must not take the rest of one from the replicas.
    pub fn whole(text: &str) -> Result<Digest, String> {
        match text.parse() {
            Ok(Self::Id(id)) => Ok(id),
            Ok(Self::Prefix(_)) => Err("an operator can forge a version that starts with these \
                                        digits; give all 64, as `publish` printed them"
                .into()),
            Err(_) => {
                Err("an id has 64 hexadecimal digits; give it as `publish` printed it".into())
            }
        }
    }
}
