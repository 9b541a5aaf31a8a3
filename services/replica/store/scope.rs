//! The datasets that a token is good for.

use blindsum_core::name;

use super::Result;

/// Names of datasets, or prefixes with a `*` after them. With none, every dataset is allowed.
#[derive(Clone, Default, serde::Serialize)]
pub struct Scope(Vec<String>);

impl Scope {
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut scope = Vec::new();
        for pattern in patterns {
            name::check_dataset(pattern.strip_suffix('*').unwrap_or(pattern))?;
            scope.push(pattern.to_owned());
        }
        Ok(Self(scope))
    }

    pub fn is_everything(&self) -> bool {
        self.0.is_empty()
    }

    pub fn allows(&self, dataset: &str) -> bool {
        let matches = |pattern: &String| match pattern.strip_suffix('*') {
            Some(prefix) => dataset.starts_with(prefix),
            None => dataset == pattern,
        };
        self.is_everything() || self.0.iter().any(matches)
    }

    /// The patterns with spaces between them, as they are stored.
    pub(super) fn stored(&self) -> String {
        self.0.join(" ")
    }
}

impl std::fmt::Display for Scope {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0[..] {
            [] => f.pad("all"),
            [name] if name.eq_ignore_ascii_case("all") => f.pad(&format!("the one named {name:?}")),
            patterns => f.pad(&patterns.join(", ")),
        }
    }
}
