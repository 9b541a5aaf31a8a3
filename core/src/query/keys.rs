//! Keys that stand for vectors. They are expanded on first use, so that a query can be read, checked
//! and refused at the cost of its own size.

use std::sync::OnceLock;

use zeroize::Zeroizing;

use crate::{Field, FormatError, internal::dpf::Key};

#[derive(Clone)]
pub(super) struct Keys {
    pub list: Vec<Key>,
    expanded: OnceLock<Zeroizing<Vec<u8>>>,
}

impl Keys {
    pub fn new(list: Vec<Key>) -> Self {
        Self { list, expanded: OnceLock::new() }
    }

    /// Checks that a query in this `field`, with this many `layers`, can have keys.
    pub fn check_shape(field: Field, layers: u32) -> Result<(), FormatError> {
        if field != Field::GF2 || layers != 1 {
            return Err(FormatError::Invalid("keys need gf2 and one layer; send plain rows"));
        }
        Ok(())
    }

    /// The packed vectors over `files` files, end to end.
    pub fn vectors(&self, files: usize) -> &Zeroizing<Vec<u8>> {
        self.expanded.get_or_init(|| {
            let bytes = self.list.len() * Field::GF2.vector_bytes(files);
            let mut vectors = Zeroizing::new(Vec::with_capacity(bytes));
            for key in &self.list {
                vectors.extend(key.expand(files).as_packed());
            }
            vectors
        })
    }
}

impl PartialEq for Keys {
    fn eq(&self, other: &Self) -> bool {
        self.list == other.list
    }
}

impl Eq for Keys {}
