//! The flags and commands that mend an error about a table, or that a note on an import points to.

use std::error::Error;

use blindsum_sdk::table::{
    self,
    import::{DecimalMark, Quote, Setting},
};

const SKIP_UNKNOWN: &str = "--unknown skip leaves out the weights that name no series";

/// The text of an error about a table, if the SDK's own would name a method.
pub fn describe(cause: &(dyn Error + 'static)) -> Option<String> {
    let error = match cause.downcast_ref() {
        Some(blindsum_sdk::Error::Table(error)) => error,
        _ => cause.downcast_ref()?,
    };
    match error {
        table::Error::NotATable => {
            Some("the dataset is not a table; use `get` or `combine` on its files".into())
        }
        table::Error::UnknownSeries { .. } => {
            Some(format!("{}\nnote: {SKIP_UNKNOWN}", error.worded(super::words)))
        }
        table::Error::DuplicateSeries { .. } => {
            Some(format!("{error}, or spell them alike and pass --repeats\nnote: {SKIP_UNKNOWN}"))
        }
        _ => None,
    }
}

/// The flag for an option that an import's error or note names.
pub fn flag(setting: Setting) -> String {
    match setting {
        Setting::Label => "--label".into(),
        Setting::NoLabel => "--no-label".into(),
        Setting::Ignore(None) => "--ignore".into(),
        Setting::Ignore(Some(column)) => format!("--ignore {column}"),
        Setting::Sheet => "--sheet".into(),
        Setting::SkipRows(None) => "--skip-rows".into(),
        Setting::SkipRows(Some(lines)) => format!("--skip-rows {lines}"),
        Setting::Header(None) => "--header".into(),
        Setting::Header(Some(true)) => "--header yes".into(),
        Setting::Header(Some(false)) => "--header no".into(),
        Setting::Na => "--na".into(),
        Setting::DecimalMark(None) => "--decimal-mark".into(),
        Setting::DecimalMark(Some(DecimalMark::Point)) => "--decimal-mark .".into(),
        Setting::DecimalMark(Some(DecimalMark::Comma)) => "--decimal-mark ,".into(),
        Setting::Separator(None) => "--separator".into(),
        Setting::Separator(Some(',')) => "--separator ,".into(),
        // The shell would act on most other separators.
        Setting::Separator(Some(separator)) => format!("--separator '{separator}'"),
        Setting::Encoding(None) => "--encoding".into(),
        Setting::Encoding(Some(name)) => format!("--encoding {name}"),
        Setting::Values => "--value".into(),
        Setting::Pivot => "--pivot".into(),
        Setting::Repeats => "--repeats".into(),
        Setting::KeepFlagged => "--flagged keep".into(),
        Setting::Functions => "--functions".into(),
        Setting::SkipUnknown => "--unknown skip".into(),
        Setting::Quote(Quote::Mark(mark)) => format!("--quote '{mark}'"),
        Setting::Quote(Quote::None) => "--quote none".into(),
        _ => setting.to_string(),
    }
}
