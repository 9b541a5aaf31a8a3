//! The names of formats that are not read, so that a refusal can say what the file is.

/// How files of each format start.
const SIGNATURES: [(&[u8], &str); 25] = [
    (b"%PDF-", "a PDF document"),
    (b"\xfd7zXZ\0", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard"),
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

/// What text with this head is, if it opens as something other than lines of cells.
pub fn markup(head: &[u8]) -> Option<&'static str> {
    let text = String::from_utf8_lossy(head).to_lowercase();
    let text = text.replace(|c: char| c.is_whitespace() || c == '\u{feff}', "");
    let opens_with = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
    if opens_with(&["<!doctypehtml", "<html", "<table"]) {
        Some("a web page")
    } else if opens_with(&["<?xml"]) {
        Some("an XML document")
    } else if opens_with(&["{\"", "[{", "[["]) {
        Some("JSON")
    } else {
        None
    }
}
