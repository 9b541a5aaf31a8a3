//! One `blindsum serve` process on a free loopback port.

use std::{
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Child, Command, ExitStatus, Stdio},
    sync::{Arc, Mutex},
    thread::JoinHandle,
    time::{Duration, Instant},
};

use reqwest::{Method, RequestBuilder, header::HeaderMap};
use serde_json::Value;
use tempfile::TempDir;

use super::{Ran, assert_contains, blindsum, run};

/// The admin token of every replica in the tests.
pub const TOKEN: &str = "the-admin-token";

pub struct Replica {
    pub url: String,
    /// Its working folder, which holds `blindsum.db` unless a flag says otherwise.
    pub folder: TempDir,
    flags: Vec<String>,
    process: Option<(Child, JoinHandle<()>)>,
    log: Arc<Mutex<String>>,
    http: reqwest::Client,
}

impl Replica {
    /// Starts a replica with these flags of `serve`, and waits until it listens.
    pub fn start(flags: &[&str]) -> Self {
        let mut replica = Self::stopped(flags);
        replica.resume();
        replica
    }

    /// A replica whose folder can be prepared before [`Self::resume`] starts it.
    pub fn stopped(flags: &[&str]) -> Self {
        Self {
            url: String::new(),
            folder: TempDir::new().unwrap(),
            flags: flags.iter().map(|&flag| flag.into()).collect(),
            process: None,
            log: Arc::default(),
            http: reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap(),
        }
    }

    /// Starts the process, on a new port.
    pub fn resume(&mut self) {
        self.resume_as(blindsum(self.folder.path()));
    }

    /// Starts the process through `command`, which is given the arguments of `blindsum`.
    pub fn resume_as(&mut self, mut command: Command) {
        command.args(["serve"]).args(&self.flags).current_dir(&self.folder);
        command.env("BLINDSUM_LISTEN", "127.0.0.1:0").env("BLINDSUM_ADMIN_TOKEN", TOKEN);
        self.launch(command);
    }

    /// Starts `command`, which must be a server of ours, and waits until it listens.
    pub(super) fn launch(&mut self, mut command: Command) {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let log = self.log.clone();
        let keep = move |line: &str| *log.lock().unwrap() += &format!("{line}\n");
        let url = lines
            .by_ref()
            .inspect(|line| keep(line))
            .find_map(|line| Some(line.strip_prefix("listening on ")?.to_owned()));
        self.process =
            Some((child, std::thread::spawn(move || lines.for_each(|line| keep(&line)))));
        self.url = url.unwrap_or_else(|| panic!("it did not start: {}", self.log()));
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().expect("it is running").0.id()
    }

    /// Sends a signal such as `TERM` or `KILL`, and waits for the process to end.
    pub fn stop(&mut self, signal: &str) -> ExitStatus {
        self.signal(signal);
        self.wait()
    }

    pub fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.pid());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for the process to end.
    pub fn wait(&mut self) -> ExitStatus {
        let (mut child, logger) = self.process.take().unwrap();
        logger.join().unwrap();
        child.wait().unwrap()
    }

    /// All that it has written to standard error.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Its SQLite file.
    pub fn database(&self) -> PathBuf {
        self.folder.path().join("blindsum.db")
    }

    /// Runs an operator's command, such as `check`, on its database.
    pub fn operate(&self, args: &[&str]) -> Ran {
        let db = self.flags.iter().skip_while(|flag| *flag != "--db").take(2);
        run(blindsum(self.folder.path()).args(args).args(db))
    }

    /// A request without a token.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.url))
    }

    /// A query in binary that asks for its answer in binary.
    pub fn binary_query(&self, body: impl Into<reqwest::Body>) -> RequestBuilder {
        let binary = blindsum_core::protocol::BINARY;
        let request = self.request(Method::POST, "/answer").body(body);
        request.header("content-type", binary).header("accept", binary)
    }

    /// Sends a request with the admin token.
    pub async fn call(&self, method: Method, path: &str, body: impl Into<Vec<u8>>) -> Reply {
        Reply::to(self.request(method, path).bearer_auth(TOKEN).body(body.into())).await
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.call(Method::GET, path, "").await
    }

    /// The value of a metric that has no labels.
    pub async fn metric(&self, name: &str) -> usize {
        let page = self.get("/metrics").await.text();
        let value = page.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("{name} is not in:\n{page}")).parse().unwrap()
    }

    /// Waits until preloading has ended, and gives the slabs that it has loaded since the start.
    pub async fn preloaded(&self) -> usize {
        let deadline = Instant::now() + Duration::from_secs(120);
        while self.metric("blindsum_cache_preloading").await > 0 {
            assert!(Instant::now() < deadline, "preloading does not end: {}", self.log());
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        self.metric("blindsum_cache_preloads_total").await
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        if let Some((mut child, _)) = self.process.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub async fn to(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        Self { status, headers, body: response.bytes().await.unwrap().into() }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    /// The JSON of a reply that must be a success.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Expects a problem document with this status, whose detail says `part`.
    #[track_caller]
    pub fn refused(&self, status: u16, part: &str) {
        assert_eq!(self.status, status, "{}", self.text());
        assert_eq!(self.headers["content-type"], "application/problem+json");
        let problem: Value = serde_json::from_slice(&self.body).unwrap();
        assert_eq!(problem["status"], status);
        assert_contains(problem["detail"].as_str().unwrap(), part);
    }
}
