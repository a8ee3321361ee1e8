//! The cargo command line. All of it is passed on, but for the paths that must lead to the mirror.

use anyhow::{Context, Result, bail};
use std::collections::{HashMap, VecDeque};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Cargo's commands that read no manifest.
const WITHOUT_PROJECT: [&str; 12] = [
    "config",
    "help",
    "info",
    "init",
    "login",
    "logout",
    "new",
    "owner",
    "search",
    "uninstall",
    "version",
    "yank",
];
/// Those that would change the mirror's copies, to no effect, and some of the user's files.
const EDITING: [&str; 4] = ["add", "generate-lockfile", "remove", "update"];
/// The other options of `run` that take a value. Its first word beyond them is the program's.
const RUN_WITH_VALUE: [&str; 11] = [
    "-p",
    "--package",
    "--bin",
    "--example",
    "-F",
    "--features",
    "-j",
    "--jobs",
    "--profile",
    "--target",
    "--message-format",
];
/// The options that may stand before the command and take a value, `--config` aside.
const WITH_VALUE: [&str; 2] = ["--color", "-Z"];

#[derive(Default)]
pub struct Arguments {
    before: Vec<OsString>,
    command: String,
    after: Vec<OsString>,
    pub manifest: Option<PathBuf>,
    pub target: Option<PathBuf>,
    /// Each `--config`, which our own calls of cargo need too.
    pub configs: Vec<OsString>,
    pub is_offline: bool,
    pub is_locked: bool,
}

impl Arguments {
    /// Expands an alias, since the path must come before the alias's own arguments.
    pub fn parse(words: &[OsString], mut aliases: HashMap<String, String>) -> Result<Self> {
        let (mut this, mut words) = (Self::default(), VecDeque::from(words.to_vec()));
        while let Some(word) = words.pop_front() {
            let text = word.to_string_lossy().into_owned();
            let (name, joined) = text.split_once('=').map_or((&*text, None), |(a, b)| (a, Some(b)));
            let mut value = || {
                let value = joined.map(OsString::from).or_else(|| words.pop_front());
                value.with_context(|| format!("`{name}` needs a value"))
            };
            let mut passed = Vec::new();
            match name {
                _ if name == "--" || this.command == "run" && !name.starts_with('-') => {
                    passed.extend([word].into_iter().chain(words.drain(..)));
                }
                "--manifest-path" => this.manifest = Some(value()?.into()),
                "--path" if this.command == "install" => {
                    this.manifest = Some(Path::new(&value()?).join("Cargo.toml"));
                }
                "--target-dir" => this.target = Some(value()?.into()),
                "--config" => {
                    passed = vec![name.into(), value()?];
                    this.configs.extend(passed.clone());
                }
                _ if WITH_VALUE.contains(&name)
                    || this.command == "run" && RUN_WITH_VALUE.contains(&name) =>
                {
                    passed = vec![name.into(), value()?];
                }
                _ if this.command.is_empty() && name.starts_with('+') => {
                    bail!("name the toolchain first: `cargo {name} syncbit …`")
                }
                _ if this.command.is_empty() && !name.starts_with('-') => {
                    match aliases.remove(name) {
                        Some(alias) => alias
                            .split_whitespace()
                            .rev()
                            .for_each(|it| words.push_front(it.into())),
                        None => this.command = text.clone(),
                    }
                }
                _ => passed.push(word),
            }
            this.is_offline |= matches!(name, "--offline" | "--frozen");
            this.is_locked |= matches!(name, "--locked" | "--frozen");
            if this.command.is_empty() { &mut this.before } else { &mut this.after }.extend(passed);
        }
        if this.command == "install" && this.manifest.is_none() {
            bail!(
                "`cargo syncbit install` needs `--path`: it switches only a project on this disk"
            );
        }
        if EDITING.contains(&&*this.command) {
            bail!(
                "`cargo syncbit` changes no manifest or lock file: run `cargo {}` itself",
                this.command
            );
        }
        Ok(this)
    }

    pub fn needs_project(&self) -> bool {
        !self.command.is_empty() && !WITHOUT_PROJECT.contains(&&*self.command)
    }

    pub fn only_builds(&self) -> bool {
        matches!(&*self.command, "build" | "install" | "rustc")
    }

    /// The command line for the project at `manifest`.
    pub fn with_manifest(&self, manifest: &Path) -> Vec<OsString> {
        let (option, path) = match manifest.parent() {
            Some(folder) if self.command == "install" => ("--path", folder),
            _ => ("--manifest-path", manifest),
        };
        let command = [self.command.clone().into(), option.into(), path.into()];
        [&self.before[..], &command, &self.after].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Arguments> {
        let aliases =
            [("serve", "go -p server --"), ("go", "run -q")].map(|(a, b)| (a.into(), b.into()));
        Arguments::parse(&line.split(' ').map(OsString::from).collect::<Vec<_>>(), aliases.into())
    }

    #[test]
    fn only_paths_are_taken_out_and_the_programs_own_arguments_are_left() {
        for (given, passed) in [
            ("run --bin a b --config=c", "run --manifest-path m/Cargo.toml --bin a b --config=c"),
            ("serve x", "run --manifest-path m/Cargo.toml -q -p server -- x"),
            ("-v --color never t", "-v --color never t --manifest-path m/Cargo.toml"),
            ("b --manifest-path=x --target-dir y -r", "b --manifest-path m/Cargo.toml -r"),
            ("r -- --target-dir y", "r --manifest-path m/Cargo.toml -- --target-dir y"),
            ("--config=a.b=1 c", "--config a.b=1 c --manifest-path m/Cargo.toml"),
            ("install --path . --debug", "install --path m --debug"),
        ] {
            let words = parse(given).unwrap().with_manifest(Path::new("m/Cargo.toml"));
            assert_eq!(words.join(" ".as_ref()), passed);
        }
    }

    #[test]
    fn the_options_that_bind_our_own_calls_are_noted() {
        let frozen = parse("--config a=1 test --frozen").unwrap();
        assert!(frozen.is_offline && frozen.is_locked && frozen.configs == ["--config", "a=1"]);
        assert!(!parse("run -- --offline").unwrap().is_offline);
    }

    #[test]
    fn a_line_that_cannot_be_switched_says_why() {
        for (line, cause) in [
            ("build --target-dir", "needs a value"),
            ("+nightly run", "cargo +nightly syncbit"),
            ("update", "run `cargo update` itself"),
            ("install ripgrep", "needs `--path`"),
        ] {
            assert!(parse(line).err().unwrap().to_string().contains(cause), "{line}");
        }
    }
}
