//! Drives headless Chromium through `chromedriver`, which must be on the PATH.

use std::{
    io::{BufRead, BufReader},
    os::unix::{fs::MetadataExt, process::CommandExt},
    process::{Child, Command, Stdio},
};

use serde_json::{Value, json};
use tempfile::TempDir;

/// With these, Chromium contacts nothing but the pages that it is sent to. One name leads to loopback.
const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP rebound.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Browser {
    driver: Child,
    session: String,
    http: reqwest::Client,
    profile: TempDir,
}

impl Browser {
    pub async fn start() -> Self {
        let mut command = Command::new("chromedriver");
        let driver = command.arg("--port=0").stdout(Stdio::piped()).process_group(0).spawn();
        let mut browser = Self {
            driver: driver.expect("install chromium and chromium-driver"),
            session: String::new(),
            http: reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap(),
            profile: TempDir::new().unwrap(),
        };
        let lines = BufReader::new(browser.driver.stdout.as_mut().unwrap()).lines();
        let port = lines.map_while(Result::ok).find_map(|line| {
            Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned())
        });
        browser.session = format!("http://127.0.0.1:{}/session", port.expect("no driver started"));

        let profile = format!("--user-data-dir={}", browser.profile.path().display());
        // Chromium does not start as root with its sandbox.
        let is_root = browser.profile.path().metadata().unwrap().uid() == 0;
        let flags = FLAGS.into_iter().chain([&*profile]).chain(is_root.then_some("--no-sandbox"));
        let wishes = json!({
            "goog:chromeOptions": {"args": flags.collect::<Vec<_>>()},
            "goog:loggingPrefs": {"browser": "ALL"},
            "timeouts": {"implicit": 30_000},
        });
        let session = browser.send("", json!({"capabilities": {"alwaysMatch": wishes}})).await;
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    async fn send(&self, command: &str, parameters: Value) -> Value {
        let request = self.http.post(format!("{}{command}", self.session)).json(&parameters);
        let mut reply: Value = request.send().await.unwrap().json().await.unwrap();
        assert!(reply["value"]["error"].is_null(), "{parameters}: {}", reply["value"]["message"]);
        reply["value"].take()
    }

    pub async fn open(&self, url: &str) {
        self.send("/url", json!({"url": url})).await;
    }

    /// Waits for an element, and returns the start of the commands that act on it.
    pub async fn find(&self, xpath: &str) -> String {
        let found = self.send("/element", json!({"using": "xpath", "value": xpath})).await;
        let id = found.as_object().unwrap().values().next().unwrap();
        format!("/element/{}", id.as_str().unwrap())
    }

    /// Clicks the link or the button with this text.
    pub async fn click(&self, text: &str) {
        let element = self.find(&format!("(//a | //button)[normalize-space() = '{text}']")).await;
        self.send(&format!("{element}/click"), json!({})).await;
    }

    /// Types in the field with this name, and presses Enter.
    pub async fn enter(&self, name: &str, text: &str) {
        let element = self.find(&format!("//input[@name = '{name}']")).await;
        self.send(&format!("{element}/value"), json!({"text": format!("{text}\n")})).await;
    }

    pub async fn evaluate(&self, expression: &str) -> Value {
        self.send("/execute/sync", json!({"script": format!("return {expression}"), "args": []}))
            .await
    }

    pub async fn set_width(&self, width: u32) {
        let screen =
            json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        let command = json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": screen});
        self.send("/goog/cdp/execute", command).await;
    }

    /// The warnings and errors on the console since the last call.
    pub async fn complaints(&self) -> Vec<Value> {
        let entries = self.send("/se/log", json!({"type": "browser"})).await;
        let is_complaint =
            |entry: &&Value| entry["level"] == "SEVERE" || entry["level"] == "WARNING";
        entries.as_array().unwrap().iter().filter(is_complaint).cloned().collect()
    }
}

impl Drop for Browser {
    /// Ends the driver's process group, so that Chromium does not outlive a failed test.
    fn drop(&mut self) {
        let kill = format!("kill -KILL -{}", self.driver.id());
        let _ = Command::new("sh").args(["-c", &kill]).status();
        let _ = self.driver.wait();
    }
}
