//! Checks the proxy that the environment names.
//!
//! The HTTP library passes over a proxy that it does not understand, and connects directly. That
//! would show a reader's address to the replicas, unasked. So its own matcher is asked first.

use std::env;

use hyper::Uri;
use hyper_util::client::proxy::matcher::Matcher;

/// The variables that name a proxy for TLS, in the library's order.
const PROXIES: [[&str; 2]; 2] = [["HTTPS_PROXY", "https_proxy"], ["ALL_PROXY", "all_proxy"]];
const EXCEPTIONS: [&str; 2] = ["NO_PROXY", "no_proxy"];

/// Fails if the environment means `url` to go through a proxy, and it would go directly.
pub fn check_environment(url: &str) -> Result<(), String> {
    let Ok(replica) = url.parse::<Uri>() else { return Ok(()) };
    let exceptions = setting(EXCEPTIONS).map(|(_, hosts)| hosts).unwrap_or_default();
    let goes_through = |proxy: &str| {
        let matcher = Matcher::builder().all(proxy).no(exceptions.as_str()).build();
        matcher.intercept(&replica).is_some()
    };

    let named: Vec<_> = PROXIES.into_iter().filter_map(setting).collect();
    let is_excepted = !goes_through("http://any-proxy");
    if is_excepted || named.iter().any(|(_, proxy)| goes_through(proxy)) {
        return Ok(());
    }
    match named.first() {
        // The address may hold a password, so it is not repeated.
        Some((name, _)) => Err(format!(
            "{name} is not a proxy's address; write it as http://HOST:PORT or \
             socks5h://HOST:PORT, or list the replica's host in NO_PROXY"
        )),
        None => Ok(()),
    }
}

/// The name and the value of the first of two spellings that is set, unless it is empty.
fn setting(spellings: [&'static str; 2]) -> Option<(&'static str, String)> {
    let set = spellings.into_iter().find_map(|name| Some((name, env::var(name).ok()?)));
    set.filter(|(_, value)| !value.is_empty())
}
