//! The logs example, on files as people save them.

use crate::support;
use std::ffi::OsString;
use std::process::Command;

const SAMPLE: &str = include_str!("../../examples/logs/access.log");
const REPORT: &str = "\
requests failures        bytes  path
       9        0        46080  /
       6        0        12252  /search
       5        1          425  /cart
       5        0            0  /static/app.css
       3        3          459  /favicon.ico
       2        0         1466  /café
30 requests for 6 paths
";

/// What it printed if it succeeded, and otherwise its error.
fn logs(argument: Option<OsString>) -> Result<String, String> {
    let output = support::watchdog(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--quiet", "--example", "logs", "--"]).args(argument).output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn logs_of(contents: impl AsRef<[u8]>) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    logs(Some(file.path().into()))
}

#[test]
fn the_sample_gives_one_report_however_it_is_saved() {
    assert_eq!(logs(None).unwrap(), REPORT);
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n \r\n"));
    for contents in [
        SAMPLE.trim_end().into(),
        SAMPLE.replace('\n', " \"-\" \"a \\\"browser\\\"\"\n").into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into_bytes(),
    ] {
        assert_eq!(logs_of(contents).unwrap(), REPORT);
    }
    assert!(logs_of("").unwrap().ends_with("0 requests for 0 paths\n"));
}

#[test]
fn the_first_bad_record_is_named_by_its_line() {
    for (bad, cause) in [
        (&b"a title"[..], "expected HOST"),
        (br#"h - - [t] "GET /\" HTTP/1.1" 20x 1"#, r#"the status "20x""#),
        (br#"h - - [t] "GET / HTTP/1.1" 200"#, r#"the size """#),
        (b"caf\xe9", "it is not text in UTF-8"),
        (b"one\rtwo", "it has a CR"),
        (&vec![b'x'; 2 << 20], "it is longer"),
    ] {
        let good = SAMPLE.repeat(100) + "\n";
        let error = logs_of([good.as_bytes(), bad, b"\nalso bad\n"].concat()).unwrap_err();
        assert!(error.contains(&format!(": line 3002: {cause}")), "{error}");
    }
}

#[test]
fn it_explains_itself_and_names_a_file_that_it_cannot_read() {
    assert!(logs(Some("--help".into())).unwrap().starts_with("usage: logs [FILE]"));
    assert!(logs(Some("no such.log".into())).unwrap_err().contains("error: no such.log: "));
    assert!(logs(Some("src".into())).unwrap_err().contains("error: src: "));
}
