//! Domain names, and the hosts of URLs and mail addresses.

use blindsum_core::internal::records::{KeyType, MAX_KEY_BYTES};
use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use zeroize::Zeroizing;

use super::{Invalid, Path};

const NOT_A_NAME: Invalid = "is not a domain name; give a name, a URL or a mail address";
const NOT_A_RULE: Invalid =
    "is not a domain name or a rule for one; write ads.example, *.ads.example or ||ads.example^";
const AN_ADDRESS: Invalid =
    "is an IP address, and not a domain name; look it up in a list of addresses";
const IN_DOUBT: Invalid = "could be a mail address or a URL; give its scheme, or only its host";

/// What ends the authority of a URL. Browsers take a backslash for a slash.
const AFTER_HOST: [char; 4] = ['/', '\\', '?', '#'];

/// The host of a URL or a mail address, or else all of `key`.
pub(super) fn host(key: &str) -> Result<&str, Invalid> {
    let is_scheme = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_alphabetic())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let after_scheme = key.split_once("://").filter(|(scheme, _)| is_scheme(scheme));
    let rest = after_scheme.map_or(key, |(_, rest)| rest);
    let (authority, tail) = rest.split_at(rest.find(AFTER_HOST).unwrap_or(rest.len()));
    if after_scheme.is_none() && tail.contains('@') {
        return Err(IN_DOUBT);
    }
    let host = authority.rsplit_once('@').map_or(authority, |(_, host)| host);
    let is_port = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    Ok(host.rsplit_once(':').filter(|(_, port)| is_port(port)).map_or(host, |(host, _)| host))
}

/// The path of the name within a rule. A URL is none, since its host would block more than it says.
pub(super) fn name_in_rule(text: &str) -> Result<Path, Invalid> {
    name(text).map_err(|flaw| if flaw == NOT_A_NAME { NOT_A_RULE } else { flaw })
}

/// The path of a bare name, in any case or script, and with or without a final dot.
pub fn name(text: &str) -> Result<Path, Invalid> {
    if text.len() > MAX_KEY_BYTES {
        return Err(NOT_A_NAME);
    }
    // Lists hold names in `xn--` that UTS 46 refuses, and those must still be found.
    let ascii = Zeroizing::new(if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        let converted = Uts46::new().to_ascii(
            text.as_bytes(),
            AsciiDenyList::EMPTY,
            Hyphens::Allow,
            DnsLength::Ignore,
        );
        converted.map_err(|_| NOT_A_NAME)?.into_owned()
    });
    let name = ascii.strip_suffix('.').unwrap_or(&ascii);
    let is_label = |label: &str| {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
        (1..=63).contains(&label.len()) && label.bytes().all(is_allowed)
    };
    if name.len() > 253 || !name.split('.').all(is_label) {
        return Err(NOT_A_NAME);
    }
    if name.rsplit('.').next().is_some_and(|last| last.bytes().all(|byte| byte.is_ascii_digit())) {
        return Err(AN_ADDRESS);
    }
    Ok(Path::new(KeyType::Domain, 0, name.split('.').count() as u8, name.as_bytes()))
}
