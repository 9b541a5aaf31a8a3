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

#[derive(Clone)]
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

    /// Replaces the leaves at some places, which ascend, and hashes only the nodes above them.
    pub fn replace(&mut self, mut nodes: Vec<(usize, Node)>) {
        for level in &mut self.levels {
            for &(place, node) in &nodes {
                level[place] = node;
            }
            nodes.dedup_by_key(|(place, _)| *place / 2);
            let (pairs, _) = level.as_chunks();
            for (place, node) in &mut nodes {
                *place /= 2;
                *node = parent(&pairs[*place]);
            }
        }
        if let Some(&(_, root)) = nodes.first() {
            self.root = Digest::from_bytes(root);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replacing_any_set_of_leaves_gives_the_tree_over_the_new_ones() {
        for count in [1, 2, 8] {
            for set in 0..1 << count {
                let mut leaves: Vec<Node> = (0..count).map(|place| [place as u8; 32]).collect();
                let mut tree = Tree::new(leaves.clone());
                let places = (0..count).filter(|place| set >> place & 1 == 1);
                let changes: Vec<_> = places.map(|place| (place, [!place as u8; 32])).collect();
                for &(place, leaf) in &changes {
                    leaves[place] = leaf;
                }
                tree.replace(changes);
                let expected = Tree::new(leaves);
                assert_eq!((tree.root, tree.levels), (expected.root, expected.levels));
            }
        }
    }
}
