//! Says whether a retrieval could start, for a program that runs for long.

use crate::{Client, Error, Result, reader::Replies};

impl Client {
    /// Refuses replicas that are too few for any retrieval. It contacts none.
    #[doc(hidden)]
    pub fn check_replica_count(&self) -> Result<()> {
        self.trust().check(self.links().len())
    }

    /// Fails unless enough replicas for a retrieval reply. It names no dataset.
    #[doc(hidden)]
    pub async fn reach(&self) -> Result<()> {
        let needed = self.trust().quorum();
        let is_enough = |replies: &Replies<_>| {
            replies.iter().filter(|(_, reply)| reply.is_ok()).count() >= needed
        };
        let mut infos = Vec::new();
        let mut failures = Vec::new();
        for (replica, reply) in self.ask_all(|_, link| link.info(), is_enough).await {
            match reply {
                Ok(info) => infos.push((replica, info)),
                Err(failure) => failures.push(failure),
            }
        }
        self.policy().check_distinct(infos.iter().map(|(replica, info)| (*replica, info)))?;
        if infos.len() < needed {
            return Err(Error::Unavailable { needed, failures });
        }
        Ok(())
    }
}
