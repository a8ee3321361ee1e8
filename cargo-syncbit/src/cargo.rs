//! Our own calls of cargo. They run in the user's folder, so that the user's configuration holds.

use crate::arguments::Arguments;
use anyhow::{Context, Result, bail};
use cargo_metadata::{Metadata, MetadataCommand};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

pub fn command() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// What each of cargo's and the user's aliases stands for.
pub fn aliases() -> Result<HashMap<String, String>> {
    let output = command().args(["--color=never", "--list"]).output();
    let list = output.context("could not start cargo")?.stdout;
    let list = String::from_utf8_lossy(&list);
    let pairs = list.lines().filter_map(|line| line.split_once(" alias: "));
    Ok(pairs.map(|(name, meaning)| (name.trim().into(), meaning.into())).collect())
}

pub struct Cargo<'a>(pub &'a Arguments);

impl Cargo<'_> {
    /// The manifest that the user's command is for.
    pub fn locate(&self) -> Result<PathBuf> {
        let words = ["locate-project", "--message-format=plain"];
        Ok(self.call(&words, self.0.manifest.as_deref())?.trim_end_matches(['\r', '\n']).into())
    }

    /// The members of a workspace. It resolves nothing, so it writes no lock file.
    pub fn members(&self, manifest: &Path) -> Result<Metadata> {
        let words = ["metadata", "--format-version=1", "--no-deps"];
        Ok(MetadataCommand::parse(self.call(&words, Some(manifest))?)?)
    }

    /// Downloads and describes every dependency.
    pub fn packages(&self, manifest: &Path) -> Result<Metadata> {
        let words = ["metadata", "--format-version=1"];
        Ok(MetadataCommand::parse(self.call_offline_if_possible(&words, manifest)?)?)
    }

    /// Brings the lock file up to date as a build would, and downloads no package.
    pub fn resolve(&self, manifest: &Path, is_locked: bool) -> Result<()> {
        let words = ["update", "--workspace", "--locked"];
        let words = &words[..2 + usize::from(is_locked)];
        if manifest.with_file_name("Cargo.lock").exists() || self.0.is_offline {
            self.call_offline_if_possible(words, manifest)?;
        } else {
            // With nothing locked, the versions that happen to be on this disk are the last resort.
            let offline = |error| self.call_offline(words, manifest).map_err(|_| error);
            self.call(words, Some(manifest)).or_else(offline)?;
        }
        Ok(())
    }

    fn call_offline_if_possible(&self, words: &[&str], manifest: &Path) -> Result<String> {
        match self.call_offline(words, manifest) {
            Err(_) if !self.0.is_offline => self.call(words, Some(manifest)),
            result => result,
        }
    }

    fn call_offline(&self, words: &[&str], manifest: &Path) -> Result<String> {
        self.call(&[words, &["--offline"]].concat(), Some(manifest))
    }

    fn call(&self, words: &[&str], manifest: Option<&Path>) -> Result<String> {
        let mut command = command();
        command.args(words).args(["--quiet", "--color=never"]).args(&self.0.configs);
        // Cargo would keep that cache in the ordinary target folder.
        command.env("CARGO_CACHE_RUSTC_INFO", "0");
        if let Some(manifest) = manifest {
            command.arg("--manifest-path").arg(manifest);
        }
        let output = command.output().context("could not start cargo")?;
        if !output.status.success() {
            bail!(
                "{}",
                String::from_utf8_lossy(&output.stderr).trim().trim_start_matches("error: ")
            );
        }
        String::from_utf8(output.stdout).context("cargo's answer is not UTF-8")
    }
}
