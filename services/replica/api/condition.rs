//! `If-Match`, as RFC 9110 has it. The entity tag of a dataset is the id of its current version.

use axum::{
    extract::FromRequestParts,
    http::{header, request::Parts},
};
use blindsum_core::Digest;
use utoipa::IntoParams;

use super::{Cause, Error, Result};
use crate::replica::store::Condition;

/// Describes the header for OpenAPI.
#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[expect(dead_code, reason = "describes what `Condition` is read from")]
pub struct IfMatch {
    /// Version ids in double quotes, or `*` for any. Unless one is current, the reply is 412.
    #[param(rename = "If-Match", nullable = false)]
    versions: Option<String>,
}

impl<S: Sync> FromRequestParts<S> for Condition {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let lines = parts.headers.get_all(header::IF_MATCH).iter();
        let lines: Vec<_> = lines.map(|line| String::from_utf8_lossy(line.as_bytes())).collect();
        if lines.is_empty() {
            return Ok(Self::Always);
        }
        let detail = "If-Match cannot be read; give whole version ids in double quotes, with \
                      commas between them, or *";
        parse(&lines.join(",")).ok_or_else(|| Error::new(Cause::Malformed, detail))
    }
}

fn parse(field: &str) -> Option<Condition> {
    if field.trim() == "*" {
        return Some(Condition::Exists);
    }
    let separators = [',', ' ', '\t'];
    let mut versions = Vec::new();
    let mut rest = field.trim_start_matches(separators);
    loop {
        let (version, after) = first_tag(rest)?;
        versions.extend(version);
        rest = after.trim_start_matches(separators);
        if rest.is_empty() {
            return Some(Condition::OneOf(versions));
        }
        if !after.trim_start().starts_with(',') {
            return None;
        }
    }
}

/// Reads the tag at the start of `list`. Gives the version that it matches, and what follows it.
/// A weak tag matches no version, and nor does one that is no id as this replica writes it.
fn first_tag(list: &str) -> Option<(Option<Digest>, &str)> {
    let weak = list.strip_prefix("W/");
    let Some(quoted) = weak.unwrap_or(list).strip_prefix('"') else {
        let (bare_id, after) = list.split_at_checked(2 * size_of::<Digest>())?;
        return Some((Some(bare_id.parse().ok()?), after));
    };
    let (tag, after) = quoted.split_once('"')?;
    if tag.contains([' ', '\t']) {
        return None;
    }
    let version = tag.parse::<Digest>().ok();
    Some((version.filter(|version| weak.is_none() && version.to_string() == tag), after))
}
