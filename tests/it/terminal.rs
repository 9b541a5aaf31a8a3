//! What the command line does differently for a person at a terminal.

use std::{
    io::{Read, Write},
    process::Stdio,
};

use rustix_openpty::openpty;

use crate::{
    overrides::{OWN, config},
    support::{Cluster, assert_contains},
};

/// Runs a line on a terminal, on which `typed` is waiting. Gives its exit status and the screen.
pub fn on_terminal(cluster: &Cluster, line: &str, typed: &str) -> (Option<i32>, String) {
    let pty = openpty(None, None).unwrap();
    let end = || Stdio::from(pty.user.try_clone().unwrap());
    let mut command = cluster.command();
    command.env_remove("BLINDSUM_REPLICAS").args(line.split(' '));
    let mut child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
    drop((command, pty.user));
    let mut terminal = std::fs::File::from(pty.controller);
    terminal.write_all(typed.as_bytes()).unwrap();
    let mut screen = Vec::new();
    // Linux reports the other end's closing as an error.
    let _ = terminal.read_to_end(&mut screen);
    (child.wait().unwrap().code(), String::from_utf8_lossy(&screen).into_owned())
}

async fn with_files() -> Cluster {
    let cluster = Cluster::start(3);
    let files = [("text", &b"plain\ttext\n"[..]), ("binary", b"\x1b]0;title\x07")];
    cluster.publish("d", &files.map(|(name, content)| (name.into(), content.into()))).await;
    cluster.write(OWN, config(&cluster, [0, 1]));
    cluster
}

#[tokio::test]
async fn a_mistake_is_named_before_its_cover_runs() {
    let cluster = with_files().await;
    let (code, screen) = on_terminal(&cluster, "get d tex", "");
    assert!(
        screen.starts_with("there is no file \"tex\"\r\nrunning a cover retrieval"),
        "{screen}"
    );
    assert_contains(screen, "did you mean \"text\"");
    assert_eq!(code, Some(1));
    assert!(!cluster.run(&["get", "d", "tex"]).stderr.contains("cover"));
}

#[tokio::test]
async fn a_binary_file_is_printed_only_when_asked() {
    let cluster = with_files().await;
    assert_contains(on_terminal(&cluster, "get d text", "").1, "plain\ttext");
    let (code, screen) = on_terminal(&cluster, "get d binary", "");
    assert_eq!((code, screen.contains("title")), (Some(1), false), "{screen}");
    assert_contains(on_terminal(&cluster, "get d binary -o -", "").1, "title");
}

#[tokio::test]
async fn a_file_in_the_working_folder_overrides_the_users_own_only_if_they_agree() {
    let cluster = with_files().await;
    cluster.write("blindsum.toml", config(&cluster, [0, 2]));
    let (code, screen) = on_terminal(&cluster, "get d text", "\n");
    assert_contains(screen, "nothing was sent");
    assert_eq!(code, Some(1));
    assert_eq!(on_terminal(&cluster, "get d text", "y\n").0, Some(0));
}
