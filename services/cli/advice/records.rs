//! The flags that mend an error about a list, and what a publisher should know of its records.

use blindsum_core::internal::records::Spelling;
use blindsum_sdk::{
    internal::Quoted,
    records::{Hotspot, Records, import::Setting},
};

use crate::show::Show;

/// For a file that was refused as a table.
pub const FOR_A_LIST: &str = "to publish a list of keys to look up, pass --records";

/// The flag for an option that an import's error or note names.
pub fn flag(setting: Setting) -> String {
    match setting {
        Setting::Key => "--key".into(),
        Setting::Values => "--value".into(),
        Setting::Lines => "--lines".into(),
        Setting::Separator(None) => "--separator".into(),
        Setting::Separator(Some(' ')) => "--separator space".into(),
        Setting::Separator(Some('\t')) => "--separator tab".into(),
        Setting::Separator(Some(separator)) => format!("--separator '{separator}'"),
        Setting::Comments => "--comment".into(),
        Setting::Encoding => "--encoding".into(),
        Setting::Sheet => "--sheet".into(),
        Setting::KeyType(None) => "--key-type".into(),
        Setting::KeyType(Some(key_type)) => format!("--key-type {key_type}"),
        Setting::RangeEnd => "--range-end".into(),
        Setting::Each => "--each".into(),
        _ => setting.to_string(),
    }
}

/// What was merged, what a lookup will cost, and what drives that cost.
pub fn notes(records: &Records) -> Vec<String> {
    let mut notes = Vec::new();
    if records.repeats() > 0 {
        notes.push(format!("note: merged {}", records.repeats().counted("repeated row")));
    }
    if has_mixed_case(records.spelling()) {
        notes.push(
            "note: the keys are of mixed case, which readers must match; --ignore-case spares them that"
                .into(),
        );
    }
    notes.extend(records.levels().map(|levels| format!("the levels are {levels}")));
    if let Ok(lookup) = records.workload(2).cheapest() {
        notes.push(format!(
            "one lookup from two replicas will move {}, against {} to download the list",
            lookup.total_bytes().as_size(),
            records.bytes().as_size()
        ));
    }
    notes.extend(records.hotspot().as_ref().map(warning));
    notes
}

/// Whether case counts, and over one key in a hundred has each. Fewer may be stray headings.
pub fn has_mixed_case(Spelling { lower, upper, .. }: Spelling) -> bool {
    lower.min(upper) > lower.max(upper) / 100
}

pub fn warning(hotspot: &Hotspot) -> String {
    let key = Quoted(&hotspot.key);
    let bytes = hotspot.bytes.as_size();
    let bucket_bytes = hotspot.bucket_bytes.as_size();
    let cause = if hotspot.rules > 1 {
        let rules = hotspot.rules.counted("rule");
        format!(
            "holds {rules} under {key} ({bytes}); publish with --levels that part them, or list one \
             rule that covers them"
        )
    } else if hotspot.is_crowded() {
        format!("is crowded, most of all by {key}; pass another --salt, or more --buckets")
    } else if hotspot.values > 1 {
        let values = hotspot.values.counted("value");
        format!("holds the {values} of {key} ({bytes}); check --key, or leave it out with --na")
    } else {
        format!("holds the value of {key} ({bytes}); shorten it, or leave it out")
    };
    format!("warning: every lookup pays for the longest bucket ({bucket_bytes}), which {cause}")
}
