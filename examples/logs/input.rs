//! The lines of a text file, however it was saved.

use encoding_rs_io::DecodeReaderBytesBuilder;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

/// The longest line, in bytes. It bounds the memory that a file with no line breaks can take.
const MAX_LINE: usize = 1 << 20;

/// Opens a file as UTF-8. It is UTF-16 if it starts with that byte-order mark.
pub fn open(path: &Path) -> io::Result<impl BufRead + Send + use<>> {
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(BufReader::new(decoder.utf8_passthru(true).strip_bom(true).build(File::open(path)?)))
}

/// Each line with its number. A line keeps its LF or CRLF.
pub fn numbered_lines(
    mut text: impl BufRead,
) -> impl Iterator<Item = Result<(u64, String), String>> {
    (1..).map_while(move |number| {
        let line = next_line(&mut text).map_err(|error| format!("line {number}: {error}"));
        Some(line.transpose()?.map(|line| (number, line)))
    })
}

fn next_line(text: &mut impl BufRead) -> Result<Option<String>, String> {
    let mut line = Vec::new();
    let length = text.take(MAX_LINE as u64 + 1).read_until(b'\n', &mut line);
    if length.map_err(|error| error.to_string())? > MAX_LINE {
        return Err(format!("it is longer than {MAX_LINE} bytes"));
    }
    let Some(line) = String::from_utf8(line).ok().filter(|line| !line.contains('\0')) else {
        return Err("it is not text in UTF-8, or in UTF-16 with a byte-order mark".into());
    };
    if line.trim().contains('\r') {
        return Err("it has a CR inside it, but lines must end in LF or CRLF".into());
    }
    // Files that were joined together keep their marks.
    Ok((!line.is_empty()).then(|| line.replace('\u{feff}', "")))
}
