//! Tells from its look alone that a file of keys is not a key on each line.
//!
//! No result has a say, so a warning shows nothing of what was found. None quotes a key.

/// What is wrong with the `lines`, and its remedy.
pub fn doubt(lines: &[String]) -> Option<&'static str> {
    let lines = || lines.iter().map(|line| line.trim());
    let first = lines().next()?;
    let any = |has_look: fn(&str) -> bool| lines().any(has_look);
    let most = |has_look: fn(&str) -> bool| {
        lines().filter(|line| has_look(line)).count() * 2 >= lines().len()
    };
    Some(if opens_json(first) {
        "this looks like JSON; write a key on each line, as `jq -r '.[]'` does"
    } else if first.starts_with('<') && first.ends_with('>') {
        "this looks like a web page or XML; check that it is the right file"
    } else if any(is_checksum) {
        "this looks like the output of sha1sum or its like; keep only the hashes, as `cut -d' ' -f1` does"
    } else if any(is_quoted) {
        "some are in quotation marks; remove those, unless they belong to the keys"
    } else if any(ends_in_comment) {
        "some end in a comment; remove it, unless it belongs to the key"
    } else if most(has_cells) {
        "this looks like a table or a list with values; keep only the column of keys"
    } else if most(is_prose) {
        "this looks like running text; check that it is the right file"
    } else {
        return None;
    })
}

/// `["a", "b"]`, `[1, 2]` or a bracket alone, but not `[::1]:80` or `{3F2504E0-4F89}`.
fn opens_json(line: &str) -> bool {
    let Some(inside) = line.strip_prefix(['[', '{']).map(str::trim_start) else { return false };
    let is_numbers = line.ends_with(']') && inside.contains(',');
    inside.is_empty() || inside.starts_with(['"', '\'', '{', '[']) || is_numbers
}

/// `HASH  -` or `HASH *file`, or `SHA1 (file) = HASH` as BSD and OpenSSL write it.
fn is_checksum(line: &str) -> bool {
    let before_name = line.split_once("  ").or_else(|| line.split_once(" *")).map(|(hash, _)| hash);
    let after_name = line.rsplit_once("= ").map(|(_, hash)| hash);
    before_name.into_iter().chain(after_name).any(is_hash)
}

/// MD5 has the shortest hashes, of 32 digits.
fn is_hash(word: &str) -> bool {
    word.len() >= 32 && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// `"a"`, `'a',` or a spreadsheet's `="001"`, but not `"Heroes" (live)`.
fn is_quoted(line: &str) -> bool {
    let cell = line.trim_start_matches('=').trim_end_matches([',', ';']);
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”'), ('`', '`')];
    pairs
        .iter()
        .any(|&(open, close)| cell.strip_prefix(open).is_some_and(|rest| rest.ends_with(close)))
}

/// `ads.example # why`, but not `Room #5` or a line that is all comment.
fn ends_in_comment(line: &str) -> bool {
    !line.starts_with('#') && (line.contains(" # ") || line.contains("\t# "))
}

/// `a,1`, `HASH:5` or `0.0.0.0 ads.example`, but not `Smith, John` or `St. Louis`.
fn has_cells(line: &str) -> bool {
    // The bars of a rule such as `||ads.example^` part nothing.
    let line = line.trim_start_matches(['@', '~', '|']);
    let has_bare_comma = line.split(',').skip(1).any(|rest| !rest.starts_with(' '));
    let has_count = line.split_once(':').is_some_and(|(word, _)| is_hash(word));
    let is_address = |word: &str| word.trim_end_matches(['.', ':']).contains(['.', ':']);
    let has_more = line.split_once(' ').is_some_and(|(word, _)| is_address(word));
    line.contains(['\t', ';', '|']) || has_bare_comma || has_count || has_more
}

/// Titles and names seldom have eight words.
fn is_prose(line: &str) -> bool {
    line.split_whitespace().nth(7).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn doubt_of(text: &str) -> Option<&'static str> {
        doubt(&text.lines().map(String::from).collect::<Vec<_>>())
    }

    #[test]
    fn each_look_gets_its_own_warning_and_plain_keys_get_none() {
        let hash = "0123456789abcdef".repeat(2);
        for (text, word) in [
            ("[\"a\", \"b\"]", "JSON"),
            ("[\n  1,\n  2\n]", "JSON"),
            ("<!DOCTYPE html>\nSorry", "web page"),
            (&format!("{hash}  -"), "sha1sum"),
            (&format!("MD5(stdin)= {hash}"), "sha1sum"),
            ("a\nb\n\"c, d\"", "quotation"),
            ("a\nb\nc.example # why", "comment"),
            ("name,town\nAl,Oslo", "column"),
            ("0.0.0.0 ads.example", "column"),
            (&format!("{hash}:5"), "column"),
            ("We met on a day when the rain had stopped", "running text"),
        ] {
            assert!(doubt_of(text).is_some_and(|doubt| doubt.contains(word)), "{text}");
        }
        let keys = ["[::1]:80", "{3F2504E0-4F89}", "Smith, John", "St. Louis", "\"Heroes\" (live)"];
        for key in keys.into_iter().chain(["Room #5", "+1 201 555", "https://a.example/", &hash]) {
            assert_eq!(doubt_of(key), None, "{key}");
        }
    }
}
