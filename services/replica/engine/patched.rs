//! A part of a version in memory: a slab of its own, or most of another version's and a patch.
//!
//! Each piece of the part is in exactly one of the slabs that a scan is given. So the scan reads no
//! more than it would of a fresh load, and a kernel need not know of patches.

use std::sync::Arc;

use blindsum_core::Slab;

#[derive(Clone)]
pub struct Patched {
    /// The slab that owns most of the memory. Several versions may share it.
    pub base: Arc<Slab>,
    /// Unless the base is the part, a view of the base's pieces that belong to it, and the rest.
    view_and_patch: Option<[Arc<Slab>; 2]>,
}

impl Patched {
    pub fn whole(slab: Slab) -> Self {
        Self { base: slab.into(), view_and_patch: None }
    }

    pub fn over(base: Arc<Slab>, view: Slab, patch: Slab) -> Self {
        Self { base, view_and_patch: Some([view.into(), patch.into()]) }
    }

    /// What to scan. The first lies in the memory of the base.
    pub fn slabs(&self) -> impl Iterator<Item = &Arc<Slab>> {
        match &self.view_and_patch {
            Some(both) => both.iter(),
            None => std::slice::from_ref(&self.base).iter(),
        }
    }

    /// It is the same for all that share a base, for as long as any of them exists.
    pub fn base_id(&self) -> usize {
        Arc::as_ptr(&self.base).addr()
    }

    pub fn base_memory(&self) -> u64 {
        self.base.memory() as u64
    }

    /// The memory that it takes besides the base.
    pub fn own_memory(&self) -> u64 {
        let Some([view, patch]) = &self.view_and_patch else { return 0 };
        (view.table_bytes() + patch.memory()) as u64
    }

    /// The base, if nothing else uses it.
    pub fn into_spare(self) -> Option<Slab> {
        Arc::into_inner(self.base)
    }
}
