//! The functions of one retrieval.

use std::{borrow::Cow, ops::Range};

use blindsum_core::{Field, Vector};
use zeroize::Zeroizing;

use crate::{Error, Result, client::read::version::OpenVersion, scheme::Setting};

pub enum Functions {
    /// Any linear combinations.
    Dense(Vec<Vector>),
    /// One file each, by its index. Their vectors are made a query at a time, to save memory.
    Points(Zeroizing<Vec<usize>>),
}

impl Functions {
    pub fn count(&self) -> usize {
        match self {
            Self::Dense(vectors) => vectors.len(),
            Self::Points(files) => files.len(),
        }
    }

    /// The field of the queries.
    pub fn field(&self, version: &OpenVersion) -> Field {
        match self {
            Self::Dense(vectors) if !vectors.is_empty() => vectors[0].field(),
            Self::Dense(_) | Self::Points(_) => version.smallest_field(),
        }
    }

    pub fn check(&self, setting: &Setting) -> Result<()> {
        match self {
            Self::Dense(vectors) => setting.check_functions(vectors),
            Self::Points(files) if files.is_empty() => {
                Err(Error::usage("there is nothing to retrieve; give at least one file or key"))
            }
            Self::Points(_) => Ok(()),
        }
    }

    /// The vectors of some of them.
    pub fn vectors(&self, which: Range<usize>, setting: &Setting) -> Result<Cow<'_, [Vector]>> {
        match self {
            Self::Dense(vectors) => Ok(vectors[which].into()),
            Self::Points(files) => files[which].iter().map(|&file| point(setting, file)).collect(),
        }
    }
}

fn point(setting: &Setting, file: usize) -> Result<Vector> {
    let mut vector = Vector::zero(setting.field, setting.files);
    vector.set(file, 1)?;
    Ok(vector)
}
