//! The indexer example, against a plain sequential count.

use crate::support;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Whether it succeeded, and what it printed to standard output and standard error.
fn indexer(dir: Option<PathBuf>) -> (bool, String, String) {
    let output = support::watchdog(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--quiet", "--example", "indexer", "--"]).args(dir).output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn count(dir: &Path, counts: &mut BTreeMap<String, u64>) {
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            count(&path, counts);
            continue;
        }
        let bytes = fs::read(path).unwrap().to_ascii_lowercase();
        for word in bytes.split(|byte| !byte.is_ascii_lowercase()).filter(|word| !word.is_empty()) {
            *counts.entry(String::from_utf8_lossy(word).into()).or_default() += 1;
        }
    }
}

fn top_ten(dir: &Path) -> String {
    let mut counts = BTreeMap::new();
    count(dir, &mut counts);
    let mut ranked = Vec::from_iter(counts);
    ranked.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    ranked.iter().take(10).map(|(word, count)| format!("{count} {word}\n")).collect()
}

#[test]
fn the_default_folder_is_the_crates_source() {
    assert_eq!(indexer(None).1, top_ten(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src")));
}

#[test]
fn words_span_buffers_but_not_files_and_ties_go_by_the_alphabet() {
    let dir = tempfile::tempdir().unwrap();
    let deep = dir.path().join("a/b");
    fs::create_dir_all(&deep).unwrap();
    // Eleven bytes a word, so that words straddle buffers; enough to publish midway.
    fs::write(deep.join("long"), "Straddling ".repeat(500_000)).unwrap();
    fs::write(deep.join("one word"), "x".repeat(200_000)).unwrap();
    fs::write(deep.join("empty"), "").unwrap();
    for file in 0..50 {
        fs::write(dir.path().join(file.to_string()), b"pear\xffAPPLE\0fig2fig_caf\xc3\xa9 end")
            .unwrap();
    }
    let (succeeded, stdout, _) = indexer(Some(dir.path().into()));
    assert!(
        succeeded && stdout.starts_with("500000 straddling\n100 fig\n50 apple\n50 caf\n50 end\n")
    );
    assert!(stdout == top_ten(dir.path()));
}

#[cfg(unix)]
#[test]
fn an_unreadable_file_gets_a_warning_and_the_rest_are_counted() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("good"), "word").unwrap();
    std::os::unix::fs::symlink("nowhere", dir.path().join("dangling")).unwrap();
    std::os::unix::fs::symlink(".", dir.path().join("loop")).unwrap();
    let (succeeded, stdout, stderr) = indexer(Some(dir.path().into()));
    assert_eq!((succeeded, &*stdout), (true, "1 word\n"));
    assert!(stderr.contains("warning") && stderr.contains("dangling"), "{stderr}");
}

#[test]
fn an_empty_folder_prints_nothing_and_a_missing_one_is_an_error() {
    let dir = tempfile::tempdir().unwrap();
    let (succeeded, stdout, _) = indexer(Some(dir.path().into()));
    assert_eq!((succeeded, &*stdout), (true, ""));
    let (succeeded, stdout, stderr) = indexer(Some(dir.path().join("absent")));
    assert_eq!((succeeded, &*stdout), (false, ""));
    assert!(stderr.contains("error: cannot read") && stderr.contains("absent"), "{stderr}");
}

#[test]
fn one_file_gives_the_same_counts_in_utf_8_and_in_either_order_of_utf_16() {
    let (dir, text) =
        (tempfile::tempdir().unwrap(), "\u{feff}Straddling 䅁 pear pear ".repeat(9_000));
    let utf_16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    for bytes in [text.clone().into_bytes(), utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes)] {
        fs::write(dir.path().join("text"), bytes).unwrap();
        let (succeeded, stdout, _) = indexer(Some(dir.path().join("text")));
        assert_eq!((succeeded, &*stdout), (true, "18000 pear\n9000 straddling\n"));
    }
}

#[test]
fn help_prints_the_usage() {
    let (succeeded, stdout, _) = indexer(Some("--help".into()));
    assert!(succeeded && stdout.starts_with("usage: indexer [PATH]"), "{stdout}");
}
