//! The functions of one retrieval, in units: what can go into a query by itself.

use std::ops::Range;

use blindsum_core::{
    Field, Vector,
    internal::{Shard, Split},
};
use zeroize::Zeroizing;

use super::Version;
use crate::{
    Error, Result, Scheme,
    scheme::{Batch, Workload, dpf_refusal},
};

pub enum Functions {
    /// Any linear combinations.
    Dense(Vec<Vector>),
    /// One file each, by its index. Their vectors are made a query at a time, to save memory.
    Points(Zeroizing<Vec<usize>>),
    /// The batches for a number of `keys`. Each is a query of its own, with a result for every group.
    Split { keys: usize, batches: Vec<Batch> },
}

impl Functions {
    /// How many files, functions or keys the replicas see asked for.
    pub fn count(&self) -> usize {
        match self {
            Self::Dense(vectors) => vectors.len(),
            Self::Points(files) => files.len(),
            Self::Split { keys, .. } => *keys,
        }
    }

    pub fn units(&self) -> usize {
        match self {
            Self::Dense(_) | Self::Points(_) => self.count(),
            Self::Split { batches, .. } => batches.len(),
        }
    }

    /// What decides the cost of one unit. It fails if they cannot be retrieved from `version`.
    pub fn workload(&self, version: &Version) -> Result<Workload> {
        let field = match self {
            Self::Dense(vectors) if !vectors.is_empty() => vectors[0].field(),
            _ => version.smallest_field(),
        };
        let workload = version.workload(field);
        let setting = workload.setting;
        setting.trust.check(setting.replicas)?;
        if self.count() == 0 {
            return Err(Error::usage("there is nothing to retrieve; give a file, key or function"));
        }
        if let Self::Dense(vectors) = self {
            // Even for a function that it could hide, or the refusal would depend on the function.
            if version.policy.scheme == Some(Scheme::Dpf) {
                return Err(dpf_refusal());
            }
            setting.check_functions(vectors)?;
        }
        Ok(Workload { groups: self.split(0).map(|split| split.groups), ..workload })
    }

    pub fn split(&self, unit: usize) -> Option<Split> {
        match self {
            Self::Dense(_) | Self::Points(_) => None,
            Self::Split { batches, .. } => Some(batches[unit].split),
        }
    }

    /// The vectors of some `units`, over one shard of all `files`.
    pub fn vectors(
        &self,
        units: Range<usize>,
        field: Field,
        files: usize,
        shard: Shard,
    ) -> Result<Vec<Vector>> {
        let parts = |vectors: &[Vector]| vectors.iter().map(|vector| vector.part(shard)).collect();
        match self {
            Self::Dense(vectors) => Ok(parts(&vectors[units])),
            Self::Points(wanted) => {
                wanted[units].iter().map(|&file| point(field, shard, file)).collect()
            }
            Self::Split { batches, .. } => {
                Ok(parts(&batches[units.start].functions(field, files)?))
            }
        }
    }
}

/// The function that is 1 at `file`, over `shard`. The work is the same if the file lies outside it.
fn point(field: Field, shard: Shard, file: usize) -> Result<Vector> {
    let place = file.wrapping_sub(shard.first);
    let mut vector = Vector::zero(field, shard.files);
    vector.set(place.min(shard.files - 1), (place < shard.files).into())?;
    Ok(vector)
}
