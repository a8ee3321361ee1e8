//! Running one seed again, from the environment.

use std::ffi::OsStr;
use std::{env, fmt, thread};

const VARIABLE: &str = "SYNCBIT_SEED";

#[track_caller]
pub(super) fn seed() -> Option<u64> {
    let text = env::var_os(VARIABLE).filter(|text| !text.is_empty())?;
    let seed = text.to_str().and_then(|text| text.trim().parse().ok());
    assert!(seed.is_some(), "{VARIABLE} is {text:?}, but must be a seed such as 17");
    seed
}

/// The ways to run the calling test again.
#[derive(Clone)]
pub(super) struct Commands {
    /// It names the executable, since the features and flags that cargo would need are not known.
    exact: String,
    test: Option<String>,
}

impl Commands {
    pub(super) fn here() -> Self {
        let program = env::current_exe().unwrap_or_default();
        // Cargo keeps tests in that folder, and the harness names each one's thread after it.
        let is_test = program.parent().is_some_and(|folder| folder.ends_with("deps"));
        let test = thread::current().name().filter(|&it| is_test && it != "main").map(String::from);
        let arguments = match &test {
            Some(test) => {
                ["--exact", test, "--include-ignored"].map(|it| quote(it.as_ref())).into()
            }
            None => env::args_os().skip(1).map(|it| quote(&it)).collect(),
        };
        Self { exact: [vec![quote(program.as_ref())], arguments].concat().join(" "), test }
    }

    pub(super) fn write(&self, f: &mut fmt::Formatter<'_>, seed: u64) -> fmt::Result {
        write!(f, "\nreplay with `{VARIABLE}={seed} {}`\nafter an edit, ", self.exact)?;
        if let Some(test) = &self.test {
            write!(f, "add your features to `{VARIABLE}={seed} cargo test {test}`, or ")?;
        }
        write!(f, "use `.seeds({seed}..={seed})`")
    }
}

/// One word for a POSIX shell.
fn quote(word: &OsStr) -> String {
    let word = word.to_string_lossy();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:=".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
