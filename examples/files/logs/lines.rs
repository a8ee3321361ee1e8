//! The lines of a text.

use std::io::{self, BufRead, Read};

/// The longest line, in bytes. It bounds the memory that a file with no line breaks can take.
const MAX_LINE: usize = 1 << 20;

pub struct Line {
    pub number: u64,
    /// With its LF or CRLF, and cut off after `MAX_LINE`.
    bytes: Vec<u8>,
}

/// An error says at which line the text could not be read on.
pub fn read(mut text: impl BufRead) -> impl Iterator<Item = Result<Line, String>> {
    (1..).map_while(move |number| match next_line(&mut text) {
        Ok(bytes) => (!bytes.is_empty()).then_some(Ok(Line { number, bytes })),
        Err(error) => Some(Err(format!("cannot read on from line {number}: {error}"))),
    })
}

fn next_line(text: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    if text.take(MAX_LINE as u64 + 1).read_until(b'\n', &mut line)? > MAX_LINE
        && !line.ends_with(b"\n")
    {
        text.skip_until(b'\n')?;
    }
    Ok(line)
}

impl Line {
    pub fn is_blank(&self) -> bool {
        self.bytes.trim_ascii().is_empty()
    }

    pub fn is_utf_8(&self) -> bool {
        str::from_utf8(&self.bytes).is_ok()
    }

    /// Bytes that are not UTF-8 become U+FFFD.
    pub fn text(&self) -> Result<String, String> {
        if self.bytes.len() > MAX_LINE {
            return Err(format!("it is longer than {MAX_LINE} bytes"));
        }
        if self.bytes.contains(&0) {
            return Err("it is not text in UTF-8, or in UTF-16 with a byte-order mark".into());
        }
        if self.bytes.trim_ascii().contains(&b'\r') {
            return Err("it has a CR inside it, but lines must end in LF or CRLF".into());
        }
        // Files that were joined together keep their marks.
        Ok(String::from_utf8_lossy(&self.bytes).replace('\u{feff}', ""))
    }
}
