//! Mistakes in the names of files that show without a manifest, and so before any replica is asked.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

pub fn check_distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::new();
    for name in names {
        ensure!(seen.insert(name), "{name:?} is named twice; name it once");
    }
    Ok(())
}

/// Refuses a file beside another that would need it as a folder.
pub fn check_not_nested(names: &[String]) -> Result<()> {
    let all: HashSet<_> = names.iter().map(String::as_str).collect();
    for name in names {
        let mut folders = name.match_indices('/').map(|(end, _)| &name[..end]);
        if let Some(file) = folders.find(|folder| all.contains(folder)) {
            bail!("{file:?} cannot be both a file and the folder of {name:?}; fetch them apart");
        }
    }
    Ok(())
}
