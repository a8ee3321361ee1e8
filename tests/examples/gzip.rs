//! The gzip example, on files in a temporary folder.

#[path = "../../examples/gzip.rs"]
#[expect(dead_code, reason = "the tests call `run`, and not `main`")]
mod example;

use crate::support;

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

fn gzip(input: &Path, output: &Path) -> Result<String, String> {
    let args = [input.into(), output.into()];
    support::watchdog(move || example::run(&args))
}

/// The decoder checks the CRC and the size, and reads one gzip member only.
fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut decoder = flate2::bufread::GzDecoder::new(packed);
    let mut plain = Vec::new();
    decoder.read_to_end(&mut plain).unwrap();
    assert!(decoder.into_inner().is_empty());
    plain
}

/// Bytes that do not compress.
fn noise(len: usize) -> Vec<u8> {
    let next = |x: &u64| Some(x.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(1), next).map(|x| (x >> 56) as u8).take(len).collect()
}

/// A folder in which `in` holds `content`, and the paths `in` and `out`.
fn folder(content: &[u8]) -> (tempfile::TempDir, PathBuf, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in", "out"].map(|name| folder.path().join(name));
    fs::write(&input, content).unwrap();
    (folder, input, output)
}

fn entries(folder: &tempfile::TempDir) -> usize {
    fs::read_dir(folder).unwrap().count()
}

#[test]
fn the_input_is_restored_whatever_its_size() {
    const BLOCK: usize = 256 * 1024;
    let numbered = (0..120_000).flat_map(|line| format!("this is line {line}\n").into_bytes());
    let inputs = [vec![], vec![0], vec![7; BLOCK], noise(BLOCK + 1), numbered.collect()];
    for content in inputs {
        let (folder, input, output) = folder(&content);
        fs::write(&output, "an older file").unwrap();
        gzip(&input, &output).unwrap();
        assert!(gunzip(&fs::read(&output).unwrap()) == content);
        assert_eq!(entries(&folder), 2);
    }
}

#[test]
fn a_read_error_is_named_and_leaves_the_old_output() {
    let (folder, _, output) = folder(b"");
    let missing = folder.path().join("missing");
    let message = gzip(&missing, &output).unwrap_err();
    assert!(message.starts_with(&format!("cannot read {}: ", missing.display())), "{message}");
    assert!(!output.exists());

    // A folder can be opened, and fails only once the pipeline is running.
    fs::write(&output, "precious").unwrap();
    assert!(gzip(folder.path(), &output).unwrap_err().starts_with("cannot read"));
    assert_eq!(fs::read(&output).unwrap(), b"precious");
    assert_eq!(entries(&folder), 2);
}

#[test]
fn an_output_that_cannot_be_made_is_named() {
    let (folder, input, output) = folder(b"text");
    for output in [&output.join("deeper"), folder.path()] {
        let message = gzip(&input, output).unwrap_err();
        assert!(message.starts_with(&format!("cannot write {}: ", output.display())), "{message}");
    }
    assert_eq!(entries(&folder), 1);
}

#[test]
fn the_input_is_never_overwritten_under_any_name() {
    let (folder, input, hard_link) = folder(b"precious");
    fs::hard_link(&input, &hard_link).unwrap();
    let mut aliases = vec![input.clone(), folder.path().join("./in"), hard_link];
    #[cfg(unix)]
    {
        aliases.push(folder.path().join("link"));
        std::os::unix::fs::symlink(&input, &aliases[3]).unwrap();
    }
    for alias in aliases {
        assert!(gzip(&input, &alias).unwrap_err().ends_with("the same file as the input"));
        assert_eq!(fs::read(&alias).unwrap(), b"precious");
    }
}

#[test]
#[cfg(unix)]
fn a_write_error_stops_the_pipeline_and_is_named() {
    let (_folder, input, pipe) = folder(&noise(4 << 20));
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let path = pipe.clone();
    let reader = std::thread::spawn(|| fs::File::open(path)?.read_exact(&mut [0; 100]));
    let message = gzip(&input, &pipe).unwrap_err();
    assert!(message.starts_with("cannot write") && message.contains("Broken pipe"), "{message}");
    reader.join().unwrap().unwrap();
}

#[test]
fn other_arguments_get_the_usage() {
    assert!(example::run(&["one".into()]).unwrap_err().contains("gzip IN OUT"));
}
