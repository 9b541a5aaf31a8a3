//! Every command can be found: in the help, and by the Tab key.

use std::process::Command;

use crate::support::{Cluster, assert_contains, run};

/// The commands that `blindsum --help` lists.
fn commands(cluster: &Cluster) -> Vec<String> {
    let help = cluster.run(&["--help"]).ok();
    let (_, rest) = help.text().split_once("Commands:\n").unwrap();
    let commands: Vec<_> = rest
        .lines()
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|&name| !matches!(name, "" | "help"))
        .map(String::from)
        .collect();
    assert!(commands.len() > 12);
    commands
}

/// What Bash offers for the last of `words`, with the script `completions.bash` loaded.
fn offered(cluster: &Cluster, words: &[&str]) -> Vec<String> {
    const PRESS_TAB: &str = r#"
        source completions.bash
        [[ $(complete -p blindsum) =~ -F\ ([^ ]+) ]] || exit 1
        COMP_WORDS=(blindsum "$@")
        COMP_CWORD=$#
        "${BASH_REMATCH[1]}" blindsum "${COMP_WORDS[$#]}" "${COMP_WORDS[$# - 1]}"
        printf '%s\n' "${COMPREPLY[@]}"
    "#;
    let mut bash = Command::new("bash");
    bash.args(["-c", PRESS_TAB, "bash"]).args(words).current_dir(cluster.path(""));
    run(&mut bash).ok().text().lines().map(String::from).collect()
}

#[test]
fn every_command_has_an_example() {
    let cluster = Cluster::of(Vec::new());
    for command in commands(&cluster) {
        let help = cluster.run(&[&command, "--help"]).ok();
        let (_, examples) = help.text().split_once("\nExample").unwrap();
        assert_contains(examples, &format!("blindsum {command}"));
    }
}

#[test]
fn bash_completes_every_command_and_its_flags() {
    let cluster = Cluster::of(Vec::new());
    cluster.write("completions.bash", cluster.run(&["completions", "bash"]).ok().stdout);
    let first_words = offered(&cluster, &[""]);
    for command in commands(&cluster) {
        assert!(first_words.contains(&command), "{command} is not in {first_words:?}");
        let flags = offered(&cluster, &[&command, "--"]);
        assert!(flags.contains(&"--help".into()), "{command} has only {flags:?}");
    }
    assert_eq!(offered(&cluster, &["get", "--col"]), ["--collude"]);
    assert_eq!(offered(&cluster, &["token", "rev"]), ["revoke"]);
}
