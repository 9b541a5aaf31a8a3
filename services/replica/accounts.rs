//! Debits the quotas of busy tokens ahead, since a commit costs more than all the rest of unsealing a key.
//!
//! When a request must be debited, the node also debits an **advance**: as many elements as the token has
//! had here since its account was last settled, up to a hundredth of its quota. Later requests are paid
//! from that, in memory. After two seconds the account is settled, and what is left is given back.
//!
//! So every element is in the database before it is evaluated, and no crash or race can pass a quota.
//! A node that is killed, or whose database fails, loses only its advances.

use std::{collections::HashMap, sync::Arc, time::Duration};

use tokio::sync::Mutex;

use super::{
    store::{Result, Store},
    task::Failed,
};

const SETTLED_AFTER: Duration = Duration::from_secs(2);

/// An advance is at most one of this many parts of a quota.
const PARTS_OF_A_QUOTA: u64 = 100;

/// An account for each token that has unsealed here under a limit.
pub struct Accounts {
    store: Store,
    by_token: Mutex<HashMap<String, Arc<Mutex<Account>>>>,
}

struct Account {
    store: Store,
    token: String,
    /// The period, by this node's clock, in which the advance can be spent.
    period: u64,
    /// The period that the database charged, which is later if another node's clock is ahead.
    charged_period: u64,
    advance: u64,
    /// The elements that have been paid for since the account was last settled. While there are any, one
    /// task is waiting to settle it.
    spent: u64,
}

impl Accounts {
    pub fn new(store: Store) -> Self {
        Self { store, by_token: Mutex::default() }
    }

    /// Pays for `count` elements in the `period` that starts at this second, unless they would pass the
    /// `quota` of the token with this id.
    pub async fn pay(&self, token: &str, quota: u64, period: u64, count: u64) -> Result<bool> {
        let shared = self.account_of(token).await;
        let mut account = shared.clone().lock_owned().await;
        if account.period == period && account.advance >= count {
            account.advance -= count;
            account.spent += count;
            return Ok(true);
        }
        // In a task of its own, the advance is noted even if the reader hangs up during the commit.
        let debiting = tokio::spawn(async move {
            if account.period != period {
                account.give_back().await;
                account.period = period;
            }
            let was_settled = account.spent == 0;
            let is_paid = account.debit(count, quota / PARTS_OF_A_QUOTA).await?;
            if is_paid && was_settled {
                tokio::spawn(settle_later(shared));
            }
            Ok(is_paid)
        });
        debiting.await.map_err(Failed::from)?
    }

    /// Gives back every advance, as a node does before it stops.
    pub async fn settle(&self) {
        for account in self.by_token.lock().await.values() {
            account.lock().await.settle().await;
        }
    }

    async fn account_of(&self, token: &str) -> Arc<Mutex<Account>> {
        let new = || Account {
            store: self.store.clone(),
            token: token.into(),
            period: 0,
            charged_period: 0,
            advance: 0,
            spent: 0,
        };
        let mut by_token = self.by_token.lock().await;
        by_token.entry(token.into()).or_insert_with(|| Arc::new(new().into())).clone()
    }
}

async fn settle_later(account: Arc<Mutex<Account>>) {
    tokio::time::sleep(SETTLED_AFTER).await;
    account.lock().await.settle().await;
}

impl Account {
    /// Debits the part of `count` that the advance does not cover, with a new advance if that fits too.
    async fn debit(&mut self, count: u64, largest_advance: u64) -> Result<bool> {
        let due = count - self.advance;
        let mut advance = self.spent.min(largest_advance);
        let mut charged = self.store.debit(&self.token, self.period, due + advance).await?;
        if charged.is_none() && advance > 0 {
            advance = 0;
            charged = self.store.debit(&self.token, self.period, due).await?;
        }
        let Some(charged_period) = charged else { return Ok(false) };
        self.charged_period = charged_period;
        self.advance = advance;
        self.spent += count;
        Ok(true)
    }

    async fn settle(&mut self) {
        self.spent = 0;
        self.give_back().await;
    }

    /// A refund that fails is not repeated, since it may have been committed all the same.
    async fn give_back(&mut self) {
        let unspent = std::mem::take(&mut self.advance);
        if unspent > 0
            && let Err(error) = self.store.refund(&self.token, self.charged_period, unspent).await
        {
            tracing::warn!("cannot give back a part of the quota of token {}: {error}", self.token);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replica::store::{Grant, Location, Missing, Role};

    #[tokio::test]
    async fn an_advance_pays_for_nothing_in_the_next_period() {
        const NEXT_CENTURY: u64 = 4_102_444_800;
        let folder = tempfile::tempdir().unwrap();
        let location = Location::Sqlite(folder.path().join("db"));
        let store = Store::open(&location, Missing::Create).await.unwrap();
        let grant = Grant { quota: Some("1000/minute".parse().unwrap()), ..Role::Read.into() };
        store.create_token("customer", &grant).await.unwrap();
        let token = async || store.tokens().await.unwrap().remove(0);
        let id = token().await.id;

        let accounts = Accounts::new(store.clone());
        for (period, count) in [(NEXT_CENTURY, 5), (NEXT_CENTURY, 5), (NEXT_CENTURY + 60, 1)] {
            assert!(accounts.pay(&id, 1000, period, count).await.unwrap());
        }
        accounts.settle().await;
        assert_eq!(token().await.quota_used, 1);
    }
}
