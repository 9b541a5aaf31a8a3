//! The connections to one replica, and the requests that can be made over them.

use std::{
    sync::{Arc, Mutex, atomic::AtomicU64},
    time::Duration,
};

use blindsum_core::{
    internal::Opening,
    protocol::{BINARY, Info, PROTOCOL},
};
use bytes::Bytes;
use reqwest::{
    Method, RequestBuilder,
    header::{AUTHORIZATION, HeaderValue},
};
use serde::Serialize;
use zeroize::Zeroizing;

use super::{
    call::{Call, JSON},
    limit,
    path::Path,
    pool::Pool,
    replica::Replica,
};
use crate::{Error, Failure, Result};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

pub struct Link {
    url: String,
    authorization: Option<HeaderValue>,
    path: Path,
    /// Each call under way holds it too. There is none after hanging up, until the next request.
    pool: Mutex<Option<Arc<Pool>>>,
    will_hang_up: bool,
    timeout: Duration,
}

impl Link {
    pub fn new(replica: &Replica, timeout: Duration, will_hang_up: bool) -> Result<Self> {
        let url = replica.parse()?.as_str().trim_end_matches('/').to_owned();
        let unusable = |what: String| Error::usage(format!("cannot use {url}: {what}"));
        let token = replica.token.as_ref();
        let authorization = token.map(|token| bearer(token)).transpose().map_err(unusable)?;
        let path = Path::to(&url, replica).map_err(unusable)?;
        let timeout = timeout.min(LONGEST_TIMEOUT);
        let http = path.client(timeout).map_err(unusable)?;
        let pool = Mutex::new(Some(Pool::new(http, will_hang_up).into()));
        Ok(Self { url, authorization, path, pool, will_hang_up, timeout })
    }

    /// Ends every socket and waits for that, unless connections are to be kept. If another task has
    /// calls under way, the sockets end with the last of those.
    pub async fn hang_up(&self) {
        let pool = self.pool.lock().unwrap().take_if(|_| self.will_hang_up);
        if let Some(pool) = pool.and_then(Arc::into_inner) {
            pool.close().await;
        }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// A failure of this replica. `reason` may quote what it said.
    pub fn failure(&self, reason: impl AsRef<str>) -> Failure {
        Failure::new(&self.url, reason.as_ref())
    }

    pub fn get(&self, path: &str) -> Call<'_> {
        self.call(Method::GET, path)
    }

    pub fn delete(&self, path: &str) -> Call<'_> {
        self.call(Method::DELETE, path)
    }

    pub fn post(&self, path: &str, body: Bytes) -> Call<'_> {
        self.call(Method::POST, path).body(BINARY, body)
    }

    pub fn post_json(&self, path: &str, body: &impl Serialize) -> Call<'_> {
        let body = serde_json::to_vec(body).expect("our messages have no maps to fail on");
        self.call(Method::POST, path).body(JSON, body.into())
    }

    fn call(&self, method: Method, path: &str) -> Call<'_> {
        Call::new(&self.url, self.request(method, path), self.timeout)
    }

    fn request(&self, method: Method, path: &str) -> Result<(Arc<Pool>, RequestBuilder), Failure> {
        let pool = self.pool().map_err(|what| self.failure(what))?;
        let mut request = pool.http.request(method, format!("{}{path}", self.url));
        if let Some(header) = &self.authorization {
            request = request.header(AUTHORIZATION, header);
        }
        Ok((pool, request))
    }

    fn pool(&self) -> Result<Arc<Pool>, String> {
        let mut kept = self.pool.lock().unwrap();
        let pool = match kept.take() {
            Some(pool) => pool,
            None => Pool::new(self.path.client(self.timeout)?, self.will_hang_up).into(),
        };
        Ok(kept.insert(pool).clone())
    }

    pub async fn info(&self) -> Result<Info, Failure> {
        Ok(self.opening("", &AtomicU64::default()).await?.info)
    }

    /// What the replica says of itself, and of the dataset in `query` if it understands that. The size
    /// of the reply is added to `received_bytes`.
    pub async fn opening(
        &self,
        query: &str,
        received_bytes: &AtomicU64,
    ) -> Result<Opening, Failure> {
        let call = self.get(&format!("/info{query}")).brief().counted(received_bytes);
        let opening: Opening = call.json(limit::INFO).await?;
        if opening.info.protocol != PROTOCOL {
            let theirs = opening.info.protocol;
            return Err(self.failure(format!("speaks protocol {theirs}, not {PROTOCOL}; upgrade")));
        }
        Ok(opening)
    }
}

/// The header's bytes are zeroed when its last clone is dropped.
fn bearer(token: &str) -> Result<HeaderValue, String> {
    let text = Zeroizing::new(["Bearer ", token].concat().into_bytes());
    let header = HeaderValue::from_maybe_shared(Bytes::from_owner(text));
    let mut header =
        header.map_err(|_| "its token has characters that no token has; copy it again")?;
    header.set_sensitive(true);
    Ok(header)
}

#[cfg(test)]
mod tests {
    use std::{
        io::{self, Read, Write},
        net::TcpListener,
    };

    use super::*;

    #[tokio::test]
    async fn hanging_up_ends_a_socket_whose_body_the_replica_never_read() {
        const BODY_BYTES: usize = 64 << 20;
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let replica = Replica::new(format!("http://{}", listener.local_addr().unwrap()));
        let replying = tokio::task::spawn_blocking(move || {
            let (mut socket, _) = listener.accept().unwrap();
            socket.read_exact(&mut [0; 4]).unwrap();
            socket.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n").unwrap();
            socket
        });
        let link = Link::new(&replica, Duration::from_secs(60), true).unwrap();
        link.post("/answer", vec![0; BODY_BYTES].into()).bytes(limit::EMPTY).await.unwrap();
        let mut socket = replying.await.unwrap();
        link.hang_up().await;

        // A socket that lived on would now send the rest of the body.
        let draining = tokio::task::spawn_blocking(move || io::copy(&mut socket, &mut io::sink()));
        assert!(draining.await.unwrap().unwrap() < BODY_BYTES as u64);
    }
}
