//! Writes several files into a folder, after making sure that none is in the way of another.

use std::{
    collections::{HashMap, HashSet},
    ffi::OsString,
    fs::{self, File},
    io::{ErrorKind, Read},
    path::{Component, Path, PathBuf},
};

use super::{folder_of, write_atomically};
use crate::{Error, Result};

/// Writes each of `files` under `folder`, by its name. If any name clashes with another, or with
/// what is there, nothing is written. This blocks on the disk.
pub fn write_all_into(folder: &Path, files: Vec<(impl AsRef<str>, impl Read)>) -> Result<()> {
    let names: Vec<_> = files.iter().map(|(name, _)| Path::new(name.as_ref())).collect();
    if let Some(name) = names.iter().find(|name| !stays_inside(name)) {
        return Err(Error::usage(format!("{name:?} would leave the folder; fetch it alone")));
    }
    rehearse(folder, &names)?;
    check_present(folder, &names)?;
    for (name, content) in files {
        let path = folder.join(name.as_ref());
        let folder = folder_of(&path);
        fs::create_dir_all(folder).map_err(Error::io("create the folder", folder))?;
        write_atomically(&path, content)?;
    }
    Ok(())
}

/// A manifest's own rules know only `/`. This also catches drives and `\` on Windows.
fn stays_inside(name: &Path) -> bool {
    name.components().all(|part| matches!(part, Component::Normal(_)))
}

/// Makes empty files of these `names` in a temporary folder on the same disk. Only that disk knows
/// which names it takes for one, or cannot take at all.
fn rehearse(folder: &Path, names: &[&Path]) -> Result<()> {
    let existing = folder.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."));
    let stage = tempfile::Builder::new().prefix(".blindsum").tempdir_in(existing);
    let stage = stage.map_err(Error::io("write in", existing))?;
    for name in names {
        let path = stage.path().join(name);
        let made = fs::create_dir_all(folder_of(&path)).and_then(|()| File::create_new(&path));
        let Err(error) = made else { continue };
        let is_clash = matches!(
            error.kind(),
            ErrorKind::AlreadyExists | ErrorKind::NotADirectory | ErrorKind::IsADirectory
        );
        if !is_clash {
            return Err(Error::io("write", &folder.join(name))(error));
        }
        return Err(Error::usage(format!(
            "{name:?} cannot stand beside another of the files on this disk, which is its folder, \
             lies in it, or differs only in case; fetch them into different folders"
        )));
    }
    Ok(())
}

/// Refuses to write where `folder` has a folder in place of a file, a file in place of a folder, or a
/// file that the disk takes for one of `names` although it is spelt otherwise.
fn check_present(folder: &Path, names: &[&Path]) -> Result<()> {
    let mut listings = HashMap::<PathBuf, HashSet<OsString>>::new();
    for name in names {
        let path = folder.join(name);
        let in_the_way = |what: &Path| {
            Error::usage(format!(
                "{what:?} is in the way of {name:?}; move it, or name another folder"
            ))
        };
        if let Some(file) = path.ancestors().skip(1).find(|above| above.is_file()) {
            return Err(in_the_way(file));
        }
        if !path.exists() {
            continue;
        }
        let parent = folder_of(&path);
        let listing = listings.entry(parent.into()).or_insert_with(|| list(parent));
        let is_spelt_so = path.file_name().is_some_and(|own| listing.contains(own));
        if path.is_dir() || !is_spelt_so {
            return Err(in_the_way(&path));
        }
    }
    Ok(())
}

fn list(folder: &Path) -> HashSet<OsString> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name()).collect()
}
