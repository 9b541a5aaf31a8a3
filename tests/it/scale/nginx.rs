//! A private nginx on loopback, with `deploy/nginx.conf` at other addresses and paths, or with
//! its default settings.

use std::{fs, os::unix::fs::PermissionsExt, process::Command};

use tempfile::TempDir;

use crate::support::{Daemon, Replica, certify, own_address};

const CONFIGURATION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/nginx.conf");

pub struct Nginx {
    pub daemon: Daemon,
    pub url: String,
    pub authority: String,
    /// Every file that it reads or writes.
    pub folder: TempDir,
}

impl Nginx {
    /// Balances up to three nodes.
    pub fn start(nodes: &[Replica]) -> Self {
        let address = own_address();
        let folder = TempDir::new().unwrap();
        let home = folder.path().to_str().unwrap();
        let authority = certify(address, folder.path());
        let paths = ["/run", "/var/log/nginx", "/var/lib/nginx", "/etc/blindsum"];
        let paths = paths.map(|path| (path.to_owned(), home.to_owned()));
        let node = |(n, node): (u8, &Replica)| {
            (format!("10.0.0.{n}:7401"), node.url.replace("http://", ""))
        };
        let listen = ("listen 443".into(), format!("listen {address}:8443"));
        let changes = paths.into_iter().chain((11..).zip(nodes).map(node)).chain([listen]);
        let configuration =
            changes.fold(fs::read_to_string(CONFIGURATION).unwrap(), |text, (from, to)| {
                assert!(text.contains(&from), "{from}");
                text.replace(&from, &to)
            });
        let is_spare = |line: &&str| line.trim_start().starts_with("server 10.0.0.");
        let lines: Vec<_> = configuration.lines().filter(|line| !is_spare(line)).collect();
        let configuration = lines.join("\n");
        Self::run(folder, &configuration, format!("https://{address}:8443"), authority)
    }

    /// Serves `replica` under a path prefix, with no setting but `more`.
    pub fn plain(replica: &Replica, more: &str) -> Self {
        let address = own_address();
        let folder = TempDir::new().unwrap();
        // Its workers write bodies there, and may run as another user.
        fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
        let home = folder.path().display();
        let uses = ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"];
        let paths = uses.map(|name| format!("{name}_temp_path {home}/temporary;")).concat();
        let location = format!("location /pir/a/ {{ proxy_pass {}/; }}", replica.url);
        let configuration = format!(
            "pid {home}/nginx.pid; events {{}} http {{ access_log off; {paths} {more} \
             server {{ listen {address}:8080; {location} }} }}"
        );
        Self::run(folder, &configuration, format!("http://{address}:8080/pir/a"), String::new())
    }

    fn run(folder: TempDir, configuration: &str, url: String, authority: String) -> Self {
        let home = folder.path().display();
        fs::write(folder.path().join("nginx.conf"), configuration).unwrap();

        // Debian keeps it off the PATH of all but root.
        let mut nginx = Command::new("nginx");
        nginx.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        nginx.args(["-e", "stderr", "-c", &format!("{home}/nginx.conf")]);
        nginx.args(["-g", "daemon off; error_log stderr notice;"]);
        let daemon = Daemon::start(&mut nginx, "start worker processes");
        Self { daemon, url, authority, folder }
    }
}
