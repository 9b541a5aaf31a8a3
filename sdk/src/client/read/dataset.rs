//! One version of a dataset, ready to be read from.

use std::{fmt, path::Path, sync::Arc};

use blindsum_core::{Digest, Field, Kind, Manifest, Vector};
use zeroize::Zeroizing;

use super::{
    check::{Fetched, Unchecked},
    names,
    report::Report,
    retrieval::{Functions, retrieve},
    retrieved::Retrieved,
    version::OpenVersion,
};
use crate::{Error, Result, Warning, disk::folder_of, remedy::Remedy, scheme::Workload};

/// One version of a dataset, with the replicas that hold it. It is cheap to clone, and a later
/// publish does not change it: call [`refresh`](Self::refresh) to move on.
#[derive(Clone)]
pub struct Dataset {
    pub(super) version: OpenVersion,
    pub(super) manifest: Arc<Manifest>,
}

impl Dataset {
    /// The dataset's name.
    pub fn name(&self) -> &str {
        &self.version.name
    }

    /// The version's id.
    pub fn version(&self) -> Digest {
        self.manifest.version()
    }

    /// The files, checked against the version's id.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// What was amiss when this was opened. With none, every replica had this version as its newest
    /// or, if it was pinned, held it.
    pub fn warnings(&self) -> &[Warning] {
        self.version.warnings()
    }

    /// Opens the dataset again, at what is now its newest version.
    pub async fn refresh(&self) -> Result<Self> {
        self.version.client.dataset(self.name()).await
    }

    /// Fetches a file into memory, and checks its hash.
    pub async fn get(&self, file: &str) -> Result<Vec<u8>> {
        self.get_many([file]).await?.bytes(0).await
    }

    /// Fetches a file of any size to `path`, which appears only once it is whole and checked.
    pub async fn get_to(&self, file: &str, path: impl AsRef<Path>) -> Result<Report> {
        let path = path.as_ref();
        let retrieved = self.fetch(self.indices([file])?, Some(folder_of(path))).await?;
        retrieved.save(0, path).await?;
        Ok(retrieved.report().clone())
    }

    /// Fetches several files in one pass, and checks their hashes. Replicas learn how many.
    pub async fn get_many(
        &self,
        files: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Retrieved> {
        self.fetch(self.indices(files)?, None).await
    }

    async fn fetch(&self, files: Vec<usize>, spool_folder: Option<&Path>) -> Result<Retrieved> {
        let functions = Functions::Points(files.clone().into());
        let fetched = Fetched { manifest: self.manifest.clone(), files: files.into() };
        let retrieved = retrieve(&self.version, functions, fetched.clone(), spool_folder).await?;
        Ok(retrieved.trimmed_to(fetched))
    }

    /// The sum of files times coefficients, in `gf256` or the dataset's own field. It is as long as
    /// the longest file. No hash covers it, so it is checked only if [`Trust::liars`](crate::Trust::liars)
    /// is set.
    pub async fn combine(
        &self,
        terms: impl IntoIterator<Item = (impl AsRef<str>, u128)>,
    ) -> Result<Vec<u8>> {
        let function = self.function(self.manifest.kind().field(), terms)?;
        self.compute(vec![function]).await?.bytes(0).await
    }

    /// The function with these coefficients in `field`, and 0 for every other file.
    pub fn function(
        &self,
        field: Field,
        terms: impl IntoIterator<Item = (impl AsRef<str>, u128)>,
    ) -> Result<Vector> {
        self.check_field(field)?;
        let (names, coefficients): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
        let coefficients = Zeroizing::new(coefficients);
        let mut function = Vector::zero(field, self.manifest.file_count());
        for (file, &coefficient) in self.indices(names)?.into_iter().zip(coefficients.iter()) {
            function.set(file, coefficient)?;
        }
        Ok(function)
    }

    /// Computes several functions of one field in one pass. Replicas learn how many.
    pub async fn compute(&self, mut functions: Vec<Vector>) -> Result<Retrieved> {
        for function in &mut functions {
            self.check_field(function.field())?;
            if function.field() == Field::GF2 && self.version.uses_threshold() {
                let elements = Zeroizing::new(function.elements().collect::<Vec<_>>());
                *function = Vector::from_elements(Field::GF256, &elements)?;
            }
        }
        retrieve(&self.version, Functions::Dense(functions), Unchecked, None).await
    }

    /// The field that [`get`](Self::get) asks in, or for a table the one that sums do.
    pub fn get_field(&self) -> Field {
        self.version.smallest_field()
    }

    /// What decides the cost of one function in `field`, with all of the client's replicas.
    pub fn workload(&self, field: Field) -> Result<Workload> {
        self.check_field(field)?;
        Ok(self.version.workload(field))
    }

    fn check_field(&self, field: Field) -> Result<()> {
        let kind = self.manifest.kind();
        if kind.is_queried_in(field) {
            return Ok(());
        }
        self.check_folder()?;
        if let Kind::Symbols(own) = kind {
            return Err(Error::usage(format!("this dataset is in {own}; use that field")));
        }
        Ok(kind.check_field(field)?)
    }

    fn check_folder(&self) -> Result<()> {
        if self.manifest.kind().is_folder() {
            return Ok(());
        }
        let fact = format!("{:?} is a {}, which has no files", self.name(), self.manifest.kind());
        Err(Error::advised(fact, Remedy::Sum))
    }

    fn indices(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Vec<usize>> {
        self.check_folder()?;
        names::find_all(&self.manifest, names)
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("name", &self.name())
            .field("manifest", &self.manifest)
            .finish()
    }
}
