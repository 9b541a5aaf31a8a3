//! One version of a dataset, ready to be read from.

use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
    time::Duration,
};

use blindsum_core::{Digest, Field, Kind, Manifest, Vector, internal::Description};
use zeroize::Zeroizing;

use super::{
    Following, Opened, names::Names, outage::outage_first, retrieved::Retrieved, wait::Wait,
};
use crate::{
    Client, Error, Report, Result, Warning,
    client::blocking,
    disk::folder_of,
    internal::remedy::Remedy,
    reader::{
        Admitted, Demand, Functions, Version,
        check::{Fetched, Unchecked},
    },
    scheme::Workload,
};

/// Several times what it takes to find one name among millions.
const TIME_FOR_A_NAME: Duration = Duration::from_micros(30);

/// `combine` shows no number of terms, so it waits as if this many files had one, or all of fewer.
const TERMS_WAITED_FOR: usize = 1024;

/// One version of a dataset, with the replicas that hold it. It is cheap to clone, and a later
/// publish does not change it: call [`refresh`](Self::refresh) or [`follow`](Self::follow) to move on.
///
/// A name that the version lacks costs a whole retrieval before its error comes, or the replicas
/// would learn of it from the silence.
#[derive(Clone)]
pub struct Dataset {
    pub(super) client: Client,
    pub(super) version: Version,
    pub(super) manifest: Arc<Manifest>,
    names: Arc<OnceLock<Names>>,
    /// The size of the longest file that may be fetched.
    up_to: Option<u64>,
}

impl Dataset {
    pub(super) fn new(client: Client, version: Version, manifest: Arc<Manifest>) -> Self {
        Self { client, version, manifest, names: Arc::default(), up_to: None }
    }

    /// Fetches only files of at most `bytes`, and pays only for the longest of those.
    ///
    /// Replicas learn that the file is one of them. Choose the size before you choose the file.
    #[must_use]
    pub fn up_to(self, bytes: u64) -> Self {
        Self { up_to: Some(bytes), ..self }
    }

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
        &self.version.warnings
    }

    /// Opens the dataset again, at what is now its newest version.
    pub async fn refresh(&self) -> Result<Self> {
        Ok(Self { up_to: self.up_to, ..self.client.dataset(self.name()).await? })
    }

    /// Keeps up with the publisher from now on, with the same settings.
    pub fn follow(self) -> Following<Self> {
        let description = Description::Manifest(self.manifest.clone());
        Following::new(self.client.clone(), self.clone(), self.version, description, Self::moved_to)
    }

    /// This handle at another version. The index of names is kept if it still fits.
    pub(super) fn moved_to(&self, version: Version, description: Description) -> Result<Self> {
        if version.id == self.version.id {
            return Ok(Self { version, ..self.clone() });
        }
        let new = Self::try_from(Opened::new(self.client.clone(), version, description))?;
        Ok(Self { up_to: self.up_to, ..new })
    }

    /// Fetches a file into memory, and checks its hash.
    pub async fn get(&self, file: &str) -> Result<Vec<u8>> {
        self.get_many([file]).await?.bytes(0).await
    }

    /// Fetches a file of any size to `path`, which appears only once it is whole and checked.
    pub async fn get_to(&self, file: &str, path: impl AsRef<Path>) -> Result<Report> {
        let path = path.as_ref();
        let retrieved = self.fetch(owned([file]), Some(folder_of(path))).await?;
        retrieved.save(0, path).await?;
        Ok(retrieved.report().clone())
    }

    /// Fetches several files in one pass, and checks their hashes. Replicas learn how many.
    pub async fn get_many(
        &self,
        files: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Retrieved> {
        self.fetch(owned(files), None).await
    }

    async fn fetch(&self, names: Wanted, spool_folder: Option<&Path>) -> Result<Retrieved> {
        self.check_folder()?;
        self.index_names().await;
        let demand = Demand::Functions(names.len(), self.get_field());
        let version = self.client.admit(&self.version_to_fetch_from(), demand)?;

        let wait = Wait::start(TIME_FOR_A_NAME, names.len());
        let found = self.names().find_all(&names).and_then(|files| self.check_sizes(files));
        let files = found.as_ref().map_or_else(|_| vec![0; names.len()].into(), Clone::clone);
        wait.end(&self.client, found.as_ref().err()).await;

        let fetched = Fetched { manifest: self.manifest.clone(), files: files[..].into() };
        let functions = Functions::Points(files);
        let outcome =
            self.client.retrieve(&version, functions, fetched.clone(), spool_folder).await;
        let outcome = outage_first(outcome)?;
        found.map_err(|mistake| self.names().suggest(mistake))?;
        Ok(outcome?.trimmed_to(fetched))
    }

    /// The version, as far as the longest file that may be fetched.
    fn version_to_fetch_from(&self) -> Version {
        let longest_within = |limit: u64| {
            let sizes = self.manifest.files().map(|file| file.size);
            sizes.filter(|&size| size <= limit).max().unwrap_or(0)
        };
        Version { span: self.up_to.map(|limit| 0..longest_within(limit)), ..self.version.clone() }
    }

    fn check_sizes(&self, files: Zeroizing<Vec<usize>>) -> Result<Zeroizing<Vec<usize>>> {
        let limit = self.up_to.unwrap_or(u64::MAX);
        let mut wanted = files.iter().map(|&file| self.manifest.file(file));
        let Some(file) = wanted.find(|file| file.size > limit) else { return Ok(files) };
        let fact = format!("{:?} has {} bytes, which is over {limit}", file.name, file.size);
        Err(Error::advised(fact, Remedy::RaiseUpTo))
    }

    /// The sum of files times coefficients, in `gf256` or the dataset's own field. It is as long as
    /// the longest file. No hash covers it, so it is checked only if [`Trust::liars`](crate::Trust::liars)
    /// is set.
    pub async fn combine(
        &self,
        terms: impl IntoIterator<Item = (impl AsRef<str>, u128)>,
    ) -> Result<Vec<u8>> {
        self.combine_in(self.manifest.kind().field(), terms).await?.bytes(0).await
    }

    /// The sum of files times coefficients in `field`, with a result that may be of any size.
    pub async fn combine_in(
        &self,
        field: Field,
        terms: impl IntoIterator<Item = (impl AsRef<str>, u128)>,
    ) -> Result<Retrieved> {
        self.check_field(field)?;
        self.check_folder()?;
        self.index_names().await;
        let demand = Demand::Functions(1, self.version.field_for(field));
        let version = self.client.admit(&self.version, demand)?;

        let wait = Wait::start(TIME_FOR_A_NAME, self.manifest.file_count().min(TERMS_WAITED_FOR));
        // Within the wait, since the time that it takes would show how many terms there are.
        let (names, coefficients) = owned_terms(terms);
        let function = self.vector(field, &names, &coefficients).and_then(unless_zero);
        let sent = match &function {
            Ok(function) => function.clone(),
            Err(_) => self.version.cover(field),
        };
        wait.end(&self.client, function.as_ref().err()).await;

        let outcome = outage_first(self.compute_over(&version, vec![sent]).await)?;
        function.map_err(|mistake| self.names().suggest(mistake))?;
        outcome
    }

    /// The function with these coefficients in `field`, and 0 for every other file.
    ///
    /// This only builds a vector, so it cannot cover for a mistake: if it fails and no query follows,
    /// the replicas can tell. [`combine_in`](Self::combine_in) does cover for one.
    pub fn function(
        &self,
        field: Field,
        terms: impl IntoIterator<Item = (impl AsRef<str>, u128)>,
    ) -> Result<Vector> {
        self.check_field(field)?;
        self.check_folder()?;
        let (names, coefficients) = owned_terms(terms);
        self.vector(field, &names, &coefficients).map_err(|mistake| self.names().suggest(mistake))
    }

    fn vector(&self, field: Field, names: &[String], coefficients: &[u128]) -> Result<Vector> {
        let mut function = Vector::zero(field, self.manifest.file_count());
        for (&file, &coefficient) in self.names().find_all(names)?.iter().zip(coefficients) {
            function.set(file, coefficient)?;
        }
        Ok(function)
    }

    /// Computes several functions of one field in one pass. Replicas learn how many.
    pub async fn compute(&self, functions: Vec<Vector>) -> Result<Retrieved> {
        functions.iter().try_for_each(|function| self.check_field(function.field()))?;
        let field = functions.first().map_or(self.get_field(), Vector::field);
        let demand = Demand::Functions(functions.len(), self.version.field_for(field));
        self.compute_over(&self.client.admit(&self.version, demand)?, functions).await
    }

    async fn compute_over(
        &self,
        version: &Admitted,
        mut functions: Vec<Vector>,
    ) -> Result<Retrieved> {
        for function in &mut functions {
            let field = version.field_for(function.field());
            if field != function.field() {
                let elements = Zeroizing::new(function.elements().collect::<Vec<_>>());
                *function = Vector::from_elements(field, &elements)?;
            }
        }
        self.client.retrieve(version, Functions::Dense(functions), Unchecked, None).await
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

    fn names(&self) -> &Names {
        self.names.get_or_init(|| Names::new(self.manifest.clone()))
    }

    /// Builds the index of names away from the runtime, unless it is there.
    async fn index_names(&self) {
        if self.names.get().is_none() {
            let dataset = self.clone();
            blocking(move || _ = dataset.names()).await;
        }
    }
}

/// The names that a caller gave.
type Wanted = Zeroizing<Vec<String>>;

fn owned(names: impl IntoIterator<Item = impl AsRef<str>>) -> Wanted {
    Zeroizing::new(names.into_iter().map(|name| name.as_ref().into()).collect())
}

fn owned_terms(
    terms: impl IntoIterator<Item = (impl AsRef<str>, u128)>,
) -> (Wanted, Zeroizing<Vec<u128>>) {
    let (names, coefficients): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
    (owned(names), coefficients.into())
}

/// Refused without a cover, zeros would show by the silence that their names are listed.
fn unless_zero(function: Vector) -> Result<Vector> {
    if function.is_zero() { Err(Error::ZeroFunction) } else { Ok(function) }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("name", &self.name())
            .field("manifest", &self.manifest)
            .finish()
    }
}
