//! Reading text however it was saved, and printing a piece of it.

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

pub type Text = Box<dyn Read + Send>;

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Opens a file, or standard input for `-`. Gzip is unpacked, and UTF-16 with a byte-order mark
/// becomes UTF-8. The content decides, and not the name.
pub fn open(path: &Path) -> io::Result<Text> {
    let mut bytes: Text =
        if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut start = Vec::new();
    bytes.by_ref().take(2).read_to_end(&mut start)?;
    let is_gzip = start == [0x1f, 0x8b];
    bytes = Box::new(Cursor::new(start).chain(bytes));
    if is_gzip {
        bytes = Box::new(MultiGzDecoder::new(bytes));
    }
    Ok(Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes)))
}

/// The text, or its start and its length if it is long.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}… ({} characters)", &text[..end], text.chars().count()),
        None => text.into(),
    }
}
