//! Each project that cannot be switched gets an error that names the cause, and is left as it was.

use crate::{run, snapshot, unpack};
use std::path::Path;
use std::process::Command;

const PACKAGE: &str = "=== src/lib.rs\n=== Cargo.toml\n[package]\nname = 'app'\nedition = '2021'\n";

fn tokio(folder: &str, version: &str) -> String {
    format!(
        "=== {folder}/Cargo.toml\n[package]\nname = 'tokio'\nversion = '{version}'\n\
         === {folder}/src/lib.rs\n"
    )
}

fn assert_refused(folder: &Path, line: &str, cause: &str) {
    let before = snapshot(folder);
    let ran = run(folder, line);
    assert!(!ran.status.success() && ran.err.contains(cause), "{ran:?}");
    assert!(before == snapshot(folder));
}

fn assert_project_refused(files: &str, cause: &str) {
    let folder = tempfile::tempdir().unwrap();
    unpack(folder.path(), files);
    assert_refused(folder.path(), "build", cause);
}

#[test]
fn no_manifest() {
    assert_project_refused("", "could not find `Cargo.toml`");
}

#[test]
fn no_tokio() {
    assert_project_refused(PACKAGE, "does not depend on tokio");

    // The cause is the same with the target folder inside another workspace.
    let folder = tempfile::tempdir().unwrap();
    unpack(&folder.path().join("app"), PACKAGE);
    unpack(&folder.path().join("other"), "=== Cargo.toml\n[workspace]\n");
    let line = "build --target-dir ../other/target";
    assert_refused(&folder.path().join("app"), line, "does not depend on tokio");
}

#[test]
fn a_patched_tokio() {
    let patch = "[dependencies]\ntokio = '1'\n[patch.crates-io]\ntokio.path = 'fork'\n";
    let files = [PACKAGE, patch, &tokio("fork", "1.999.0")].concat();
    assert_project_refused(&files, "tokio 1.999.0 is patched");
}

#[test]
fn an_old_tokio() {
    let vendored = "[dependencies]\ntokio = '1'\n=== .cargo/config.toml\n\
        source.crates-io.replace-with = 'here'\nsource.here.directory = 'vendor'\n\
        === vendor/tokio/.cargo-checksum.json\n{\"files\":{}}\n";
    let files = [PACKAGE, vendored, &tokio("vendor/tokio", "1.46.1")].concat();
    assert_project_refused(&files, "tokio 1.46.1 is too old");
}

#[test]
fn a_tokio_from_git() {
    let folder = tempfile::tempdir().unwrap();
    let (app, fork) = (folder.path().join("app"), folder.path().join("fork"));
    unpack(folder.path(), &tokio("fork", "1.50.0"));
    for line in ["init", "add .", "-c user.name=test -c user.email=test commit --no-gpg-sign -m."] {
        let git = Command::new("git").args(line.split(' ')).current_dir(&fork).output().unwrap();
        assert!(git.status.success(), "{git:?}");
    }
    unpack(&app, &format!("{PACKAGE}[dependencies]\ntokio.git = 'file://{}'\n", fork.display()));
    let mut command = crate::syncbit(&app, "build");
    command.env("CARGO_HOME", folder.path().join("home")).env_remove("CARGO_NET_OFFLINE");
    let ran = crate::finish(command.spawn().unwrap());
    assert!(ran.err.contains("tokio 1.50.0 comes from git"), "{ran:?}");
}

#[test]
fn bad_flags() {
    let folder = tempfile::tempdir().unwrap();
    for age in ["0", "soon", "NaN", "inf"] {
        assert_refused(folder.path(), &format!("--age {age} run"), "number of seconds");
    }
    assert_refused(folder.path(), "--no-diagnostics --lock-order run", "cannot be used with");
    assert!(run(folder.path(), "version").out.starts_with("cargo 1."));
}
