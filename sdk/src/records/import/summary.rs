//! What an import understood, and what it skipped or assumed on the way.

use std::{collections::BTreeMap, fmt};

use super::{
    error::Fault,
    options::{Setting, Spelling},
};
use crate::{
    input::{
        Assumption,
        listing::{LineSet, counted, listed},
    },
    records::{KeyType, rules::Invalid},
    text::{Quoted, shortened},
};

/// How a list was read. It prints as a sentence, less its verb, that leaves out the notes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The rows that gave a key, repeats included.
    pub rows: u64,
    /// The first few keys, and the last.
    pub(super) sample_keys: Vec<String>,
    /// A sentence on each thing that was skipped or assumed.
    pub notes: Vec<String>,
    pub(super) form: Form,
    /// Where the key and the value were found.
    pub(super) columns: String,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys: Vec<_> = self.sample_keys.iter().map(|key| Quoted(key).to_string()).collect();
        write!(f, "{} of {}{}", counted(self.rows, "row"), self.form, self.columns)?;
        write!(f, "; the keys include {}", keys.join(", "))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Lines,
    Hosts,
    /// A list in one of the syntaxes of blocklists, by what it is called.
    Syntax(&'static str),
    Delimited(char),
    Sheet,
    Parquet,
    Json,
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lines => write!(f, "text with one key on each line"),
            Self::Hosts => write!(f, "a hosts file"),
            Self::Syntax(name) => f.write_str(name),
            Self::Delimited(' ') => write!(f, "text parted by spaces"),
            Self::Delimited('\t') => write!(f, "text parted by tabs"),
            Self::Delimited(separator) => write!(f, "text parted by {separator:?}"),
            Self::Sheet => write!(f, "a worksheet"),
            Self::Parquet => write!(f, "Parquet"),
            Self::Json => write!(f, "JSON"),
        }
    }
}

/// Something about a line that the publisher should hear of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remark {
    Comment,
    TrailingComment,
    AboveHeader,
    NoKey,
    OutsideRecords,
    LikeComment,
    KeptQuotes,
    KeptWhole(char),
    Short,
    Long,
    SpansLines,
    Undecoded,
    OwnName,
    Inexpressible,
    Unimportant,
    /// The key is not of the type, for this reason.
    Stray(Invalid),
}

impl Remark {
    fn sentence(self, count: u64, lines: &str, spell: Spelling) -> String {
        let of = |noun| counted(count, noun);
        let (what, setting) = match self {
            Self::Comment => (format!("skipped {}", of("comment")), Some(Setting::Comments)),
            Self::TrailingComment => {
                (format!("cut a comment off {}", of("line")), Some(Setting::Comments))
            }
            Self::AboveHeader => (format!("skipped {} above the header", of("row")), None),
            Self::NoKey => (format!("skipped {} with no key", of("row")), None),
            Self::OutsideRecords => (format!("skipped {} beside the records", of("item")), None),
            Self::LikeComment => (
                format!("kept {} with # at the start, which may be part of a key", of("line")),
                Some(Setting::Comments),
            ),
            Self::KeptQuotes => (format!("kept the quotation marks around {}", of("key")), None),
            Self::KeptWhole(separator) => (
                format!("kept {separator:?} as part of the key in {}", of("line")),
                Some(Setting::Separator(Some(separator))),
            ),
            Self::Short => {
                (format!("filled {} with empty cells", of("short row")), Some(Setting::Lines))
            }
            Self::Long => (format!("left the rest of {} in the last column", of("line")), None),
            Self::SpansLines => (format!("read {} with a line end in quotes", of("row")), None),
            Self::Undecoded => (
                format!("found the mark of an unreadable character in {}", of("key")),
                Some(Setting::Encoding),
            ),
            Self::OwnName => (format!("skipped {} such as localhost", of("name")), None),
            Self::Unimportant => (
                format!(
                    "left $important off {} without || at the start, so an exception can beat it",
                    of("rule")
                ),
                None,
            ),
            Self::Inexpressible => (
                format!(
                    "skipped {} that cannot be a rule for whole names, such as a path, a pattern or a narrowing option",
                    of("line")
                ),
                None,
            ),
            Self::Stray(flaw) => {
                return format!("skipped {} ({lines}) whose key {flaw}", of("row"));
            }
        };
        match setting {
            Some(setting) => format!("{what}: {lines} (see {})", spell(setting)),
            None => format!("{what}: {lines}"),
        }
    }
}

/// The note for exact keys that plainly have a type.
pub fn hint(key_type: KeyType, spell: Spelling) -> String {
    let (keys, covered) = match key_type {
        KeyType::Ip => ("networks", "the addresses in them"),
        _ => ("wildcards", "the names below them"),
    };
    let option = spell(Setting::KeyType(Some(key_type)));
    format!("some keys are {keys}, but are matched exactly; pass {option} to list {covered}")
}

/// How often each remark was made, and on which lines.
#[derive(Default)]
pub struct Tally {
    remarks: BTreeMap<Remark, Occurrences>,
    pub assumption: Option<Assumption>,
    /// The objects of JSON that have the key and are no records.
    left_out: Occurrences,
    /// The names of the first few members that hold them.
    holders: Vec<String>,
}

#[derive(Default)]
struct Occurrences {
    count: u64,
    lines: LineSet,
    last_line: u64,
}

impl Occurrences {
    fn add(&mut self, line: u64) {
        self.count += 1;
        if line > self.last_line {
            self.lines.insert(line);
            self.last_line = line;
        }
    }
}

impl Tally {
    pub fn count(&mut self, remark: Remark, line: u64) {
        self.remarks.entry(remark).or_default().add(line);
    }

    /// Counts an object with the key that is left out, in the member `holder`.
    pub fn count_left_out(&mut self, holder: &str, line: u64) {
        const MOST_HOLDERS: usize = 5;
        // The object that is the whole file has no holder, and a field like the key is its title.
        if holder.is_empty() {
            return;
        }
        self.left_out.add(line);
        let holder = shortened(holder, 100);
        if self.holders.len() < MOST_HOLDERS && self.holders.iter().all(|known| *known != holder) {
            self.holders.push(holder.into());
        }
    }

    /// The fault of a list that gave no key, if objects with one were left out.
    pub fn only_nested(&self) -> Option<Fault> {
        self.holders().map(|holders| Fault::OnlyNested { holders })
    }

    fn holders(&self) -> Option<String> {
        listed(self.holders.iter().map(|name| Quoted(name)))
    }

    pub fn notes(&self, spell: Spelling) -> Vec<String> {
        let mut notes: Vec<_> = self.assumption.iter().map(Assumption::to_string).collect();
        for (remark, Occurrences { count, lines, .. }) in &self.remarks {
            notes.push(remark.sentence(*count, &lines.describe().unwrap_or_default(), spell));
        }
        if let Some(holders) = self.holders() {
            notes.push(format!(
                "left out {} with the key, under {holders}: {} (see {})",
                counted(self.left_out.count, "nested object"),
                self.left_out.lines.describe().unwrap_or_default(),
                spell(Setting::Each)
            ));
        }
        notes
    }
}
