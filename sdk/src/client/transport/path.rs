//! The way to one replica: through which proxy, and trusting which authorities.

use std::time::Duration;

use reqwest::{Certificate, Proxy, redirect};

use super::{
    proxy,
    replica::Replica,
    setback::{is_plain, root_cause},
};

const IDLE_TIMEOUT: Duration = Duration::from_secs(10);

/// It is settled once, so that a later change of the environment cannot send a request another way.
pub struct Path {
    proxy: Option<Proxy>,
    /// With none, the platform checks certificates.
    authorities: Option<Vec<Certificate>>,
}

impl Path {
    /// The way to `url`, or what stands in it.
    pub fn to(url: &str, replica: &Replica) -> Result<Self, String> {
        // A proxy would see every share of plain HTTP, and has a loopback of its own.
        let is_direct = is_plain(url) || replica.is_loopback();
        let proxy = if is_direct { None } else { proxy::from_environment(url)? };
        Self::through(proxy, url, replica)
    }

    fn through(proxy: Option<Proxy>, url: &str, replica: &Replica) -> Result<Self, String> {
        let authorities = match &replica.ca {
            Some(pem) => Some(given_authorities(pem)?),
            // Loading the system's authorities takes time, and fails where there are none.
            None if is_plain(url) => Some(Vec::new()),
            // Some platforms fetch revocation data by themselves, around the proxy, from an address
            // that the replica's certificate names.
            None if proxy.is_some() => Some(system_authorities()?),
            None => None,
        };
        Ok(Self { proxy, authorities })
    }

    /// An HTTP client with no connections yet, for calls that end after `timeout`.
    pub fn client(&self, timeout: Duration) -> Result<reqwest::Client, String> {
        // Another crate of the application may have made `native-tls` the library's default.
        let mut builder = reqwest::Client::builder()
            .tls_backend_rustls()
            .no_proxy()
            .redirect(redirect::Policy::none())
            // This ends a handshake that its call has left behind.
            .connect_timeout(2 * timeout)
            .pool_idle_timeout(IDLE_TIMEOUT);
        if let Some(proxy) = &self.proxy {
            builder = builder.proxy(proxy.clone());
        }
        if let Some(authorities) = &self.authorities {
            builder = builder.tls_certs_only(authorities.clone());
        }
        let built = builder.build();
        built.map_err(|error| format!("{}; check its CA, or the system's", root_cause(&error)))
    }
}

fn given_authorities(pem: &[u8]) -> Result<Vec<Certificate>, String> {
    let authorities = Certificate::from_pem_bundle(pem).unwrap_or_default();
    if authorities.is_empty() {
        return Err("its CA has no certificate; give it in PEM".into());
    }
    Ok(authorities)
}

/// The system's authorities, less any that cannot be parsed: one of those would fail the client.
fn system_authorities() -> Result<Vec<Certificate>, String> {
    let mut authorities = Vec::new();
    for found in rustls_native_certs::load_native_certs().certs {
        if rustls::RootCertStore::empty().add(found.clone()).is_ok() {
            authorities.extend(Certificate::from_der(&found));
        }
    }
    if authorities.is_empty() {
        return Err("the system has no certificate authorities; give this replica's CA".into());
    }
    Ok(authorities)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behind_a_proxy_the_platform_checks_no_certificate() {
        let url = "https://a.example";
        let asks_platform = |proxy| {
            let path = Path::through(proxy, url, &Replica::new(url));
            path.is_ok_and(|path| path.authorities.is_none())
        };
        assert!(asks_platform(None));
        assert!(!asks_platform(Some(Proxy::all("socks5h://127.0.0.1:9050").unwrap())));
    }
}
