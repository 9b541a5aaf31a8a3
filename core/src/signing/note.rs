//! The frame of a [signed note](https://c2sp.org/signed-note): a text, an empty line, and signatures.

use base64::{Engine, prelude::BASE64_STANDARD};

/// What every signature line starts with.
const MARK: &str = "\u{2014} ";

/// The most signature lines in a note.
const MOST_SIGNATURES: usize = 100;

/// One signature line. The name and the id together say which key made it.
pub struct Signature<'a> {
    pub name: &'a str,
    pub key_id: [u8; 4],
    pub bytes: Vec<u8>,
}

/// The text of a well-formed note, with its last line feed, and the signatures. None is verified.
pub fn split(note: &str) -> Option<(&str, Vec<Signature<'_>>)> {
    let (text, rest) = note.split_at(note.rfind("\n\n")? + 1);
    let lines = rest.strip_prefix('\n')?.strip_suffix('\n')?.split('\n');
    if lines.clone().nth(MOST_SIGNATURES).is_some() {
        return None;
    }
    let signatures = lines.map(Signature::read).collect::<Option<_>>()?;
    Some((text, signatures))
}

/// The note that has this text and one signature.
pub fn join(text: &str, signature: &Signature) -> String {
    let encoded = BASE64_STANDARD.encode([&signature.key_id[..], &signature.bytes].concat());
    format!("{text}\n{MARK}{} {encoded}\n", signature.name)
}

impl<'a> Signature<'a> {
    fn read(line: &'a str) -> Option<Self> {
        let (name, encoded) = line.strip_prefix(MARK)?.split_once(' ')?;
        if name.is_empty() || name.contains(|c: char| c < ' ' || c == '+' || c.is_whitespace()) {
            return None;
        }
        let decoded = BASE64_STANDARD.decode(encoded).ok()?;
        let (&key_id, bytes) = decoded.split_first_chunk()?;
        (!bytes.is_empty()).then(|| Self { name, key_id, bytes: bytes.to_vec() })
    }
}
