//! The names of formats that are not read, so that a refusal can say what the file is.

/// How files of each format start.
const SIGNATURES: [(&[u8], &str); 25] = [
    (b"%PDF-", "a PDF document"),
    (b"\xfd7zXZ\0", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed twice"),
    (b"\x04\x22\x4d\x18", "compressed with LZ4"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive"),
    (b"Rar!\x1a\x07", "a RAR archive"),
    (b"\x89HDF\r\n", "an HDF5 file"),
    (b"CDF\x01", "a NetCDF file"),
    (b"CDF\x02", "a NetCDF file"),
    (b"SQLite format 3\0", "a SQLite database"),
    (b"ARROW1\0\0", "an Arrow or Feather file"),
    (b"Obj\x01", "an Avro file"),
    (b"<stata_dta>", "a Stata file"),
    (b"\x72\x02\x01\0", "a Stata file"),
    (b"\x73\x02\x01\0", "a Stata file"),
    (b"$FL2@(#)", "an SPSS file"),
    (b"HEADER RECORD*******", "a SAS transport file"),
    (b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60", "a SAS file"),
    (b"MATLAB 5.0 MAT-file", "a MATLAB file"),
    (b"X\n\0\0\0", "an R data file"),
    (b"RDX3\nX\n", "an R data file"),
    (b"\x80\x04\x95", "a Python pickle"),
    (b"\x80\x05\x95", "a Python pickle"),
    (b"\x89PNG\r\n", "a PNG image"),
    (b"\xff\xd8\xff", "a JPEG image"),
];

/// What a file with this head is, if it is surely no text.
pub fn binary(head: &[u8]) -> Option<&'static str> {
    let has_at =
        |at: usize, bytes: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(bytes));
    if has_at(0, b"BZh") && has_at(4, b"1AY&SY") {
        return Some("compressed with bzip2");
    }
    if has_at(257, b"ustar") && head.contains(&0) {
        return Some("a tar archive");
    }
    SIGNATURES.iter().find(|(signature, _)| has_at(0, signature)).map(|&(_, name)| name)
}

/// How much of a text tells whether it is markup.
const OPENING_BYTES: usize = 1024;

/// The tags with which servers open a page that has no `<html>`, such as `<h1>Forbidden</h1>`.
const PAGE_TAGS: &str =
    "<table,<head,<body,<title>,<meta,<script,<h1,<div,<center>,<p>,<pre>,<ahref=,<error>,<!--";

/// What text with this head is, if it opens as something other than lines of cells.
pub fn markup(head: &[u8]) -> Option<&'static str> {
    tags(head).or_else(|| opens_with(head, ["{\"", "[{", "[["]).then_some("JSON"))
}

/// What text with this head is, if it opens as a web page, a part of one or XML does.
pub fn tags(head: &[u8]) -> Option<&'static str> {
    document(head).or_else(|| opens_with(head, PAGE_TAGS.split(',')).then_some("a web page"))
}

/// What text with this head is, if it declares itself a web page or XML.
pub fn document(head: &[u8]) -> Option<&'static str> {
    if opens_with(head, ["<!doctypehtml", "<html"]) {
        return Some("a web page");
    }
    opens_with(head, ["<?xml"]).then_some("an XML document")
}

/// Whether the text has one of these `starts`, in any case and with any spaces.
fn opens_with<'s>(head: &[u8], starts: impl IntoIterator<Item = &'s str>) -> bool {
    let text = String::from_utf8_lossy(&head[..head.len().min(OPENING_BYTES)]).to_lowercase();
    let text = text.replace(|c: char| c.is_whitespace() || c == '\u{feff}', "");
    starts.into_iter().any(|start| text.starts_with(start))
}
