//! A backup can be checked and restored from where it cannot be written, and stays as it is.

use std::{
    fs::{self, File, Permissions},
    io,
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::Path,
    process::Command,
};

use flate2::read::GzDecoder;
use tempfile::TempDir;

use super::{Pair, folder};
use crate::support::{Database, Engine, Ran, assert_contains, run};

/// A folder with the file `backup.db`, neither of which can be written.
struct Shelf(TempDir);

impl Shelf {
    fn new(fill: impl FnOnce(&Path)) -> Self {
        let shelf = Self(TempDir::new().unwrap());
        fill(&shelf.0.path().join("backup.db"));
        for file in shelf.0.path().read_dir().unwrap() {
            fs::set_permissions(file.unwrap().path(), Permissions::from_mode(0o444)).unwrap();
        }
        fs::set_permissions(&shelf.0, Permissions::from_mode(0o555)).unwrap();
        shelf
    }

    fn run(&self, line: &str) -> Ran {
        let mut command = Command::new("env");
        // Root would write there all the same.
        if self.0.path().metadata().unwrap().uid() == 0 {
            command.args(["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]);
        }
        run(command.arg(env!("CARGO_BIN_EXE_blindsum")).args(line.split(' ')).current_dir(&self.0))
    }

    #[track_caller]
    fn assert_checks_and_restores(&self, versions: &str) {
        assert_contains(self.run("check --data --db backup.db").ok().text(), versions);
        let restored = Database::new(Engine::Sqlite);
        self.run(&format!("restore backup.db --db {}", restored.location)).ok();
        assert_contains(restored.run("check --data").ok().text(), versions);
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        let _ = fs::set_permissions(&self.0, Permissions::from_mode(0o755));
    }
}

#[tokio::test]
async fn a_backup_is_checked_and_restored_from_a_read_only_folder() {
    let pair = Pair::start(Engine::Sqlite);
    pair.publish_alone("d", &folder(1, 1000)).await.unwrap();
    let shelf = Shelf::new(|path| _ = run(pair.db.command("backup").arg(path)).ok());
    shelf.assert_checks_and_restores("ok: 1 version");
    shelf.run("prune --db backup.db").fails(1, "is writable");
}

#[tokio::test]
async fn so_is_a_snapshot_whose_last_commits_are_still_in_the_log() {
    let mut pair = Pair::start(Engine::Sqlite);
    pair.publish_alone("d", &folder(1, 1000)).await.unwrap();
    pair.cluster.replicas[0].stop("KILL");
    let snapshot = |path: &Path| {
        for end in ["", "-wal", "-shm"] {
            let source = format!("{}{end}", pair.db.location);
            fs::copy(source, format!("{}{end}", path.display())).unwrap();
        }
    };
    Shelf::new(snapshot).assert_checks_and_restores("ok: 1 version");
}

fn unpack_first_release(path: &Path) {
    let packed = include_bytes!("../../fixtures/format-1/replica.db.gz");
    io::copy(&mut GzDecoder::new(&packed[..]), &mut File::create(path).unwrap()).unwrap();
}

#[test]
fn so_is_a_backup_of_the_first_release() {
    Shelf::new(unpack_first_release).assert_checks_and_restores("ok: 4 versions");
}

#[test]
fn a_backup_that_is_the_way_back_to_its_release_is_not_upgraded_by_being_read() {
    let writable = Shelf(TempDir::new().unwrap());
    let backup = writable.0.path().join("backup.db");
    unpack_first_release(&backup);
    let before = fs::read(&backup).unwrap();
    writable.assert_checks_and_restores("ok: 4 versions");
    writable.run("backup copy.db --db backup.db").ok();
    assert!(fs::read(&backup).unwrap() == before);
}
