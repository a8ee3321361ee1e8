//! One line of an access log.

use crate::text::shortened;

const FORMAT: &str = r#"HOST IDENT USER [TIME] "REQUEST" STATUS BYTES"#;

pub struct Record {
    /// Without its query, or `-` for a request that names none.
    pub path: String,
    pub status: u16,
    pub bytes: u64,
}

impl Record {
    /// Parses the common log format, and ignores the fields that others add after it.
    pub fn parse(line: &str) -> Result<Self, String> {
        let (request, rest) = split_request(line)
            .ok_or_else(|| format!("expected {FORMAT}, but found {:?}", shortened(line.trim())))?;
        let mut fields = rest.split_whitespace();
        let (status, bytes) = (fields.next().unwrap_or(""), fields.next().unwrap_or(""));
        let target = request.split_whitespace().nth(1).unwrap_or("-");
        Ok(Self {
            path: target.split_once('?').map_or(target, |(path, _)| path).into(),
            status: (status.parse().ok().filter(|status| (100..1000).contains(status)))
                .ok_or_else(|| {
                    format!("the status {:?} is not a number of three digits", shortened(status))
                })?,
            bytes: (if bytes == "-" { Ok(0) } else { bytes.parse() })
                .map_err(|_| format!("the size {:?} is not a number of bytes", shortened(bytes)))?,
        })
    }
}

/// What is in the quotes after the time, and what follows them. A backslash escapes a quote.
fn split_request(line: &str) -> Option<(&str, &str)> {
    let quoted = line.split_once('[')?.1.split_once("] ")?.1.trim_start().strip_prefix('"')?;
    let mut escaped = false;
    quoted.split_once(|c| {
        let ends = c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        ends
    })
}
