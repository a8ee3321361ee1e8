//! A source line as a report shows it.

use std::fmt;
use std::panic::Location;

/// Displays a dependency's file from its package's folder on, as in `tower-0.5.3/src/lib.rs:1:1`.
#[derive(Clone, Copy)]
pub(crate) struct Line(pub(crate) &'static Location<'static>);

impl Line {
    pub(super) fn is_in_dependency(self) -> bool {
        within_dependency(self.0.file()).is_some()
    }
}

/// The path from its package's folder on, if that is where cargo or rustc keeps others' sources.
fn within_dependency(path: &str) -> Option<&str> {
    after(path, |folders| {
        matches!(
            folders,
            [.., "registry", "src", _]
                | [.., "git", "checkouts"]
                | [.., "syncbit", "packages"]
                | [.., "rustlib", "src", "rust"]
                | ["", "rustc", _]
        )
    })
}

/// The rest of `path`, after the longest run of folders that `is_start`.
fn after(path: &str, is_start: impl Fn(&[&str]) -> bool) -> Option<&str> {
    let folders: Vec<_> = path.split(['/', '\\']).collect();
    let skipped = &folders[..(0..folders.len()).rfind(|&at| is_start(&folders[..at]))?];
    Some(&path[skipped.iter().map(|folder| folder.len() + 1).sum::<usize>()..])
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.0.file();
        // `cargo syncbit` builds the user's own packages in a mirror.
        let mirrored = || {
            after(
                file,
                |folders| matches!(folders, [.., "syncbit", it] if it.starts_with("project-")),
            )
        };
        let file = within_dependency(file).or_else(mirrored).unwrap_or(file);
        write!(f, "{file}:{}:{}", self.0.line(), self.0.column())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_dependency_loses_the_start_of_its_path() {
        for (path, short) in [
            ("/cargo/registry/src/index-1f/tower-0.5.3/src/a.rs", Some("tower-0.5.3/src/a.rs")),
            (r"C:\cargo\registry\src\index-1f\bb8-0.9.0\src\a.rs", Some(r"bb8-0.9.0\src\a.rs")),
            ("/cargo/git/checkouts/pool-9a/5e1/src/a.rs", Some("pool-9a/5e1/src/a.rs")),
            ("/rustc/5e1/library/core/src/a.rs", Some("library/core/src/a.rs")),
            ("registry/src/main.rs", None),
            ("/service-1.0.0/src/main.rs", None),
        ] {
            assert_eq!(super::within_dependency(path), short);
        }
    }
}
