//! Checks the paths that a command will write to, before it does any work.

use std::path::Path;

use anyhow::{Result, ensure};

/// Checks that a file can be made at `path`.
pub fn check_target(path: &Path) -> Result<()> {
    let shown = path.display();
    ensure!(!path.is_dir(), "{shown} is a folder; name a file");
    let has_folder = path.parent().is_none_or(|folder| folder == Path::new("") || folder.is_dir());
    ensure!(has_folder, "the folder of {shown} does not exist; create it first");
    Ok(())
}
