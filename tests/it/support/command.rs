//! Runs the `blindsum` binary, cut off from the user's own settings.

use std::{path::Path, process::Command};

use super::assert_contains;

/// The binary, with `home` as its home and working folder, and no other environment.
pub fn blindsum(home: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_blindsum"));
    command.env_clear().env("HOME", home).current_dir(home);
    command
}

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(!stderr.contains("panicked"), "{stderr}");
    Ran { code: output.status.code(), stdout: output.stdout, stderr }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Expects this exit status, and an error that says `part`.
    #[track_caller]
    pub fn fails(self, code: i32, part: &str) -> Self {
        assert_contains(&self.stderr, part);
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap().trim_end()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}
