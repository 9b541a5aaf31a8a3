//! The public error of an importer: one of its faults, at a line, in the caller's words.

/// Defines `Error` around an importer's `Fault`, which must have a variant `Input` and a method
/// `message`. It is a macro so that each importer's error stays a plain type of its own in the API.
macro_rules! import_error {
    ($(#[$doc:meta])* $fault:ident, $setting:ty, $options:ty) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct Error {
            line: Option<u64>,
            fault: Box<$fault>,
            spelling: Option<fn($setting) -> String>,
        }

        impl Error {
            /// The line of the file, or the row of the sheet, counted from 1.
            pub fn line(&self) -> Option<u64> {
                self.line
            }

            pub(super) fn fault(&self) -> &$fault {
                &self.fault
            }

            /// Makes the message name options in the caller's way.
            pub(super) fn spelt_as(self, options: &$options) -> Self {
                Self { spelling: options.spelling, ..self }
            }
        }

        impl $fault {
            pub fn at(self, line: u64) -> Error {
                Error { line: Some(line), ..self.into() }
            }
        }

        impl std::fmt::Display for Error {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                if let Some(line) = self.line {
                    write!(f, "line {line}: ")?;
                }
                let spell = self.spelling.unwrap_or(|setting| setting.to_string());
                f.write_str(&self.fault.message(spell))
            }
        }

        impl std::error::Error for Error {}

        impl From<$fault> for Error {
            fn from(fault: $fault) -> Self {
                Self { line: None, fault: Box::new(fault), spelling: None }
            }
        }

        impl From<$crate::input::Fault> for Error {
            fn from(fault: $crate::input::Fault) -> Self {
                $fault::Input(fault).into()
            }
        }

        impl From<$crate::input::Error> for Error {
            fn from(error: $crate::input::Error) -> Self {
                Self { line: error.line, ..Self::from(*error.fault) }
            }
        }

        impl From<std::io::Error> for Error {
            fn from(error: std::io::Error) -> Self {
                $crate::input::Error::from(error).into()
            }
        }
    };
}

pub(crate) use import_error;
