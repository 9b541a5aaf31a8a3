//! Some replicas, and a reader's folder.

use std::{fs, path::PathBuf, process::Command};

use blindsum_sdk::{Client, ClientBuilder, Files, Published};
use tempfile::TempDir;

use super::{Proxy, Ran, Replica, TOKEN, blindsum, run};

pub struct Cluster {
    pub replicas: Vec<Replica>,
    /// One in front of each replica, or none.
    pub proxies: Vec<Proxy>,
    folder: TempDir,
}

impl Cluster {
    pub fn start(replicas: usize) -> Self {
        Self::of((0..replicas).map(|_| Replica::start(&[])).collect())
    }

    pub fn of(replicas: Vec<Replica>) -> Self {
        Self { replicas, proxies: Vec::new(), folder: TempDir::new().unwrap() }
    }

    /// Sends all later traffic through a proxy for each replica.
    pub fn proxied(self) -> Self {
        Self {
            proxies: self.replicas.iter().map(|replica| Proxy::start(&replica.url)).collect(),
            ..self
        }
    }

    /// The addresses that clients use.
    pub fn urls(&self) -> Vec<&str> {
        let url = |n: usize| self.proxies.get(n).map_or(&self.replicas[n].url, |proxy| &proxy.url);
        (0..self.replicas.len()).map(|n| url(n).as_str()).collect()
    }

    /// A client of these replicas, by their places.
    pub fn builder_for(&self, replicas: impl IntoIterator<Item = usize>) -> ClientBuilder {
        let replica = |n: usize| blindsum_sdk::Replica::new(self.urls()[n]).token(TOKEN);
        Client::builder().replicas(replicas.into_iter().map(replica))
    }

    pub fn builder(&self) -> ClientBuilder {
        self.builder_for(0..self.replicas.len())
    }

    pub fn client(&self) -> Client {
        self.builder().build().unwrap()
    }

    pub async fn publish(&self, dataset: &str, files: &[(String, Vec<u8>)]) -> Published {
        self.client().publish(dataset, Files::from_iter(files.to_vec())).await.unwrap()
    }

    /// The binary, in the reader's folder, set up for these replicas.
    pub fn command(&self) -> Command {
        let mut command = blindsum(self.folder.path());
        command.env("BLINDSUM_REPLICAS", self.urls().join(",")).env("BLINDSUM_TOKEN", TOKEN);
        command
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        run(self.command().args(args))
    }

    /// A path in the reader's folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }
}
