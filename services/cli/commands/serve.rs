//! `blindsum serve`.

use std::{env, net::SocketAddr, num::NonZero, path::PathBuf, pin::pin, time::Duration};

use anyhow::Result;
use blindsum_core::{Digest, Kernel};
use bytesize::ByteSize;
use clap::builder::BoolishValueParser;
use humantime::parse_duration;
use tokio::{net::TcpListener, time::timeout};
use tracing::Level;

use crate::{
    cli::{
        flags::{Database, numbers, read_seal_key},
        node::{GRACE, app, bind, resolve, start_logging, stop_signal},
        terminal::{note, say},
        usage::usage,
    },
    replica::{
        Replica, Settings,
        api::cors::Origin,
        server,
        store::{Missing, Store},
        task,
        tls::Tls,
    },
};

/// How long the request log and the refunds of quotas get to reach the database at shutdown.
const LAST_FLUSH: Duration = Duration::from_secs(10);

/// Run a replica
///
/// The admin token comes from BLINDSUM_ADMIN_TOKEN. Without it, the first start makes one and
/// prints it once.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum serve --db replica.db
  blindsum serve --listen 0.0.0.0:7401 --tls-cert cert.pem --tls-key key.pem --cache 16GiB")]
pub struct Args {
    /// The address or host name, and the port, to listen on; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", env = "BLINDSUM_LISTEN", default_value = "127.0.0.1:7401")]
    #[arg(value_parser = resolve)]
    listen: SocketAddr,
    #[command(flatten)]
    database: Database,
    /// The memory for data that is ready to scan; the rest streams from the database
    #[arg(long, value_name = "BYTES", env = "BLINDSUM_CACHE", default_value = "1GiB")]
    #[arg(value_parser = numbers::size)]
    cache: ByteSize,
    /// Whether to fill the cache ahead of readers, after a start and after a commit [default: on
    /// with SQLite, off with PostgreSQL]
    #[arg(long, value_name = "on|off", env = "BLINDSUM_PRELOAD", hide_possible_values = true)]
    #[arg(value_parser = BoolishValueParser::new())]
    preload: Option<bool>,
    /// Ask readers to cut records and short files into shards of about this size, which a balancer
    /// can spread over nodes [default: no shards]
    #[arg(long, value_name = "SIZE", env = "BLINDSUM_SHARD_SIZE")]
    #[arg(value_parser = numbers::size)]
    shard_size: Option<ByteSize>,
    /// The certificate chain for HTTPS, in PEM
    #[arg(long, value_name = "FILE", env = "BLINDSUM_TLS_CERT", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", env = "BLINDSUM_TLS_KEY", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Refuse readers who have no token
    #[arg(long, env = "BLINDSUM_REQUIRE_READ_TOKEN", value_parser = BoolishValueParser::new())]
    require_read_token: bool,
    /// Unseal readers' keys with the seal key in this file, which stays in memory. Repeat it while a key
    /// is being replaced
    #[arg(
        long,
        value_name = "FILE",
        env = "BLINDSUM_SEAL_KEY",
        value_delimiter = ',',
        hide_env_values = true
    )]
    seal_key: Vec<PathBuf>,
    /// Let web pages from this origin read, such as https://app.example, or '*' for any page.
    /// Repeat it, or separate origins by commas
    #[arg(long, value_name = "ORIGIN", env = "BLINDSUM_ALLOW_ORIGIN", value_delimiter = ',')]
    allow_origin: Vec<Origin>,
    /// Every hour, prune versions and uploads that are older than this [default: keep all]
    #[arg(long, value_name = "DURATION", env = "BLINDSUM_RETENTION", value_parser = parse_duration)]
    retention: Option<Duration>,
    /// How long the request log keeps a request
    #[arg(long, value_name = "DURATION", env = "BLINDSUM_LOG_RETENTION", default_value = "30d")]
    #[arg(value_parser = parse_duration)]
    log_retention: Duration,
    /// error, warn, info, debug or trace. No level shows a query or a reader's address
    #[arg(long, value_name = "LEVEL", env = "BLINDSUM_LOG", default_value = "info")]
    log: Level,
    /// The scan instructions: auto, avx512, avx2, neon or portable
    #[arg(long, env = "BLINDSUM_KERNEL", default_value = "auto")]
    kernel: Kernel,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitFlags {
    /// Scans at once, which is also the number of scan threads [default: one for each core]
    #[arg(long, value_name = "N", env = "BLINDSUM_MAX_SCANS")]
    #[arg(value_parser = numbers::count::<NonZero<u16>>)]
    max_scans: Option<NonZero<u16>>,
    /// Queries that wait or run at once [default: 1024]
    #[arg(long, value_name = "N", env = "BLINDSUM_MAX_QUERIES")]
    #[arg(value_parser = numbers::count::<NonZero<u32>>)]
    max_queries: Option<NonZero<u32>>,
    /// Open connections [default: 2048]
    #[arg(long, value_name = "N", env = "BLINDSUM_MAX_CONNECTIONS")]
    #[arg(value_parser = numbers::count::<NonZero<u32>>)]
    max_connections: Option<NonZero<u32>>,
    /// The bytes that one query may scan [default: 64GiB]
    #[arg(long, value_name = "BYTES", env = "BLINDSUM_MAX_WORK")]
    #[arg(value_parser = numbers::size)]
    max_work: Option<ByteSize>,
    /// The memory for all bodies in flight. One body or answer may take an eighth, up to 64MiB
    #[arg(long, value_name = "BYTES", env = "BLINDSUM_BUFFERS", default_value = "512MiB")]
    #[arg(value_parser = numbers::size)]
    buffers: ByteSize,
    /// How long a connection may stay silent
    #[arg(long, value_name = "DURATION", env = "BLINDSUM_IDLE_TIMEOUT", default_value = "20s")]
    #[arg(value_parser = parse_duration)]
    idle_timeout: Duration,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        start_logging(self.log);
        let settings = self.settings()?;
        // Past the limit on open files, the database could not open a connection.
        let _ = rlimit::increase_nofile_limit(settings.limits.connections + 1024);
        let mut stop = pin!(stop_signal()?);
        let listener = bind(self.listen).await?;

        let location = self.database.location()?;
        let store = tokio::select! {
            opened = Store::open(&location, Missing::Create) => opened?,
            () = &mut stop => return Ok(()),
        };
        let outcome = self.serve(&store, settings, listener, stop).await;
        store.close().await;
        outcome
    }

    async fn serve(
        &self,
        store: &Store,
        settings: Settings,
        listener: TcpListener,
        stop: impl Future<Output = ()>,
    ) -> Result<()> {
        if settings.admin_token.is_none()
            && let Some(token) = store.ensure_admin_token().await?
        {
            say(format!("admin token (shown only this once): {}", *token))?;
        }
        let scheme = if settings.tls.is_some() { "https" } else { "http" };
        if scheme == "http" && !self.listen.ip().is_loopback() {
            note("warning: this is plain HTTP; give --tls-cert and --tls-key, or put TLS in front");
        }
        let replica = Replica::new(store.clone(), settings);
        let _pruning = self.retention.map(|age| task::start(prune_hourly(store.clone(), age)));
        note(format!("listening on {scheme}://{}", listener.local_addr()?));
        server::serve(listener, app(&replica), &replica.settings, stop).await;
        if timeout(LAST_FLUSH, replica.flush()).await.is_err() {
            tracing::warn!(
                "the database is not replying, so it lacks the last requests, and any refunds of quotas"
            );
        }
        Ok(())
    }

    fn settings(&self) -> Result<Settings> {
        let flags = &self.limits;
        if flags.buffers < ByteSize::mib(64) {
            return Err(usage("--buffers is too small for a batch of chunks; give 64MiB or more"));
        }
        if self.shard_size == Some(ByteSize(0)) {
            return Err(usage("--shard-size is 0; give a size such as 256MiB, or leave it out"));
        }
        let mut limits = Settings::default().limits;
        limits.scans = flags.max_scans.map_or(limits.scans, |n| n.get().into());
        limits.queries = flags.max_queries.map_or(limits.queries, |n| n.get().into());
        limits.connections = flags.max_connections.map_or(limits.connections, |n| n.get().into());
        limits.work_bytes = flags.max_work.map_or(limits.work_bytes, |bytes| bytes.as_u64());
        limits.body_bytes = limits.body_bytes.min(flags.buffers.as_u64() / 8);
        limits.answer_bytes = limits.answer_bytes.min(flags.buffers.as_u64() / 8);

        let admin_token =
            env::var("BLINDSUM_ADMIN_TOKEN").ok().filter(|token| !token.trim().is_empty());
        let seal_keys = self.seal_key.iter().map(|path| read_seal_key("--seal-key", path));
        let tls = self.tls_cert.as_ref().zip(self.tls_key.as_ref());
        Ok(Settings {
            cache_bytes: self.cache.as_u64(),
            preload: self.preload,
            shard_bytes: self.shard_size.map(|size| size.as_u64()),
            buffer_bytes: flags.buffers.as_u64(),
            kernel: sound_kernel(self.kernel, Kernel::passes_self_test),
            limits,
            admin_token: admin_token.map(|token| Digest::of(token.trim().as_bytes())),
            require_read_token: self.require_read_token,
            seal_keys: seal_keys.collect::<Result<_>>()?,
            origins: self.allow_origin.clone(),
            retention: self.retention,
            log_retention: self.log_retention,
            idle_timeout: flags.idle_timeout.min(Duration::from_secs(24 * 3600)),
            tls: tls.map(|(certificate, key)| Tls::load(certificate, key)).transpose()?,
        })
    }
}

async fn prune_hourly(store: Store, retention: Duration) {
    loop {
        match store.prune(retention, GRACE).await {
            Ok(pruned) => tracing::info!(pruned.versions, pruned.uploads, pruned.chunks, "pruned"),
            Err(error) => tracing::error!("cannot prune: {error}"),
        }
        tokio::time::sleep(Duration::from_secs(3600)).await;
    }
}

/// `chosen`, or if that fails its test, the next fastest kernel that does not.
fn sound_kernel(chosen: Kernel, passes: impl Fn(Kernel) -> bool) -> Kernel {
    let candidates: Vec<_> =
        Kernel::available().into_iter().skip_while(|&one| one != chosen).collect();
    // The last is the portable kernel, against which the others are held.
    let (&portable, faster) = candidates.split_last().expect("the chosen one is available");
    let sound = faster.iter().copied().find(|&kernel| passes(kernel)).unwrap_or(portable);
    if sound != chosen {
        note(format!(
            "warning: the {chosen} kernel gives wrong sums on this processor, so the slower {sound} \
             kernel is used; please report this as a bug"
        ));
    }
    sound
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernel_that_fails_its_test_gives_way_to_the_next() {
        let all = Kernel::available();
        assert_eq!(sound_kernel(all[0], Kernel::passes_self_test), all[0]);
        assert_eq!(sound_kernel(all[0], |kernel| kernel != all[0]), all[1.min(all.len() - 1)]);
        assert_eq!(sound_kernel(all[0], |_| false).to_string(), "portable");
    }
}
