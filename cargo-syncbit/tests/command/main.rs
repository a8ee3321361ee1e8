//! The command as users run it, on projects that it finds on disk.

mod refusals;
mod running;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// Writes the files of `text`, each of which follows a line `=== PATH`. An equal file keeps its date.
fn unpack(folder: &Path, text: &str) {
    for file in text.replace('\r', "").split("=== ").skip(1) {
        let (name, content) = file.split_once('\n').unwrap();
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        if fs::read_to_string(&path).ok().as_deref() != Some(content) {
            fs::write(path, content).unwrap();
        }
    }
}

/// Every file but those in `target/syncbit`.
fn snapshot(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let walk = walkdir::WalkDir::new(folder).into_iter();
    let entries = walk.filter_entry(|it| !it.path().ends_with("target/syncbit")).flatten();
    let files = entries.filter(|it| !it.file_type().is_dir());
    files.map(|it| (it.path().into(), fs::read(it.path()).unwrap())).collect()
}

fn syncbit(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-syncbit"));
    command.arg("syncbit").args(line.split(' ')).current_dir(folder);
    command.env("CARGO_NET_OFFLINE", "true").env_remove("CARGO_TARGET_DIR");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

#[derive(Debug)]
struct Ran {
    status: std::process::ExitStatus,
    out: String,
    err: String,
}

fn finish(child: Child) -> Ran {
    let (done, ended) = mpsc::channel();
    std::thread::spawn(move || done.send(child.wait_with_output().unwrap()));
    let output = ended.recv_timeout(Duration::from_secs(600)).expect("the command hangs");
    let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    Ran { status: output.status, out, err }
}

fn run(folder: &Path, line: &str) -> Ran {
    finish(syncbit(folder, line).spawn().unwrap())
}
