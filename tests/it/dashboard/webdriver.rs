//! Drives headless Chromium through `chromedriver`, which must be on the PATH.

use std::{
    io::{BufRead, BufReader},
    os::unix::{fs::MetadataExt, process::CommandExt},
    process::{Child, Command, Stdio},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::Visitor;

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
    "--host-resolver-rules=MAP rebound.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.*",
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
            http: Visitor::new().http,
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
            // Each test has an authority of its own.
            "acceptInsecureCerts": true,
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

    /// Sends the form of the button with this text, and then clicks it. That is a double click whose
    /// first request arrives, and whose first reply is never shown.
    pub async fn click_twice(&self, text: &str) {
        let button = format!("//button[normalize-space() = '{text}']");
        self.find(&button).await;
        let script = "const form = document.evaluate(arguments[0], document).iterateNext().form;
            return [form.action, new URLSearchParams(new FormData(form)).toString()]";
        let form = self.send("/execute/sync", json!({"script": script, "args": [button]})).await;
        let cookie = &self.cookies().await[0];
        let [name, value] = ["name", "value"].map(|key| cookie[key].as_str().unwrap());
        let request = self.http.post(form[0].as_str().unwrap());
        let request = request.header("cookie", format!("{name}={value}"));
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        let reply = request.body(form[1].as_str().unwrap().to_owned()).send().await.unwrap();
        assert!(matches!(reply.status().as_u16(), 200 | 303), "{}", reply.status());
        self.click(text).await;
    }

    /// Replaces what the field with this name holds.
    pub async fn fill(&self, name: &str, text: &str) {
        let element = self.find(&format!("//input[@name = '{name}']")).await;
        self.send(&format!("{element}/clear"), json!({})).await;
        self.send(&format!("{element}/value"), json!({"text": text})).await;
    }

    /// Types in the field with this name, and presses Enter.
    pub async fn enter(&self, name: &str, text: &str) {
        self.fill(name, &format!("{text}\n")).await;
    }

    /// Picks the option with this value.
    pub async fn choose(&self, value: &str) {
        let element = self.find(&format!("//option[@value = '{value}']")).await;
        self.send(&format!("{element}/click"), json!({})).await;
    }

    /// Loads the page again, and sends again any form that led to it.
    pub async fn reload(&self) {
        self.send("/refresh", json!({})).await;
    }

    /// The cookies that the present page is sent, with their attributes.
    pub async fn cookies(&self) -> Value {
        let command = json!({"cmd": "Network.getCookies", "params": {}});
        self.send("/goog/cdp/execute", command).await["cookies"].take()
    }

    /// Gives `property` of the element that has the keyboard's focus, once the page has been drawn.
    pub async fn focused(&self, property: &str) -> Value {
        let drawn = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))";
        self.evaluate(&format!("{drawn}.then(() => document.activeElement.{property})")).await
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
