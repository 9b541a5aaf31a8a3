//! Checks the proxy that the environment names.
//!
//! The HTTP library passes over a proxy that it does not understand, and connects directly. That
//! would show a reader's address to the replicas, unasked.

use std::env;

use reqwest::Url;

/// The variables that name a proxy for TLS, in the library's order. Within a pair, the first that
/// is set counts.
const VARIABLES: [[&str; 2]; 2] = [["HTTPS_PROXY", "https_proxy"], ["ALL_PROXY", "all_proxy"]];
const SOCKS: [&str; 4] = ["socks4", "socks4a", "socks5", "socks5h"];

pub fn check_environment() -> Result<(), String> {
    for pair in VARIABLES {
        let set = pair.into_iter().find_map(|name| Some((name, env::var(name).ok()?)));
        match set {
            Some((_, address)) if address.is_empty() => {}
            Some((_, address)) if is_usable(&address) => return Ok(()),
            // The address may hold a password, so it is not repeated.
            Some((name, _)) => {
                return Err(format!(
                    "{name} is not a proxy's address; write it as http://HOST:PORT or \
                     socks5h://HOST:PORT, or unset it"
                ));
            }
            None => {}
        }
    }
    Ok(())
}

fn is_usable(address: &str) -> bool {
    let (scheme, place) = address.split_once("://").unwrap_or(("http", address));
    let is_http = ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
    let is_known = is_http || SOCKS.contains(&scheme);
    let has_no_space = address.bytes().all(|byte| byte.is_ascii_graphic());
    is_known && has_no_space && Url::parse(&format!("http://{place}")).is_ok()
}
