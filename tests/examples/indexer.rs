//! The indexer example, against a plain sequential count.

use crate::{gzipped, run};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

fn indexer(path: Option<PathBuf>) -> (bool, String, String) {
    run("indexer", path.map(Into::into), b"")
}

fn words_of(input: impl AsRef<[u8]>) -> String {
    let (succeeded, stdout, stderr) = run("indexer", Some("-".into()), input.as_ref());
    assert!(succeeded && !stderr.contains("warning"), "{stderr}");
    stdout
}

fn count(dir: &Path, counts: &mut BTreeMap<String, u64>) {
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            count(&path, counts);
            continue;
        }
        let text = String::from_utf8_lossy(&fs::read(path).unwrap()).to_lowercase();
        let runs = text.split(|c: char| !c.is_alphabetic() && c != '\'');
        for word in runs.map(|run| run.trim_matches('\'')).filter(|word| !word.is_empty()) {
            *counts.entry(word.into()).or_default() += 1;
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
    let (_, stdout, stderr) = indexer(None);
    assert_eq!(stdout, top_ten(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src")));
    assert!(stderr.contains("no path was given"), "{stderr}");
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
    let (succeeded, stdout, stderr) = indexer(Some(dir.path().into()));
    assert!(
        succeeded && stdout.starts_with("500000 straddling\n100 fig\n50 apple\n50 café\n50 end\n")
    );
    let huge = format!("{}… (200000 characters)", "x".repeat(80));
    assert!(stdout == top_ten(dir.path()).replace(&"x".repeat(200_000), &huge));
    assert!(stderr.contains("49 is not all UTF-8"), "{stderr}");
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
        assert_eq!((succeeded, &*stdout), (true, "18000 pear\n9000 straddling\n9000 䅁\n"));
    }
}

#[test]
fn help_prints_the_usage() {
    let (succeeded, stdout, _) = indexer(Some("--help".into()));
    assert!(succeeded && stdout.starts_with("usage: indexer [PATH]"), "{stdout}");
}

#[test]
fn words_are_counted_in_any_script_whatever_their_case_or_form() {
    assert_eq!(words_of("Über über u\u{308}ber—«Мир», мир! 42"), "3 über\n2 мир\n");
    assert_eq!(words_of("Don’t 'don't' हिन्दी ΟΔΟΣ οδος"), "2 don't\n2 οδος\n1 हिन्दी\n");
    assert_eq!(words_of("\x1b[1;31mÜber\x1b[0m über"), "2 über\n");
    // No ASCII separates these, and buffers end inside their characters.
    assert_eq!(words_of("猫。слово’с、".repeat(50_000)), "50000 слово'с\n50000 猫\n");
}

#[test]
fn gzip_is_unpacked_and_a_cut_one_is_an_error() {
    let packed = gzipped("pear fig pear\n".repeat(1_000).as_bytes());
    assert_eq!(words_of(packed.repeat(2)), "4000 pear\n2000 fig\n");
    let (succeeded, _, stderr) = run("indexer", Some("-".into()), &packed[..packed.len() - 9]);
    assert!(!succeeded && stderr.contains("was not read whole"), "{stderr}");
}
