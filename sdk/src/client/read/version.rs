//! One version of any kind, with the replicas that hold it: all that a retrieval needs to know.

use std::sync::Arc;

use blindsum_core::{Description, Digest, Dimensions, Field, Vector, protocol::Ability};

use crate::{
    Client, Error, Event, Result, Scheme, Statement, Trust, Warning,
    client::versions::Agreement,
    scheme::{Setting, Workload},
};

/// It is cheap to clone.
#[derive(Clone)]
pub struct OpenVersion {
    pub client: Client,
    /// The name of the dataset.
    pub name: Arc<str>,
    pub dimensions: Arc<Dimensions>,
    pub agreement: Arc<Agreement>,
    /// The bodies that opening it took.
    pub setup_bytes: u64,
    /// If present, retrievals stop after so many bytes of each file.
    pub longest: Option<u64>,
}

impl OpenVersion {
    /// Opens `pinned`, or else the version that the publisher signed last, or with no key for a
    /// publisher, the newest that enough replicas hold.
    pub async fn open(
        client: &Client,
        name: &str,
        pinned: Option<Digest>,
    ) -> Result<(Self, Description)> {
        // A statement is asked for first. Its version was committed before it was made, so every
        // list of versions that is read afterwards has it.
        let goes_by_key = pinned.is_none() && !client.options().publishers.is_empty();
        let signed = if goes_by_key { Some(client.latest_statement(name).await?) } else { None };
        let (statement, shown) = signed.unzip();
        let wanted = pinned.or(statement.as_ref().map(Statement::version));
        let mut agreement = client.agree(name, wanted).await?;
        if let Some(shown) = shown {
            agreement.received_bytes += shown.received_bytes;
            // A replica that is left out has its warning already.
            let unheard = agreement.holders.iter().filter_map(|claim| shown.failure(claim.replica));
            agreement.warnings.extend(unheard.cloned().map(Warning::Unheard));
        }
        for warning in &agreement.warnings {
            client.emit(Event::Warning(warning.clone()));
        }
        let links = client.links();
        let holders = agreement.holders.iter().map(|claim| &links[claim.replica]).collect();
        let fetched = client.0.descriptions.get(name, agreement.version, holders).await;
        let (description, downloaded) =
            fetched.map_err(|failures| Error::Unavailable { needed: 1, failures })?;
        if let Some(statement) = statement {
            client.0.seen.remember(statement).await?;
        }
        let version = Self {
            client: client.clone(),
            name: name.into(),
            dimensions: description.dimensions().clone().into(),
            setup_bytes: agreement.received_bytes + downloaded,
            agreement: agreement.into(),
            longest: None,
        };
        Ok((version, description))
    }

    pub fn id(&self) -> Digest {
        self.agreement.version
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.agreement.warnings
    }

    /// Whether the client's settings call for the threshold scheme, which has no use for `gf2`.
    pub fn uses_threshold(&self) -> bool {
        let options = self.client.options();
        options.scheme == Some(Scheme::Threshold) || options.trust != Trust::default()
    }

    /// The smallest field in which one file can be asked for.
    pub fn smallest_field(&self) -> Field {
        let kind = self.dimensions.kind();
        let can_use_bits = kind.is_queried_in(Field::GF2) && !self.uses_threshold();
        if can_use_bits { Field::GF2 } else { kind.field() }
    }

    /// What decides the cost of one function in `field`, with all of the client's replicas.
    pub fn workload(&self, field: Field) -> Workload {
        let setting = Setting::new(field, self.dimensions.file_count(), self.client.links().len());
        let mut workload =
            Workload::over(&self.dimensions, setting.with_trust(self.client.trust()));
        if let Some(longest) = self.longest {
            workload = workload.up_to(&self.dimensions, longest);
        }
        match self.shard_bytes() {
            Some(bytes) => workload.sharded(&self.dimensions, bytes),
            None => workload,
        }
    }

    /// A function to send in place of one that does not fit. Replicas cannot tell them apart.
    pub fn cover(&self, field: Field) -> Vector {
        let mut function = Vector::zero(field, self.dimensions.file_count());
        function.set(0, 1).expect("every field has 1");
        function
    }

    /// Whether every replica that holds the version lists `ability`.
    pub fn all_can(&self, ability: Ability) -> bool {
        self.agreement.holders.iter().all(|claim| claim.info.can(ability))
    }

    /// The smallest shards that any replica asks for, if all of them and the scheme can do shards.
    fn shard_bytes(&self) -> Option<u64> {
        let scheme_can = self.client.options().scheme.is_none_or(Scheme::hides_zero);
        let asked = self.agreement.holders.iter().filter_map(|claim| claim.info.shard_bytes);
        asked.min().filter(|_| scheme_can && self.all_can(Ability::Shards))
    }
}
