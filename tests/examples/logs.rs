//! The logs example, on files as people save them.

use crate::{gzipped, run};
use std::ffi::OsString;

const SAMPLE: &str = include_str!("../../examples/files/logs/access.log");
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
    let (succeeded, stdout, stderr) = run("logs", argument, b"");
    if succeeded { Ok(stdout) } else { Err(stderr) }
}

fn logs_of(contents: impl AsRef<[u8]>) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    logs(Some(file.path().into()))
}

#[test]
fn the_sample_gives_one_report_however_it_is_saved() {
    let (_, stdout, stderr) = run("logs", None, b"");
    assert!(stdout == REPORT && stderr.contains("built-in sample"), "{stdout}{stderr}");
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n \r\n"));
    for contents in [
        SAMPLE.trim_end().into(),
        SAMPLE.replace('\n', " \"-\" \"a \\\"browser\\\"\"\n").into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        gzipped(windows.as_bytes()),
        windows.into_bytes(),
    ] {
        assert_eq!(logs_of(contents).unwrap(), REPORT);
    }
    assert!(logs_of("").unwrap().ends_with("0 requests for 0 paths\n"));
}

#[test]
fn a_bad_line_is_named_and_the_others_are_counted() {
    for (bad, cause) in [
        (&b"a title"[..], "expected HOST"),
        (br#"h - - [t] "GET /\" HTTP/1.1" 20x 1"#, r#"the status "20x""#),
        (br#"h - - [t] "GET / HTTP/1.1" 200"#, r#"the size """#),
        (br#"h - - [t] "GET /cut"#, "expected HOST"),
        (b"\0\0", "it is not text"),
        (b"one\rtwo", "it has a CR"),
        (&vec![b'x'; 2 << 20], "it is longer"),
    ] {
        let good = SAMPLE.repeat(100) + "\n";
        let log = [good.as_bytes(), bad, b"\n", SAMPLE.as_bytes()].concat();
        let (succeeded, stdout, stderr) = run("logs", Some("-".into()), &log);
        assert!(succeeded && stdout.ends_with("3030 requests for 6 paths\n"), "{stdout}");
        assert!(stderr.contains(&format!("line 3002 is skipped: {cause}")), "{stderr}");
        assert!(stderr.ends_with("lines skipped: 1\n"), "{stderr}");
    }
    assert!(logs_of("prose\n".repeat(99)).unwrap_err().contains("no line is a record"));
}

#[test]
fn a_line_that_is_not_utf_8_is_counted_and_named() {
    let log = [SAMPLE.as_bytes(), b"h - - [t] \"GET / HTTP/1.1\" 200 1 \"caf\xe9\"\n"].concat();
    let (succeeded, stdout, stderr) = run("logs", Some("-".into()), &log);
    assert!(succeeded && stdout.ends_with("31 requests for 6 paths\n"), "{stdout}");
    assert!(stderr.contains("line 31 is counted, but is not UTF-8"), "{stderr}");
}

#[test]
fn a_gzip_that_is_cut_keeps_the_totals_before_the_cut_and_fails() {
    let whole = gzipped(SAMPLE.as_bytes());
    let (succeeded, stdout, stderr) =
        run("logs", Some("-".into()), &[&whole, &whole[..20]].concat());
    assert!(!succeeded && stdout == REPORT, "{stdout}");
    assert!(stderr.contains("cannot read on from line 31"), "{stderr}");
}

#[test]
fn it_explains_itself_and_names_a_file_that_it_cannot_read() {
    assert!(logs(Some("--help".into())).unwrap().starts_with("usage: logs [FILE]"));
    assert!(logs(Some("no such.log".into())).unwrap_err().contains("error: no such.log: "));
    assert!(logs(Some("src".into())).unwrap_err().contains("error: src: "));
}
