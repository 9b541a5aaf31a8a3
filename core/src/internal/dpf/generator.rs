//! Stretches seeds with AES under fixed, public keys: a seed s gives AES(s) XOR s.
//!
//! A whole level of the tree goes through the cipher at once, which keeps its pipeline full.

use std::sync::LazyLock;

use aes::{
    Aes128Enc, Block,
    cipher::{BlockCipherEncrypt, KeyInit},
};
use zeroize::Zeroizing;

/// A seed of 127 bits, above a control bit.
pub type Node = u128;

/// The control bit of a node.
pub const CONTROL: Node = 1;

pub struct Generator {
    left: Aes128Enc,
    right: Aes128Enc,
    output: Aes128Enc,
}

impl Generator {
    pub fn get() -> &'static Self {
        static GENERATOR: LazyLock<Generator> = LazyLock::new(|| Generator {
            left: Aes128Enc::new(b"blindsum dpf 1 L".into()),
            right: Aes128Enc::new(b"blindsum dpf 1 R".into()),
            output: Aes128Enc::new(b"blindsum dpf 1 O".into()),
        });
        &GENERATOR
    }

    /// The left children of `nodes` and their right children, before any correction.
    pub fn children(&self, nodes: &[Node]) -> [Zeroizing<Vec<Node>>; 2] {
        [stretch(&self.left, nodes), stretch(&self.right, nodes)]
    }

    /// The 128 bits of each of `leaves`, before any correction.
    pub fn outputs(&self, leaves: &[Node]) -> Zeroizing<Vec<u128>> {
        stretch(&self.output, leaves)
    }
}

fn stretch(cipher: &Aes128Enc, nodes: &[Node]) -> Zeroizing<Vec<u128>> {
    let seeds = nodes.iter().map(|node| node & !CONTROL);
    let mut blocks = Zeroizing::new(seeds.clone().map(u128::to_le_bytes).collect::<Vec<_>>());
    cipher.encrypt_blocks(Block::cast_slice_from_core_mut(&mut blocks));
    let stretched =
        blocks.iter().zip(seeds).map(|(block, seed)| u128::from_le_bytes(*block) ^ seed);
    Zeroizing::new(stretched.collect())
}
