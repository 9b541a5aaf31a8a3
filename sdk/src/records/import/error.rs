//! Why a list could not be read: the line, the cause and the remedy.

use super::{
    limits,
    options::{Options, Setting, Spelling},
};
use crate::{
    input::{self, import_error},
    records::{self, KeyType, rules::Invalid},
    text::Quoted,
};

pub type Result<T, E = Error> = std::result::Result<T, E>;

import_error! {
    /// A list that cannot be read, or that could be read in more than one way.
    Fault, Setting, Options
}

impl Error {
    /// Whether the list has no rows at all, which is no mistake in a list of additions.
    #[doc(hidden)]
    pub fn is_empty_list(&self) -> bool {
        matches!(self.fault(), Fault::NoRows)
    }
}

#[derive(Debug)]
pub enum Fault {
    // Of the file as a whole.
    Input(input::Fault),
    KeysInput(input::Fault),
    Records(records::Error),
    Inapplicable(Setting),
    LinesHaveNoCells,
    Page(&'static str),
    NoRows,
    NoKeys,
    SealKey,
    OneKey { key: String, count: u64, rows: u64 },

    // Of its columns.
    UnknownColumn { name: String, columns: String },
    AmbiguousColumn(String),
    AmbiguousSeparator(char),
    Ragged { found: usize, expected: usize, separator: char },
    LateColumn,
    KeySpansLines,

    // Of its key type.
    NeedsKeyType(&'static str),
    MostlyStray { key: String, flaw: Invalid, strays: u64, rows: u64 },
    OnlyExceptions,
    LikelyRanges(usize),
    LikelyNetworks,
    RangeWithoutAddresses,

    // Of JSON.
    Json(&'static str),
    JsonEncoding,
    RepeatedField(String),
    NestedKey,
    OnlyNested { holders: String },
    NoSuchArray(String),
}

impl Fault {
    /// A file of keys to look up has no options that a remedy could name.
    pub fn of_keys(error: input::Error) -> Error {
        Error { line: error.line, ..Self::KeysInput(*error.fault).into() }
    }

    /// The cause and the remedy, with each option as `spell` names it.
    fn message(&self, spell: Spelling) -> String {
        let key_option = spell(Setting::Key);
        let lines_option = spell(Setting::Lines);
        match self {
            Self::Input(fault) => input_message(fault, spell),
            Self::KeysInput(fault @ input::Fault::Io(_)) => fault.to_string(),
            Self::KeysInput(fault @ input::Fault::TooLarge { .. }) => {
                format!("{fault}; look up fewer keys at a time")
            }
            Self::KeysInput(fault) => format!("{fault}; save it as UTF-8, with a key on each line"),
            Self::Records(records::Error::Crowded { key, .. }) => format!(
                "the key {} has more values than a bucket holds; \
                 pass {key_option} with a column that tells the rows apart",
                Quoted(key)
            ),
            Self::Records(error) => error.to_string(),
            Self::Inapplicable(setting) => {
                format!("{} does not apply to this kind of file; leave it out", spell(*setting))
            }
            Self::LinesHaveNoCells => format!(
                "with {lines_option} there are no columns and no comments; \
                 leave out either that or the options that describe them"
            ),
            Self::Page(what) => format!(
                "this is {what}, as a failed download gives, and not a list; download it again, \
                 or save the list as text, CSV or JSON. If its keys only look like tags, pass {}",
                spell(Setting::Lines)
            ),
            Self::NoRows | Self::NoKeys => format!(
                "found no keys; check that the file holds a list, and pass {key_option} if they \
                 are in another column, or {lines_option} if they look like comments"
            ),
            Self::SealKey => {
                "this is a seal key, which must stay secret; name the list instead".into()
            }
            Self::OneKey { key, count, rows } => format!(
                "{count} of the {rows} rows have the same key, {}; pass {key_option} with the \
                 column or field that holds the keys, which in a hosts file is 2",
                Quoted(key)
            ),

            Self::UnknownColumn { name, columns } => format!(
                "there is no column {}, only {columns}; give one of those, \
                 or pass {} if the cells are parted in an unusual way",
                Quoted(name),
                spell(Setting::Separator(None))
            ),
            Self::AmbiguousColumn(name) => {
                format!("two columns are named {}; give the number of one", Quoted(name))
            }
            Self::AmbiguousSeparator(separator) => format!(
                "the {separator:?} could part a key from its value, or belong to the key; \
                 pass {} to split the lines, or {lines_option} to keep them whole",
                spell(Setting::Separator(Some(*separator)))
            ),
            Self::Ragged { found, expected, separator } => format!(
                "{found} cells where the list has {expected}; quote any cell that holds \
                 {separator:?}, or pass {} to leave the rest of an unquoted line in its last \
                 column, or {lines_option} if each line is one key",
                spell(Setting::Separator(Some(*separator)))
            ),
            Self::LateColumn => format!(
                "this row has a column or field that the first rows lack; \
                 choose the ones to keep with {}, or move it into the first {} rows",
                spell(Setting::Values),
                limits::SAMPLE_ROWS
            ),
            Self::KeySpansLines => format!(
                "a quotation mark makes one key of several lines; \
                 close it, or pass {lines_option} if each line is one key"
            ),

            Self::NeedsKeyType(syntax) => format!(
                "this is {syntax}, whose lines would never match as exact keys; pass {} to read its \
                 rules, or {lines_option} to take each line as it is",
                spell(Setting::KeyType(Some(KeyType::Domain)))
            ),
            Self::MostlyStray { key, flaw, strays, rows } => format!(
                "{} {flaw}. {strays} of the {rows} keys are not of the type, so check {} and {key_option}",
                Quoted(key),
                spell(Setting::KeyType(None))
            ),
            Self::OnlyExceptions => {
                "every rule is an exception, so no key would be listed; publish it together with \
                 the list that it makes exceptions to"
                    .into()
            }
            Self::LikelyRanges(column) => format!(
                "column {column} seems to hold the last address or the mask of each range; name it with {}, or \
                 with {} if it is a value",
                spell(Setting::RangeEnd),
                spell(Setting::Values)
            ),
            Self::LikelyNetworks => format!(
                "the keys look like the first addresses of networks; write each with its length, as \
                 in 192.0.2.0/24, or name the column of last addresses with {}",
                spell(Setting::RangeEnd)
            ),
            Self::RangeWithoutAddresses => format!(
                "{} is for ranges of addresses; pass {} too, or leave it out",
                spell(Setting::RangeEnd),
                spell(Setting::KeyType(Some(KeyType::Ip)))
            ),

            Self::Json(flaw) => format!(
                "the JSON {flaw}; correct it, or pass {lines_option} if each line is one key"
            ),
            Self::JsonEncoding => {
                format!("the JSON is not UTF-8; save it so, or pass {}", spell(Setting::Encoding))
            }
            Self::RepeatedField(name) => {
                format!("an object has the field {} twice; remove one", Quoted(name))
            }
            Self::OnlyNested { holders } => format!(
                "the objects that have the key lie deeper in the JSON, under {holders}; \
                 pass {} with the name of their array",
                spell(Setting::Each)
            ),
            Self::NoSuchArray(name) => format!(
                "the JSON has no array {}; give {} the name as it is spelt there",
                Quoted(name),
                spell(Setting::Each)
            ),
            Self::NestedKey => format!(
                "the key is a JSON object or holds one; pass {key_option} with a field of text"
            ),
        }
    }
}

/// Adds the remedy that suits a list, where the fault has none of its own.
fn input_message(fault: &input::Fault, spell: Spelling) -> String {
    use input::Fault::*;
    let remedy = match fault {
        TooLarge { what: limits::JSON_VALUE, .. } => {
            format!("if the records lie within it, pass {} with their array", spell(Setting::Each))
        }
        TooLarge { .. } => "check that it is a list, and split it if so".into(),
        Hollow => "remove stray cells far from the rest".into(),
        Unsupported(_) => "unpack it, or save the list as text, CSV, JSON, xlsx or Parquet".into(),
        ForeignText => format!("save it as UTF-8, or pass {}", spell(Setting::Encoding)),
        UnknownEncoding(_) => "name one such as shift_jis".into(),
        UnknownSheet { sheets, .. } => {
            format!("pass {} with one of {sheets}", spell(Setting::Sheet))
        }
        NoSheet => format!("name one with {}", spell(Setting::Sheet)),
        _ => return fault.to_string(),
    };
    format!("{fault}; {remedy}")
}
