//! Remedies in the words of the Python package, where the SDK's own would name Rust's.

use blindsum_sdk::{
    internal::remedy::Remedy,
    records::import::Setting as ListSetting,
    table::{
        self,
        import::{DecimalMark, Quote, Setting},
    },
};

pub fn remedy(remedy: &Remedy) -> String {
    let words = match remedy {
        Remedy::ListDatasets => "list the datasets with the command `blindsum ls`",
        Remedy::ListFiles => "list the files with files()",
        Remedy::ListSeries => "list its series with series()",
        Remedy::ListVersions => "see theirs with the command `blindsum status`",
        Remedy::Sync => "publish it again",
        Remedy::SyncStale => "publish again to stale ones",
        Remedy::SyncOrPin => "publish again, or give at= an id that you trust",
        Remedy::AllowALiar => "Client(liars=1) corrects it and names it",
        Remedy::AllowMoreLiars => "allow for more with Client(liars=...)",
        Remedy::AllowHttp => "use https, or Client(allow_http=True) on a network that you trust",
        Remedy::GiveToken => "give it as Replica(url, token=...)",
        Remedy::Sum => "open it with client.table()",
        Remedy::Get => "open it with client.dataset()",
        Remedy::LookUp => "open it with client.records()",
        Remedy::RaiseUpTo => "give up_to= a larger size",
        Remedy::Sign => "ask the publisher to sign a version, or give at= an id that you trust",
        Remedy::NamePublisher => "give Client(publisher=...) a key, or leave its max_lag= out",
        Remedy::NameOldKey => {
            "if the key is yours, give it as Client(publisher=...) and sign again"
        }
        Remedy::GiveSeal => "give seal= the file of its seal key",
        Remedy::GiveValidity => "give valid_for=",
        Remedy::Reunite => "run the update that made it again, or the command `blindsum sync --at`",
        Remedy::AllowRemoval => "check the keys, or give a larger max_removed=",
        other => return other.to_string(),
    };
    words.into()
}

pub fn table_error(error: &table::Error) -> String {
    const SKIP: &str = "unknown=\"skip\" leaves out the weights that name no series";
    match error {
        table::Error::NotATable => "the dataset is not a table; use client.dataset()".into(),
        table::Error::UnknownSeries { .. } => format!("{} ({SKIP})", error.worded(remedy)),
        other => other.to_string(),
    }
}

/// The keyword for an option that an error or a note about a table names.
pub fn table_keyword(setting: Setting) -> String {
    let keyword = match setting {
        Setting::Label => "label=",
        Setting::NoLabel => "no_label=True",
        Setting::Ignore(None) => "ignore=",
        Setting::Ignore(Some(column)) => &format!("ignore={column}"),
        Setting::Sheet => "sheet=",
        Setting::SkipRows(None) => "skip_rows=",
        Setting::SkipRows(Some(lines)) => &format!("skip_rows={lines}"),
        Setting::Header(None) => "header=",
        Setting::Header(Some(true)) => "header=True",
        Setting::Header(Some(false)) => "header=False",
        Setting::Na => "na=",
        Setting::DecimalMark(None) => "decimal_mark=",
        Setting::DecimalMark(Some(DecimalMark::Point)) => "decimal_mark='.'",
        Setting::DecimalMark(Some(DecimalMark::Comma)) => "decimal_mark=','",
        Setting::Separator(None) => "separator=",
        Setting::Separator(Some(separator)) => &format!("separator={separator:?}"),
        Setting::Encoding(None) => "encoding=",
        Setting::Encoding(Some(name)) => &format!("encoding='{name}'"),
        Setting::Values => "value=",
        Setting::Pivot => "pivot=",
        Setting::Repeats => "repeats=",
        Setting::KeepFlagged => "flagged='keep'",
        Setting::Quote(Quote::Mark(mark)) => &format!("quote={mark:?}"),
        Setting::Quote(Quote::None) => "quote='none'",
        other => &other.to_string(),
    };
    keyword.into()
}

/// The keyword for an option that the import of a list names.
pub fn list_keyword(setting: ListSetting) -> String {
    let keyword = match setting {
        ListSetting::Key => "key=",
        ListSetting::Values => "value=",
        ListSetting::Each => "each=",
        ListSetting::Lines => "lines=True",
        ListSetting::Separator(None) => "separator=",
        ListSetting::Separator(Some(separator)) => &format!("separator={separator:?}"),
        ListSetting::Comments => "comment=",
        ListSetting::Encoding => "encoding=",
        ListSetting::Sheet => "sheet=",
        ListSetting::KeyType(None) => "key_type=",
        ListSetting::KeyType(Some(key_type)) => &format!("key_type='{key_type}'"),
        ListSetting::RangeEnd => "range_end=",
        other => &other.to_string(),
    };
    keyword.into()
}

/// A weight has no keywords to go with it, so the remedy for its comma is to write it otherwise.
pub fn weight_spelling(setting: Setting) -> String {
    match setting {
        Setting::DecimalMark(Some(DecimalMark::Comma)) => "it with a point for the comma".into(),
        _ => "it without the comma".into(),
    }
}
