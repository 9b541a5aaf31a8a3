//! A node in the tree of a key type.

use std::{
    fmt,
    net::{Ipv4Addr, Ipv6Addr},
};

use blindsum_core::internal::records::KeyType;
use zeroize::Zeroizing;

use super::{Invalid, domain, ip, phone};

/// Its bytes are what is hashed: the tree, the depth, and then the name, the digits or the address.
#[derive(Clone, PartialEq, Eq)]
pub struct Path {
    key_type: KeyType,
    bytes: Zeroizing<Vec<u8>>,
}

impl Path {
    /// The path of a key as a reader types it.
    pub fn of_key(key_type: KeyType, key: &str) -> Result<Self, Invalid> {
        let key = key.trim();
        match key_type {
            KeyType::Domain => domain::name(domain::host(key)?),
            KeyType::Ip => ip::address(key),
            _ => phone::number(key),
        }
    }

    pub(super) fn new(key_type: KeyType, tree: u8, depth: u8, content: &[u8]) -> Self {
        Self { key_type, bytes: [&[tree, depth], content].concat().into() }
    }

    pub(super) fn from_bytes(key_type: KeyType, bytes: &[u8]) -> Self {
        Self { key_type, bytes: bytes.to_vec().into() }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn key_type(&self) -> KeyType {
        self.key_type
    }

    pub fn tree(&self) -> usize {
        self.bytes[0].into()
    }

    pub fn depth(&self) -> u8 {
        self.bytes[1]
    }

    fn content(&self) -> &[u8] {
        &self.bytes[2..]
    }

    /// The node on the way to this one at `depth`, which is no greater than its own.
    pub fn ancestor(&self, depth: u8) -> Self {
        let content = self.content();
        let at_depth = |content| Self::new(self.key_type, self.bytes[0], depth, content);
        match self.key_type {
            KeyType::Domain => {
                let dropped = usize::from(self.depth() - depth);
                at_depth(
                    content.splitn(dropped + 1, |&byte| byte == b'.').last().unwrap_or_default(),
                )
            }
            KeyType::Ip => {
                let mut network = at_depth(content);
                for (place, byte) in network.bytes[2..].iter_mut().enumerate() {
                    let kept = u32::from(depth).saturating_sub(8 * place as u32);
                    *byte &= !0xff_u8.unbounded_shr(kept);
                }
                network
            }
            _ => at_depth(&content[..depth.into()]),
        }
    }

    /// Bytes that sort the nodes below any one together.
    pub(super) fn sort_key(&self) -> Vec<u8> {
        if self.key_type != KeyType::Domain {
            return self.content().into();
        }
        self.content().rsplit(|&byte| byte == b'.').collect::<Vec<_>>().join(&0)
    }

    /// The depth of the deepest node above both, which are in one tree.
    pub(super) fn shared_depth(&self, other: &Self) -> u8 {
        let [own, others] = [self, other].map(Self::content);
        let shared = match self.key_type {
            KeyType::Domain => {
                let [own, others] = [own, others].map(|name| name.rsplit(|&byte| byte == b'.'));
                own.zip(others).take_while(|(a, b)| a == b).count()
            }
            KeyType::Ip => {
                let bytes = own.iter().zip(others).take_while(|(a, b)| a == b).count();
                let bits = own.get(bytes).map_or(0, |byte| (byte ^ others[bytes]).leading_zeros());
                8 * bytes + bits as usize
            }
            _ => own.iter().zip(others).take_while(|(a, b)| a == b).count(),
        };
        (shared as u8).min(self.depth()).min(other.depth())
    }
}

/// Prints its one spelling.
impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let content = self.content();
        match self.key_type {
            KeyType::Domain => return f.write_str(&String::from_utf8_lossy(content)),
            KeyType::Phone => return write!(f, "+{}", String::from_utf8_lossy(content)),
            _ => {}
        }
        match (<[u8; 4]>::try_from(content), <[u8; 16]>::try_from(content)) {
            (Ok(address), _) => write!(f, "{}", Ipv4Addr::from(address))?,
            (_, address) => write!(f, "{}", Ipv6Addr::from(address.unwrap_or_default()))?,
        }
        if usize::from(self.depth()) < 8 * content.len() {
            write!(f, "/{}", self.depth())?;
        }
        Ok(())
    }
}
