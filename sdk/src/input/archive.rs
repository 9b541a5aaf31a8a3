//! Zip archives: which kind of document one is, or else the one file that it holds.

use std::io::{self, Read};

use zeroize::Zeroizing;
use zip::{ZipArchive, result::ZipError};

use super::{
    error::{Error, Fault, Result},
    listing::listed,
    source::{Limited, ReadSeek, Source, ZIP_MAGIC, prefix},
};
use crate::text::{Quoted, shortened};

/// Parts of the names of files that only describe the data.
const COMPANIONS: [&str; 5] = ["readme", "license", "licence", "metadata", "datapackage"];

pub type Archive<'a> = ZipArchive<Box<dyn ReadSeek + 'a>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Xlsx,
    Ods,
    /// Files of any kind.
    Plain,
}

/// The file that an archive holds.
pub struct Member {
    pub source: Source<'static>,
    /// Which file it is, and which were left out, if there were others.
    pub note: Option<String>,
}

pub fn open<'a>(source: &'a Source) -> Result<Archive<'a>> {
    ZipArchive::new(source.raw()?).map_err(unreadable)
}

pub fn kind(archive: &mut Archive) -> Result<Kind> {
    let has = |name| archive.index_for_name(name).is_some();
    let unsupported = if has("word/document.xml") {
        "a Word document"
    } else if has("ppt/presentation.xml") {
        "a PowerPoint presentation"
    } else if has("xl/workbook.bin") {
        "an xlsb workbook"
    } else if has("Index/Document.iwa") {
        "a Numbers or Pages document"
    } else if has("[Content_Types].xml") || has("xl/workbook.xml") {
        return Ok(Kind::Xlsx);
    } else if !has("mimetype") || !has("content.xml") {
        return Ok(Kind::Plain);
    } else if prefix(archive.by_name("mimetype").map_err(unreadable)?, 100)?
        .ends_with(b".spreadsheet")
    {
        return Ok(Kind::Ods);
    } else {
        "an OpenDocument file, but not a spreadsheet"
    };
    Err(Fault::Unsupported(unsupported).into())
}

/// Up to `limit` bytes of the one file in a plain archive, or nothing if the source is none.
///
/// What was in memory stays there, since it may be secret, and gets a sixteenth of the limit.
pub fn unpack(source: &Source, limit: u64) -> Result<Option<Member>> {
    if prefix(source.raw()?, 4)? != ZIP_MAGIC {
        return Ok(None);
    }
    let mut archive = open(source)?;
    if kind(&mut archive)? != Kind::Plain {
        return Ok(None);
    }
    let (index, note) = choose(&mut archive)?;
    let content = archive.by_index(index).map_err(unreadable)?;
    let source = match source {
        Source::File(_) => Source::copied(content, limit)?,
        Source::Bytes(_) | Source::Unpacked(_) => {
            // Measured first, since a vector that grew would leave copies behind.
            let length = io::copy(&mut Limited::new(content, limit / 16), &mut io::sink())?;
            let mut bytes = Zeroizing::new(vec![0; length as usize]);
            archive.by_index(index).map_err(unreadable)?.read_exact(&mut bytes)?;
            Source::Unpacked(bytes)
        }
    };
    Ok(Some(Member { source, note }))
}

/// The only file, or else the only one that does not just describe the data.
fn choose(archive: &mut Archive) -> Result<(usize, Option<String>)> {
    let mut files = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(unreadable)?;
        let path = String::from_utf8_lossy(entry.name_raw());
        let name = path.rsplit('/').next().unwrap_or_default();
        // A folder has no name here, and macOS adds a hidden file for each real one.
        if !name.is_empty() && !name.starts_with('.') {
            files.push((index, name.to_owned()));
        }
    }
    if let [(only, _)] = files.as_slice() {
        return Ok((*only, None));
    }
    let show = |files: &[(usize, String)]| listed(files.iter().map(|(_, name)| Quoted(name)));
    let all = show(&files).unwrap_or("nothing".into());
    let (companions, data): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|(_, name)| is_companion(name));
    let [(index, name)] = data.as_slice() else { return Err(Fault::NotOneFile(all).into()) };
    let note = show(&companions)
        .map(|others| format!("read {} from the archive, and left out {others}", Quoted(name)));
    Ok((*index, note))
}

fn is_companion(name: &str) -> bool {
    let name = name.to_lowercase();
    COMPANIONS.iter().any(|part| name.contains(part)) || name.ends_with(".pdf")
}

fn unreadable(cause: ZipError) -> Error {
    Fault::Unreadable("zip archive or workbook", shortened(&cause.to_string(), 200).into_owned())
        .into()
}
