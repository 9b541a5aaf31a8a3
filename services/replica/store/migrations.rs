//! The migrations of each engine, built into the binary.
//!
//! They are listed by hand because `sqlx::migrate!` would compile both drivers, SQLite and TLS a
//! second time, for the macro's own use.

use std::sync::LazyLock;

use sqlx::{
    SqlSafeStr,
    migrate::{Migration, MigrationType, Migrator},
};

pub(super) static SQLITE: LazyLock<Migrator> = LazyLock::new(|| {
    migrator(&[
        ("init", include_str!("../../../migrations/sqlite/0001_init.sql")),
        ("trust", include_str!("../../../migrations/sqlite/0002_trust.sql")),
        ("scopes", include_str!("../../../migrations/sqlite/0003_scopes.sql")),
        ("quotas", include_str!("../../../migrations/sqlite/0004_quotas.sql")),
        ("revoked", include_str!("../../../migrations/sqlite/0005_revoked.sql")),
    ])
});

pub(super) static POSTGRES: LazyLock<Migrator> = LazyLock::new(|| {
    migrator(&[
        ("init", include_str!("../../../migrations/postgres/0001_init.sql")),
        ("trust", include_str!("../../../migrations/postgres/0002_trust.sql")),
        ("scopes", include_str!("../../../migrations/postgres/0003_scopes.sql")),
        ("quotas", include_str!("../../../migrations/postgres/0004_quotas.sql")),
        ("revoked", include_str!("../../../migrations/postgres/0005_revoked.sql")),
    ])
});

/// Numbers the `scripts`, each a name and its SQL, from 1. Each runs in a transaction.
fn migrator(scripts: &[(&'static str, &'static str)]) -> Migrator {
    let mut migrations = Vec::new();
    for (version, &(name, sql)) in (1..).zip(scripts) {
        let sql = sql.into_sql_str();
        migrations.push(Migration::new(version, name.into(), MigrationType::Simple, sql, false));
    }
    Migrator::with_migrations(migrations)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn listing(migrator: &Migrator) -> Vec<(i64, &str, &[u8], bool)> {
        migrator
            .iter()
            .map(|one| (one.version, &*one.description, &*one.checksum, one.no_tx))
            .collect()
    }

    #[tokio::test]
    async fn the_lists_are_what_sqlx_reads_from_the_folders() {
        for (engine, listed) in [("sqlite", &SQLITE), ("postgres", &POSTGRES)] {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations").join(engine);
            let read = Migrator::new(folder).await.unwrap();
            assert_eq!(listing(listed), listing(&read), "{engine}");
        }
    }
}
