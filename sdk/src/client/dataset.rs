//! One version of a dataset, ready to be read from.

use std::{collections::HashSet, fmt, path::Path, sync::Arc};

use blindsum_core::{Digest, Field, Kind, Manifest, Vector};

use super::{Client, Event, Report, Retrieved, Warning, agree::Agreement, retrieved::folder_of};
use crate::{
    Error, Result, Scheme, Trust,
    scheme::{Setting, Workload},
};

/// One version of a dataset, with the replicas that hold it. It is cheap to clone, and a later
/// publish does not change it: call [`refresh`](Self::refresh) to move on.
#[derive(Clone)]
pub struct Dataset {
    pub(super) client: Client,
    pub(super) name: Arc<str>,
    pub(super) manifest: Arc<Manifest>,
    pub(super) agreement: Arc<Agreement>,
}

impl Client {
    /// Opens the newest version of a dataset that enough replicas hold.
    pub async fn dataset(&self, name: &str) -> Result<Dataset> {
        self.open(name, None).await
    }

    /// Opens exactly this version. An id learnt from the publisher rules out a rollback.
    pub async fn dataset_at(&self, name: &str, version: Digest) -> Result<Dataset> {
        self.open(name, Some(version)).await
    }

    async fn open(&self, name: &str, pinned: Option<Digest>) -> Result<Dataset> {
        let agreement = self.agree(name, pinned).await?;
        agreement.warnings.iter().for_each(|warning| self.emit(Event::Warning(warning.clone())));
        let holders = agreement.holders.iter().map(|claim| &self.links()[claim.replica]).collect();
        let manifest = self.0.manifests.get(name, agreement.version, holders).await;
        let manifest = manifest.map_err(|failures| Error::Unavailable { needed: 1, failures })?;
        Ok(Dataset {
            client: self.clone(),
            name: name.into(),
            manifest,
            agreement: agreement.into(),
        })
    }
}

impl Dataset {
    /// The dataset's name.
    pub fn name(&self) -> &str {
        &self.name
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
        &self.agreement.warnings
    }

    /// Opens the dataset again, at what is now its newest version.
    pub async fn refresh(&self) -> Result<Self> {
        self.client.dataset(&self.name).await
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
        if self.manifest.kind() == Kind::Table {
            return Err(self.is_a_table());
        }
        let unit = |&file: &usize| {
            let mut function = Vector::zero(self.get_field(), self.manifest.file_count());
            function.set(file, 1).map(|()| function)
        };
        let functions = files.iter().map(unit).collect::<Result<_, _>>()?;
        self.retrieve(functions, spool_folder).await?.verify(self.manifest.clone(), files).await
    }

    /// The sum of files times coefficients, in `gf256` or the dataset's own field. It is as long as
    /// the longest file. No hash covers it, so it is checked only if [`Trust::liars`] is set.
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
        if field == Field::P127 {
            return Err(self.is_a_table());
        }
        let (names, coefficients): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
        let coefficients = zeroize::Zeroizing::new(coefficients);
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
            if function.field() == Field::GF2 && self.uses_threshold() {
                let elements = zeroize::Zeroizing::new(function.elements().collect::<Vec<_>>());
                *function = Vector::from_elements(Field::GF256, &elements)?;
            }
        }
        self.retrieve(functions, None).await
    }

    /// The field that [`get`](Self::get) asks in, or for a table the one that sums do.
    pub fn get_field(&self) -> Field {
        match self.manifest.kind() {
            Kind::Bytes if !self.uses_threshold() => Field::GF2,
            kind => kind.field(),
        }
    }

    /// What decides the cost of one function in `field`, with all of the client's replicas.
    pub fn workload(&self, field: Field) -> Result<Workload> {
        self.check_field(field)?;
        let setting = Setting::new(field, self.manifest.file_count(), self.client.links().len());
        Ok(Workload::of(&self.manifest, setting.with_trust(self.client.trust())))
    }

    fn uses_threshold(&self) -> bool {
        let options = &self.client.0.options;
        options.scheme == Some(Scheme::Threshold) || options.trust != Trust::default()
    }

    fn check_field(&self, field: Field) -> Result<()> {
        match self.manifest.kind() {
            kind if Kind::of(field) == kind => Ok(()),
            Kind::Table => Err(self.is_a_table()),
            Kind::Symbols(own) => {
                Err(Error::usage(format!("this dataset is in {own}; use that field")))
            }
            kind => Ok(kind.check_field(field)?),
        }
    }

    fn is_a_table(&self) -> Error {
        Error::usage(format!("{:?} is a table, which has no files; use `sum`", self.name))
    }

    fn indices(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Vec<usize>> {
        let mut seen = HashSet::new();
        let index = |name: &str| match self.manifest.find(name) {
            _ if self.manifest.kind() == Kind::Table => Err(self.is_a_table()),
            Some(index) => Ok(index),
            None => Err(Error::UnknownFile { name: name.into(), suggestion: self.closest(name) }),
        };
        let checked = names.into_iter().map(|name| match index(name.as_ref())? {
            index if seen.insert(index) => Ok(index),
            _ => Err(Error::usage(format!("{:?} is named twice; name it once", name.as_ref()))),
        });
        checked.collect()
    }

    /// A file of that name in some folder, or else one whose name is a slip or two away.
    fn closest(&self, wanted: &str) -> Option<String> {
        let names = self.manifest.files().map(|file| file.name);
        let last_part = wanted.rsplit('/').next();
        let elsewhere = names.clone().find(|name| name.rsplit('/').next() == last_part);
        let slips = (wanted.len() / 3).min(2);
        let similar = names.filter(|name| name.len().abs_diff(wanted.len()) <= slips);
        let near = similar.map(|name| (strsim::osa_distance(name, wanted), name));
        elsewhere.or_else(|| Some(near.min().filter(|near| near.0 <= slips)?.1)).map(String::from)
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("name", &self.name)
            .field("manifest", &self.manifest)
            .finish()
    }
}
