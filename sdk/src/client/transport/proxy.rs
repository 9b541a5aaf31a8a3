//! Finds the proxy that the environment names for a replica.
//!
//! The HTTP library could do that, but it connects directly in silence when it meets an empty or a
//! mistyped variable, or runs under CGI. That would show a reader's address to the replicas.

use std::env;

use hyper::Uri;
use hyper_util::client::proxy::matcher::Matcher;
use reqwest::{Proxy, Url};

/// The variables that name a proxy for TLS. The first that can be used counts. A web request can set
/// only variables that start with `HTTP_`, so these are safe under CGI.
const PROXIES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];
const EXCEPTIONS: [&str; 2] = ["NO_PROXY", "no_proxy"];

/// The proxy for `url`, if there is one. It fails if one is named, and none can be used.
pub fn from_environment(url: &str) -> Result<Option<Proxy>, String> {
    let replica: Uri = url.parse().map_err(|_| "its address cannot be sent in a request")?;
    let exceptions = EXCEPTIONS.into_iter().find_map(variable).unwrap_or_default();
    let goes_through = |proxy: &str| {
        let matcher = Matcher::builder().all(proxy).no(exceptions.as_str()).build();
        matcher.intercept(&replica).is_some()
    };
    if !goes_through("http://any-proxy") {
        return Ok(None);
    }

    let mut unusable = None;
    for name in PROXIES {
        let Some(address) = variable(name).filter(|value| !value.is_empty()) else { continue };
        // The library parses the address as a URL, and then matches with what that gives.
        let parsed = with_scheme(&address).filter(|parsed| goes_through(parsed.as_str()));
        match parsed.and_then(|parsed| Proxy::all(parsed).ok()) {
            Some(proxy) if goes_through(&address) => return Ok(Some(proxy)),
            _ => unusable = unusable.or(Some(name)),
        }
    }
    match unusable {
        // The address may hold a password, so it is not repeated.
        Some(name) => Err(format!(
            "{name} is not a proxy's address; write it as http://HOST:PORT or \
             socks5h://HOST:PORT, or list the replica's host in NO_PROXY"
        )),
        None => Ok(None),
    }
}

/// A value that is not UTF-8 still counts as set.
fn variable(name: &str) -> Option<String> {
    Some(env::var_os(name)?.to_string_lossy().into())
}

fn with_scheme(address: &str) -> Option<Url> {
    let scheme = if address.contains("://") { "" } else { "http://" };
    Url::parse(&format!("{scheme}{address}")).ok()
}
