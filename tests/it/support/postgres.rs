//! A private PostgreSQL on loopback, whose one database belongs to a user with no other rights.

use std::{
    fs,
    net::Ipv4Addr,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use super::{Daemon, certify, own_address, run};

pub const PASSWORD: &str = "open-sesame";

const PORT: u16 = 25432;

/// PostgreSQL refuses to run as root, so root runs it as `nobody`.
#[cfg(unix)]
const NOBODY: u32 = 65534;

/// SCRAM is slow in a debug build, so only the tests of TLS use it.
const ACCESS: &str = "local all all trust
hostssl all all 127.0.0.0/8 scram-sha-256
hostnossl all all 127.0.0.0/8 password";

pub struct Postgres {
    daemon: Option<Daemon>,
    address: Ipv4Addr,
    pub folder: TempDir,
}

impl Postgres {
    pub fn start() -> Self {
        let address = own_address();
        let folder = TempDir::new().unwrap();
        let home = folder.path().to_owned();
        certify(address, &home);
        hand_over(&home);
        let mut server = Self { daemon: None, address, folder };
        run(server.program("initdb").args(["--no-sync", "--encoding=UTF8", "data"])).ok();
        fs::write(home.join("data/pg_hba.conf"), ACCESS).unwrap();
        // Some tests count the blocks that are read, and a vacuum would add its own.
        let settings = format!(
            "listen_addresses = '{address}'\nport = {PORT}\nunix_socket_directories = '{}'\n\
             ssl = on\nssl_cert_file = '../cert.pem'\nssl_key_file = '../key.pem'\n\
             shared_buffers = 16MB\ndynamic_shared_memory_type = mmap\nfsync = off\n\
             autovacuum = off\n",
            home.display()
        );
        fs::write(home.join("data/postgresql.conf"), settings).unwrap();
        server.resume();
        let user = format!("CREATE USER blindsum PASSWORD '{PASSWORD}'");
        let setup = ["-c", &user, "-c", "CREATE DATABASE blindsum OWNER blindsum", "postgres"];
        run(server.program("psql").env("PGHOST", home).env("PGPORT", PORT.to_string()).args(setup))
            .ok();
        server
    }

    pub fn url(&self, parameters: &str) -> String {
        format!("postgres://blindsum:{PASSWORD}@{}:{PORT}/blindsum?{parameters}", self.address)
    }

    /// `INT` is a fast shutdown. `QUIT` is none at all, so the next start recovers as from a crash.
    #[cfg(unix)]
    pub fn stop(&mut self, signal: &str) {
        self.daemon.take().expect("it is running").stop(signal);
    }

    pub fn resume(&mut self) {
        let ready = "ready to accept connections";
        self.daemon = Some(Daemon::start(self.program("postgres").args(["-D", "data"]), ready));
    }

    fn program(&self, name: &str) -> Command {
        // Debian keeps these off the PATH.
        let releases = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let servers = releases.map(|release| release.path().join("bin"));
        let folder = servers.filter(|bin| bin.join("postgres").exists()).max();
        let mut command = Command::new(folder.map_or(PathBuf::from(name), |bin| bin.join(name)));
        command.current_dir(&self.folder).env("LC_ALL", "C");
        run_as_owner(&mut command, self.folder.path());
        command
    }
}

/// Makes the key private, and gives it and its folder to the user who will run the server.
#[cfg(unix)]
fn hand_over(home: &Path) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let key = home.join("key.pem");
    fs::set_permissions(&key, PermissionsExt::from_mode(0o600)).unwrap();
    if home.metadata().unwrap().uid() == 0 {
        for path in [&key, home] {
            chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }
}

#[cfg(unix)]
fn run_as_owner(command: &mut Command, home: &Path) {
    use std::os::unix::{fs::MetadataExt, process::CommandExt};
    if home.metadata().unwrap().uid() == NOBODY {
        command.uid(NOBODY).gid(NOBODY);
    }
}

#[cfg(not(unix))]
fn hand_over(_: &Path) {}

#[cfg(not(unix))]
fn run_as_owner(_: &mut Command, _: &Path) {}
