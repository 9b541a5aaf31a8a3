//! A distributed point function: two short keys that expand to vectors in `gf2` which differ in one
//! bit. Either key alone hides that bit, if AES is secure.
//!
//! This is the tree of Boyle, Gilboa and Ishai, "Function Secret Sharing: Improvements and
//! Extensions" (2016), with early termination. A node is a seed and a control bit. A key expands so:
//!
//! ```text
//! nodes = the root
//! for each level:
//!     each node's seed makes two children
//!     if its control bit is set, they get the level's correction
//! each leaf's seed makes 128 bits of the vector, with the last correction if its control bit is set
//! ```
//!
//! On the path to the wanted bit, the two keys have unrelated seeds and opposite control bits, so
//! exactly one of them applies each correction. It is chosen to make the children off the path equal,
//! and with them all that lies below. Nothing here branches on a key or on the wanted bit.

mod generator;

use std::{fmt, hint::black_box};

use zeroize::Zeroizing;

use crate::{Field, FormatError, Vector, codec::Reader};
use generator::{CONTROL, Generator, Node};

/// The files that one leaf covers.
const LEAF_FILES: usize = Node::BITS as usize;

const NODE_BYTES: usize = size_of::<Node>();

/// One replica's share of a point function. It prints nothing, and is zeroed on drop.
#[derive(Clone, PartialEq, Eq)]
pub struct Key {
    root: Zeroizing<Node>,
    /// From the root down, what to add to the left and the right child. The two have the same seed.
    corrections: Zeroizing<Vec<[Node; 2]>>,
    leaf_correction: Zeroizing<u128>,
}

impl Key {
    /// Two keys whose vectors over `files` files differ in the `wanted` bit alone, or nowhere.
    /// `seeds` must be secret, uniform, and never used again.
    ///
    /// # Panics
    /// If there is no such file.
    pub fn pair(files: usize, wanted: Option<usize>, seeds: &[u8; 32]) -> [Self; 2] {
        assert!(wanted.is_none_or(|file| file < files), "the vector has no such file");
        let file = wanted.unwrap_or(0);
        let leaf = file / LEAF_FILES;
        let difference = u128::from(wanted.is_some()) << (file % LEAF_FILES);

        let generator = Generator::get();
        let roots = Zeroizing::new(roots(seeds));
        let mut on_path = roots.clone();
        let mut corrections = Zeroizing::new(Vec::with_capacity(depth(files)));
        for height in (0..depth(files)).rev() {
            let turn = (leaf >> height & 1) as u128;
            corrections.push(descend(generator, &mut on_path, turn));
        }
        let outputs = generator.outputs(&on_path[..]);
        let leaf_correction = outputs[0] ^ outputs[1] ^ difference;
        roots.map(|root| Self {
            root: root.into(),
            corrections: corrections.clone(),
            leaf_correction: leaf_correction.into(),
        })
    }

    /// The size of any key that chooses among this many `files`.
    pub fn encoded_size(files: usize) -> usize {
        2 * NODE_BYTES + depth(files) * (NODE_BYTES + 1)
    }

    /// The vector that this key stands for.
    ///
    /// # Panics
    /// If the key was made for another number of `files`.
    pub fn expand(&self, files: usize) -> Vector {
        assert!(self.fits(files), "the key is for another number of files");
        let generator = Generator::get();
        let leaves = files.div_ceil(LEAF_FILES);
        let mut nodes = Zeroizing::new(vec![*self.root]);
        for (height, correction) in self.corrections.iter().rev().enumerate().rev() {
            nodes = corrected_children(generator, &nodes, correction);
            nodes.truncate(leaves.div_ceil(1 << height));
        }

        let mut packed = Vec::with_capacity(nodes.len() * NODE_BYTES);
        for (node, output) in nodes.iter().zip(generator.outputs(&nodes).iter()) {
            let bits = output ^ (*self.leaf_correction & mask(node & CONTROL));
            packed.extend(bits.to_le_bytes());
        }
        packed.truncate(Field::GF2.vector_bytes(files));
        if !files.is_multiple_of(8) {
            packed[files / 8] &= (1 << (files % 8)) - 1;
        }
        Vector::from_packed(Field::GF2, files, packed).expect("cut to its files")
    }

    pub(crate) fn fits(&self, files: usize) -> bool {
        self.corrections.len() == depth(files)
    }

    /// Appends the binary form.
    pub fn put(&self, out: &mut Vec<u8>) {
        out.extend(self.root.to_le_bytes());
        for [left, right] in self.corrections.iter() {
            out.extend(left.to_le_bytes());
            out.push((right & CONTROL) as u8);
        }
        out.extend(self.leaf_correction.to_le_bytes());
    }

    /// Reads a key that chooses among this many `files`.
    pub(crate) fn read(input: &mut Reader, files: usize) -> Result<Self, FormatError> {
        let root = Node::from_le_bytes(input.array()?).into();
        let mut corrections = Zeroizing::new(Vec::with_capacity(depth(files)));
        for _ in 0..depth(files) {
            let left = Node::from_le_bytes(input.array()?);
            let right_control = Node::from(input.u8()?);
            if right_control > CONTROL {
                return Err(FormatError::Invalid("a key has a control bit above 1; make it again"));
            }
            corrections.push([left, left & !CONTROL | right_control]);
        }
        let leaf_correction = u128::from_le_bytes(input.array()?).into();
        Ok(Self { root, corrections, leaf_correction })
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(secret)")
    }
}

/// The levels below the root.
fn depth(files: usize) -> usize {
    files.div_ceil(LEAF_FILES).next_power_of_two().ilog2() as usize
}

/// Two random nodes with opposite control bits.
fn roots(seeds: &[u8; 32]) -> [Node; 2] {
    let (halves, _) = seeds.as_chunks();
    let first = Node::from_le_bytes(halves[0]);
    let second = Node::from_le_bytes(halves[1]);
    [first, second & !CONTROL | !first & CONTROL]
}

/// Moves the node of each key to its left child if `turn` is 0, or its right if 1, and returns the
/// correction for that level.
fn descend(generator: &Generator, on_path: &mut [Node; 2], turn: u128) -> [Node; 2] {
    let [lefts, rights] = generator.children(on_path);
    let left_difference = lefts[0] ^ lefts[1];
    let right_difference = rights[0] ^ rights[1];
    // Off the path, all of the difference goes. On it, the control bits are left opposite.
    let seed = select(turn, [right_difference, left_difference]) & !CONTROL;
    let left_control = (left_difference ^ turn ^ 1) & CONTROL;
    let right_control = (right_difference ^ turn) & CONTROL;
    let correction = [seed | left_control, seed | right_control];

    for (key, node) in on_path.iter_mut().enumerate() {
        let child = select(turn, [lefts[key], rights[key]]);
        *node = child ^ (select(turn, correction) & mask(*node & CONTROL));
    }
    correction
}

/// The level below `nodes`.
fn corrected_children(
    generator: &Generator,
    nodes: &[Node],
    [left_correction, right_correction]: &[Node; 2],
) -> Zeroizing<Vec<Node>> {
    let [lefts, rights] = generator.children(nodes);
    let mut children = Zeroizing::new(Vec::with_capacity(2 * nodes.len()));
    for (index, node) in nodes.iter().enumerate() {
        let applies = mask(node & CONTROL);
        children.push(lefts[index] ^ (left_correction & applies));
        children.push(rights[index] ^ (right_correction & applies));
    }
    children
}

/// `choices[bit]`, without an address that depends on the bit.
fn select(bit: u128, choices: [u128; 2]) -> u128 {
    choices[0] ^ ((choices[0] ^ choices[1]) & mask(bit))
}

/// All ones for 1, and all zeros for 0. The compiler must not see that, or it could branch on it.
fn mask(bit: u128) -> u128 {
    black_box(bit.wrapping_neg())
}
