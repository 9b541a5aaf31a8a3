//! A server's certificate, which follows its files as they are renewed.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use blindsum_core::Digest;
use rustls::{
    CertificateError, RootCertStore, ServerConfig,
    client::{verify_server_cert_signed_by_trust_anchor, verify_server_name},
    pki_types::{
        CertificateDer, PrivateKeyDer, ServerName, UnixTime,
        pem::{self, PemObject},
    },
    server::ParsedCertificate,
};
use tokio_rustls::TlsAcceptor;
use zeroize::Zeroizing;

use super::task::blocking;

/// How often the files are looked at.
const PERIOD: Duration = Duration::from_secs(2);

pub struct Tls {
    certificate: PathBuf,
    key: PathBuf,
    current: Mutex<Loaded>,
    /// The files as they were last tried, so that each change is tried and reported once.
    tried: Mutex<Fingerprint>,
}

struct Loaded {
    config: Arc<ServerConfig>,
    /// The first certificate of the chain, which has the server's names.
    leaf: CertificateDer<'static>,
}

/// The hash of each of the two files, where it can be read.
type Fingerprint = [Option<Digest>; 2];

impl Tls {
    pub fn load(certificate: &Path, key: &Path) -> Result<Arc<Self>> {
        let tried = fingerprint(certificate, key).into();
        let current = read(certificate, key)?.into();
        Ok(Arc::new(Self { certificate: certificate.into(), key: key.into(), current, tried }))
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.current.lock().unwrap().config.clone().into()
    }

    /// Whether the certificate is valid for `host`, which is a name or an address.
    pub fn is_for(&self, host: &str) -> bool {
        let Ok(name) = ServerName::try_from(host) else { return false };
        let current = self.current.lock().unwrap();
        let leaf = ParsedCertificate::try_from(&current.leaf);
        leaf.is_ok_and(|leaf| verify_server_name(&leaf, &name).is_ok())
    }

    /// When the certificate that is being served expires, in seconds since 1970.
    pub fn expires(&self) -> Option<u64> {
        expiry(&self.current.lock().unwrap().leaf)
    }

    /// Takes up each new certificate, for as long as this runs. Open connections are not touched.
    pub async fn follow_renewals(self: Arc<Self>) {
        loop {
            tokio::time::sleep(PERIOD).await;
            let tls = self.clone();
            let _ = blocking(move || tls.renew()).await;
        }
    }

    fn renew(&self) {
        let found = fingerprint(&self.certificate, &self.key);
        let tried = std::mem::replace(&mut *self.tried.lock().unwrap(), found);
        if found == tried {
            return;
        }
        match read(&self.certificate, &self.key) {
            Ok(renewed) => {
                *self.current.lock().unwrap() = renewed;
                tracing::info!("serving the new certificate in {}", self.certificate.display());
            }
            // One file may have been written before the other.
            Err(error) => tracing::warn!("keeping the old certificate: {error:#}"),
        }
    }
}

fn fingerprint(certificate: &Path, key: &Path) -> Fingerprint {
    let hash = |path| Some(Digest::of(&Zeroizing::new(fs::read(path).ok()?)));
    [certificate, key].map(hash)
}

fn read(certificate: &Path, key: &Path) -> Result<Loaded> {
    let chain: Vec<_> = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect)
        .map_err(|error| unreadable(certificate, error, "--tls-cert a certificate chain"))?;
    let key = PrivateKeyDer::from_pem_file(key)
        .map_err(|error| unreadable(key, error, "--tls-key a private key"))?;
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let config = ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain.clone(), key)
        .context("give --tls-cert a certificate, and --tls-key the key that belongs to it")?;
    let leaf = chain.into_iter().next().expect("an empty chain has been refused");
    Ok(Loaded { config: config.into(), leaf })
}

/// The end of a certificate's validity. Rustls tells it only in the error for an expired one, so this
/// verifies the certificate at the end of time.
fn expiry(certificate: &CertificateDer) -> Option<u64> {
    let parsed = ParsedCertificate::try_from(certificate).ok()?;
    let end_of_time = UnixTime::since_unix_epoch(Duration::MAX);
    let roots = RootCertStore::empty();
    match verify_server_cert_signed_by_trust_anchor(&parsed, &roots, &[], end_of_time, &[]) {
        Err(rustls::Error::InvalidCertificate(CertificateError::ExpiredContext {
            not_after,
            ..
        })) => Some(not_after.as_secs()),
        _ => None,
    }
}

fn unreadable(path: &Path, error: pem::Error, wanted: &str) -> anyhow::Error {
    anyhow!("cannot read {} ({error}); give {wanted} in PEM", path.display())
}
