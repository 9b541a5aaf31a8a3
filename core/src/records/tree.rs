//! The Merkle tree over the sizes and hashes of the buckets.

use crate::Digest;

/// Leaves and nodes are hashed under different keys, so that neither can pass for the other.
const LEAF_KEY: &[u8; 32] = b"blindsum records 1: a tree leaf.";
const NODE_KEY: &[u8; 32] = b"blindsum records 1: a tree node.";

pub(super) type Node = [u8; 32];

pub(super) fn leaf(size: u32, hash: Digest) -> Node {
    let mut input = [0; 36];
    input[..4].copy_from_slice(&size.to_le_bytes());
    input[4..].copy_from_slice(hash.as_bytes());
    blake3::keyed_hash(LEAF_KEY, &input).into()
}

fn parent(children: &[Node; 2]) -> Node {
    blake3::keyed_hash(NODE_KEY, children.as_flattened()).into()
}

/// The root that `path` leads to, from the `leaf` of `bucket`.
pub(super) fn climb(leaf: Node, bucket: usize, path: &[Node]) -> Digest {
    let mut node = leaf;
    for (level, sibling) in path.iter().enumerate() {
        let mut children = [*sibling; 2];
        children[bucket >> level & 1] = node;
        node = parent(&children);
    }
    Digest::from_bytes(node)
}

pub(super) struct Tree {
    /// From the leaves up, without the root.
    pub levels: Vec<Vec<Node>>,
    pub root: Digest,
}

impl Tree {
    /// The tree over `leaves`, whose number is a power of two.
    pub fn new(leaves: Vec<Node>) -> Self {
        let mut levels = Vec::new();
        let mut level = leaves;
        while level.len() > 1 {
            let parents = level.as_chunks().0.iter().map(parent).collect();
            levels.push(level);
            level = parents;
        }
        Self { levels, root: Digest::from_bytes(level[0]) }
    }
}
