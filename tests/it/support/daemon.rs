//! Another project's server, as a child process that is ended when it is dropped.

use std::{
    io::{BufRead, BufReader},
    net::Ipv4Addr,
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicU8, Ordering},
    thread::JoinHandle,
};

/// A loopback address that no other test has, for a server that cannot take any free port.
pub fn own_address() -> Ipv4Addr {
    static NEXT: AtomicU8 = AtomicU8::new(1);
    let [low, high, ..] = std::process::id().to_le_bytes();
    Ipv4Addr::new(127, high.max(1), low, NEXT.fetch_add(1, Ordering::Relaxed))
}

pub struct Daemon {
    child: Child,
    log: Option<JoinHandle<String>>,
}

impl Daemon {
    /// Starts `command`, and waits until it writes `ready` to standard error.
    pub fn start(command: &mut Command, ready: &str) -> Self {
        let child = command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut child = child.unwrap_or_else(|error| panic!("{command:?}: {error}; see .ci/run"));
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let mut start = Vec::new();
        let is_up = lines.by_ref().inspect(|l| start.push(l.clone())).any(|l| l.contains(ready));
        let daemon = Self { child, log: Some(std::thread::spawn(|| lines.collect())) };
        assert!(is_up, "{command:?} did not start: {start:#?}");
        daemon
    }

    /// Sends a signal, waits for the end, and returns what it wrote after it was ready.
    pub fn stop(&mut self, signal: &str) -> String {
        let Some(log) = self.log.take() else { return String::new() };
        let _ = Command::new("sh")
            .arg("-c")
            .arg(format!("kill -{signal} {}", self.child.id()))
            .status();
        let _ = self.child.wait();
        log.join().unwrap()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // nginx and PostgreSQL both take this for a fast end, of their workers too.
        self.stop("INT");
    }
}
