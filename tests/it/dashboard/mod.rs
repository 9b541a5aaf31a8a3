//! The dashboard, the request log, the metrics and the API's description.

mod access;
#[cfg(unix)]
mod browser;
#[cfg(unix)]
mod browser_sign_in;
#[cfg(unix)]
mod browser_tokens;
mod description;
mod log;
mod pages;
mod repeats;
mod traces;
mod watching;
#[cfg(unix)]
pub mod webdriver;

use std::time::UNIX_EPOCH;

use blindsum_core::signing::{SigningKey, Statement};
use reqwest::{Method, RequestBuilder, redirect::Policy};
use serde_json::{Value, json};
use sqlx::{Connection, SqliteConnection, sqlite::SqliteConnectOptions};

use crate::support::{Replica, Reply};

/// The pages of a replica that holds a dataset `d`, besides those that ask for confirmation.
const PAGES: [&str; 6] = [
    "/admin",
    "/admin/datasets",
    "/admin/datasets/d",
    "/admin/requests",
    "/admin/tokens",
    "/admin/privacy",
];

/// Sends requests as a browser does, with its cookie if it has one, but follows no redirect.
struct Visitor {
    http: reqwest::Client,
    cookie: String,
}

impl Visitor {
    fn new() -> Self {
        let http =
            reqwest::Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::none());
        Self { http: http.build().unwrap(), cookie: String::new() }
    }

    async fn signed_in(replica: &Replica, token: &str) -> Self {
        let reply = Self::new().post(replica, "/admin/sign-in", &[("token", token)]).await;
        assert_eq!(location(&reply), "/admin");
        let cookie = reply.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
        Self { cookie: cookie.into(), ..Self::new() }
    }

    fn request(&self, replica: &Replica, method: Method, path: &str) -> RequestBuilder {
        let request = self.http.request(method, format!("{}{path}", replica.url));
        // Other programs on the host set cookies too, and not all keep to ASCII.
        let cookies = format!("other=é; {}", self.cookie);
        request.header("accept", "text/html").header("cookie", cookies.as_bytes())
    }

    fn form(&self, replica: &Replica, path: &str, fields: &[(&str, &str)]) -> RequestBuilder {
        self.request(replica, Method::POST, path)
            .header("content-type", "application/x-www-form-urlencoded")
            .body(serde_urlencoded::to_string(fields).unwrap())
    }

    async fn get(&self, replica: &Replica, path: &str) -> Reply {
        Reply::to(self.request(replica, Method::GET, path)).await
    }

    async fn post(&self, replica: &Replica, path: &str, fields: &[(&str, &str)]) -> Reply {
        Reply::to(self.form(replica, path, fields)).await
    }

    async fn is_signed_in(&self, replica: &Replica) -> bool {
        let reply = self.get(replica, "/admin").await;
        assert!(reply.status == 200 || location(&reply) == "/admin/sign-in");
        reply.status == 200
    }

    async fn csrf(&self, replica: &Replica) -> String {
        let page = self.get(replica, "/admin").await.text();
        between(&page, r#"name="csrf" value=""#, "\"").next().unwrap().into()
    }
}

#[track_caller]
fn location(redirect: &Reply) -> &str {
    assert_eq!(redirect.status, 303, "{}", redirect.text());
    // It is relative, and goes by way of the root.
    let address = redirect.headers["location"].to_str().unwrap();
    &address[address.find("/admin").unwrap()..]
}

/// Each piece of `text` that follows `start`, up to the next `end`.
fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).filter_map(move |rest| Some(rest.split_once(end)?.0))
}

/// The text of a page that must exist.
async fn page(replica: &Replica, path: &str) -> String {
    let reply = replica.get(path).await;
    assert_eq!(reply.status, 200, "{path}: {}", reply.text());
    reply.text()
}

/// Adds a file to the dataset `d`, and returns the new version.
async fn put(replica: &Replica, name: &str, content: &str) -> String {
    let reply = replica.call(Method::PUT, &format!("/datasets/d/files/{name}"), content).await;
    reply.json()["version"].as_str().unwrap().into()
}

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap().as_secs()
}

/// Has a new key sign the current version of `dataset`, for the time between these two moments.
async fn sign(replica: &Replica, dataset: &str, from: u64, until: Option<u64>) {
    let history = replica.get(&format!("/datasets/{dataset}")).await.json();
    let version = history["versions"][0]["version"].as_str().unwrap().parse().unwrap();
    let key = SigningKey::generate().unwrap();
    let statement = Statement::sign(&key, dataset, version, from * 1000, until).unwrap();
    let path = format!("/datasets/{dataset}/statements");
    let reply = replica.call(Method::POST, &path, json!(statement).to_string()).await;
    assert!(reply.status < 300, "{}", reply.text());
}

/// Makes a token, and returns its secret and its id.
fn new_token(replica: &Replica, role: &str, name: &str) -> (String, String) {
    let made = replica.operate(&["token", "create", "--role", role, "--name", name]).ok();
    (made.text().into(), blindsum_core::Digest::of(made.text().as_bytes()).short())
}

/// A query of one term on the dataset `d`.
fn query(version: &str, field: &str, coefficients: Value) -> Value {
    let rows = json!([[{"layer": 0, "coefficients": coefficients}]]);
    json!({"dataset": "d", "version": version, "field": field, "layers": 1, "rows": rows})
}

async fn ask(replica: &Replica, query: impl ToString) -> Reply {
    replica.call(Method::POST, "/answer", query.to_string()).await
}

async fn ask_in_binary(replica: &Replica, query: Vec<u8>) -> Reply {
    Reply::to(replica.binary_query(query)).await
}

/// The logged requests that pass these filters, newest first.
async fn logged(replica: &Replica, filters: &str) -> Vec<Value> {
    let export = replica.get(&format!("/admin/requests?format=json&{filters}")).await.json();
    export["requests"].as_array().unwrap().clone()
}

/// Changes a replica's database behind its back, in place of waiting for time to pass.
async fn edit_database(replica: &Replica, sql: &'static str) {
    let options = SqliteConnectOptions::new().filename(replica.database());
    let mut database = SqliteConnection::connect_with(&options).await.unwrap();
    sqlx::raw_sql(sql).execute(&mut database).await.unwrap();
    database.close().await.unwrap();
}

/// The bytes of a replica's database and of its journals, end to end.
fn database_files(replica: &Replica) -> Vec<u8> {
    let files = std::fs::read_dir(&replica.folder).unwrap();
    files.map(|file| std::fs::read(file.unwrap().path()).unwrap()).collect::<Vec<_>>().concat()
}
