//! Addresses, networks and ranges. All are worked on as IPv6, into which IPv4 is mapped.

use std::{
    net::{Ipv4Addr, Ipv6Addr},
    ops::RangeInclusive,
};

use blindsum_core::internal::records::KeyType;

use super::{Invalid, Path};

const NOT_AN_ADDRESS: Invalid = "is not an IP address; write it as 192.0.2.1 or 2001:db8::1";
const PERHAPS_OCTAL: Invalid =
    "has a number that starts with 0, which some read as octal; leave the 0 out";
const NOT_A_NETWORK: Invalid = "is not a network; write it as 192.0.2.0/24 or 2001:db8::/32";
const NOT_A_RANGE: Invalid = "is not a range; give two addresses of one family, the lower first";

/// The bits before those of an IPv4 address that is mapped into IPv6.
const MAPPED_BITS: u8 = 96;

pub(super) fn address(text: &str) -> Result<Path, Invalid> {
    Ok(path(bits(text)?, 128))
}

/// An address, or a network. Any bits past its length are dropped.
pub(super) fn network(text: &str) -> Result<Path, Invalid> {
    let Some((start, length)) = text.split_once('/') else {
        return Ok(path(listed_bits(text)?, 128));
    };
    let is_plain = length.bytes().all(|byte| byte.is_ascii_digit());
    let length: u8 = length.parse().ok().filter(|_| is_plain).ok_or(NOT_A_NETWORK)?;
    let before = if start.contains(':') { 0 } else { MAPPED_BITS };
    if length > 128 - before {
        return Err(NOT_A_NETWORK);
    }
    Ok(path(listed_bits(start)?, before + length))
}

/// A range that is written `first-last`, if `text` has that form.
pub(super) fn range(text: &str) -> Option<Result<RangeInclusive<u128>, Invalid>> {
    let (first, last) = text.split_once('-')?;
    Some(
        listed_bits(first.trim()).and_then(|first| checked_range(first, listed_bits(last.trim())?)),
    )
}

/// A range from two cells, in `first-last` form. Either may be a decimal integer, and the second a mask.
#[cfg(feature = "import")]
pub fn range_between(first: &str, last: &str) -> Result<String, Invalid> {
    let is_small =
        |text: &str| text.parse::<u32>().is_ok() || !text.contains(':') && text.contains('.');
    let is_v4 = is_small(first) && is_small(last);
    let end = |text: &str| match text.parse::<u128>() {
        Ok(number) if is_v4 => Ok(Ipv4Addr::from(number as u32).to_ipv6_mapped().into()),
        Ok(number) => Ok(number),
        Err(_) => listed_bits(text),
    };
    let start = end(first)?;
    let range = match host_bits(start, last) {
        Some(host) => start & !host..=start | host,
        None => checked_range(start, end(last)?)?,
    };
    Ok(format!("{}-{}", path(*range.start(), 128), path(*range.end(), 128)))
}

/// The bits that `text` leaves to hosts, if it is the mask of a network at `start`. No range from below
/// the multicast addresses ends on a mask, unless it runs from a round address to the very end.
#[cfg(feature = "import")]
fn host_bits(start: u128, text: &str) -> Option<u128> {
    let start = Ipv6Addr::from(start).to_ipv4_mapped()?.octets();
    let mask = dotted(text).ok()?.to_bits();
    let is_mask = mask.leading_ones() >= 8 && mask.leading_ones() + mask.trailing_zeros() == 32;
    let is_the_end = mask == u32::MAX && start[3] == 0;
    (is_mask && start[0] < 224 && !is_the_end).then_some((!mask).into())
}

fn checked_range(first: u128, last: u128) -> Result<RangeInclusive<u128>, Invalid> {
    let is_v4 = |bits: u128| Ipv6Addr::from(bits).to_ipv4_mapped().is_some();
    if first <= last && is_v4(first) == is_v4(last) { Ok(first..=last) } else { Err(NOT_A_RANGE) }
}

/// The fewest networks that make up `range`.
pub(super) fn networks(range: &RangeInclusive<u128>) -> impl Iterator<Item = Path> + use<> {
    let subnets = ipnet::Ipv6Subnets::new((*range.start()).into(), (*range.end()).into(), 0);
    subnets.map(|network| path(network.network().into(), network.prefix_len()))
}

fn path(bits: u128, length: u8) -> Path {
    let address = Ipv6Addr::from(bits);
    match address.to_ipv4_mapped().filter(|_| length >= MAPPED_BITS) {
        Some(v4) => Path::new(KeyType::Ip, 0, 32, &v4.octets()).ancestor(length - MAPPED_BITS),
        None => Path::new(KeyType::Ip, 1, 128, &address.octets()).ancestor(length),
    }
}

/// An address in a list. Some lists pad every number to three digits, and mean them as decimal.
fn listed_bits(text: &str) -> Result<u128, Invalid> {
    if !text.split('.').all(|part| part.len() == 3) {
        return bits(text);
    }
    let unpadded: Vec<_> = text
        .split('.')
        .map(|part| part.strip_prefix("00").or(part.strip_prefix('0')).unwrap_or(part))
        .collect();
    bits(&unpadded.join("."))
}

fn bits(text: &str) -> Result<u128, Invalid> {
    if !text.contains(':') {
        return Ok(dotted(text)?.to_ipv6_mapped().into());
    }
    let bare = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    bare.parse::<Ipv6Addr>().map(u128::from).map_err(|_| NOT_AN_ADDRESS)
}

/// Four numbers of up to three digits. Leading zeros are allowed only where octal would give the same.
fn dotted(text: &str) -> Result<Ipv4Addr, Invalid> {
    let mut octets = [0; 4];
    let mut parts = text.split('.');
    for octet in &mut octets {
        let is_plain =
            |part: &&str| part.len() <= 3 && part.bytes().all(|byte| byte.is_ascii_digit());
        let part = parts.next().filter(is_plain).ok_or(NOT_AN_ADDRESS)?;
        *octet = part.parse().map_err(|_| NOT_AN_ADDRESS)?;
        if part.starts_with('0') && *octet > 7 {
            return Err(PERHAPS_OCTAL);
        }
    }
    if parts.next().is_some() { Err(NOT_AN_ADDRESS) } else { Ok(octets.into()) }
}
