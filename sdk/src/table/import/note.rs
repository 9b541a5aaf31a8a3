//! One thing that an import skipped, assumed or rounded.

use super::options::{Options, Setting};
use crate::input::Assumption;

pub struct Note {
    text: String,
    /// The option that would change it.
    setting: Option<Setting>,
}

impl Note {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), setting: None }
    }

    pub fn see(self, setting: Setting) -> Self {
        Self { setting: Some(setting), ..self }
    }
}

impl From<Assumption> for Note {
    fn from(assumption: Assumption) -> Self {
        let setting = match assumption {
            Assumption::Windows1252 { .. } => Setting::Encoding(None),
            Assumption::Sheet { .. } => Setting::Sheet,
            Assumption::Nested { .. } => return Self::new(assumption.to_string()),
        };
        Self::new(assumption.to_string()).see(setting)
    }
}

/// The notes as the caller gets them.
pub fn sentences(notes: Vec<Note>, options: &Options) -> Vec<String> {
    let sentence = |Note { text, setting }| match setting {
        Some(setting) => format!("{text} (see {})", setting.spelt(options.spelling)),
        None => text,
    };
    notes.into_iter().map(sentence).collect()
}
