//! One replica as three nodes over PostgreSQL, behind nginx. All of it needs `--ignored`.

mod balancing;
mod failures;
mod nginx;
mod nodes;
mod plain_nginx;
mod relay;
mod secrets;
mod silence;

use blindsum_sdk::{Client, ClientBuilder, Files};

use crate::support::{Database, Engine, Replica, TOKEN, files, own_address};
pub use nginx::Nginx;

/// The length of a window, and so of a stripe, in a dataset of few files.
const WINDOW: usize = 4 << 20;

/// The three-node replica, and another operator's on SQLite.
struct Deployment {
    nginx: Nginx,
    nodes: [Replica; 3],
    other: Replica,
    db: Database,
}

impl Deployment {
    fn start(flags: &[&str]) -> Self {
        let db = Database::new(Engine::Postgres);
        // A node must come back at the address that nginx has for it.
        let node =
            |()| db.serve(&[&["--listen", &format!("{}:7401", own_address())], flags].concat());
        let nodes = [(); 3].map(node);
        Self { nginx: Nginx::start(&nodes), nodes, other: Replica::start(&[]), db }
    }

    fn builder(&self) -> ClientBuilder {
        let balanced = blindsum_sdk::Replica::new(&self.nginx.url).ca(self.nginx.authority.clone());
        let both = [balanced, blindsum_sdk::Replica::new(&self.other.url)];
        Client::builder().replicas(both.map(|replica| replica.token(TOKEN)))
    }

    fn client(&self) -> Client {
        self.builder().build().unwrap()
    }

    /// A plain HTTP client that trusts the balancer.
    fn http(&self) -> reqwest::Client {
        let authority = reqwest::Certificate::from_pem(self.nginx.authority.as_bytes()).unwrap();
        reqwest::Client::builder().no_proxy().tls_certs_only([authority]).build().unwrap()
    }

    /// Publishes the dataset "d", and returns its file "f0", which is this many windows long.
    async fn stock(&self, windows: usize) -> Vec<u8> {
        let mut files = files([windows * WINDOW, 1000]);
        self.client().publish("d", Files::from_iter(files.clone())).await.unwrap();
        files.remove(0).1
    }
}
