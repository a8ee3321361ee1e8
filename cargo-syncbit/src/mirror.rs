//! A view of the user's folders in which a few files differ.
//!
//! The folders on the way to such a file are real, and every other entry is a link to the user's.
//! Invariant: a link is replaced before anything is written beneath it.

use crate::files;
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The files that differ, by their path in the user's folders. `None` leaves a file out.
pub type Changes = BTreeMap<PathBuf, Option<String>>;

pub struct Mirror<'a> {
    /// The user's folder.
    pub top: &'a Path,
    /// Where it is mirrored.
    pub place: PathBuf,
    /// The user's target folder, which holds `place`.
    pub target: &'a PathBuf,
}

impl Mirror<'_> {
    pub fn path(&self, original: &Path) -> PathBuf {
        self.place.join(original.strip_prefix(self.top).expect("the top holds the project"))
    }

    pub fn update(&self, changes: &Changes) -> Result<()> {
        self.update_folder(self.top, changes)
    }

    fn update_folder(&self, folder: &Path, changes: &Changes) -> Result<()> {
        let context =
            || format!("could not mirror {} in {}", folder.display(), self.place.display());
        let originals = self.clear_and_list(folder).with_context(context)?;
        for original in originals.iter().filter(|&path| !changes.contains_key(path)) {
            // A link to the target folder would be a loop. From there, git finds the repository.
            if original == self.target
                || original.ends_with(".git") && self.target.starts_with(folder)
            {
                continue;
            }
            if changes.keys().chain([self.target]).any(|inner| inner.starts_with(original)) {
                self.update_folder(original, changes)?;
            } else {
                link(original, &self.path(original)).with_context(context)?;
            }
        }
        for (original, text) in changes.iter().filter(|(path, _)| path.parent() == Some(folder)) {
            match text {
                Some(text) => files::write(&self.path(original), text)?,
                None => remove(&self.path(original)).with_context(context)?,
            }
        }
        Ok(())
    }

    /// Makes the mirror of `folder` a real folder with no dangling link, and lists the original.
    fn clear_and_list(&self, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let mirrored = self.path(folder);
        if mirrored.is_symlink() || !mirrored.is_dir() {
            remove(&mirrored)?;
            fs::create_dir_all(&mirrored)?;
        }
        for entry in fs::read_dir(mirrored)? {
            let path = entry?.path();
            if !path.exists() {
                remove(&path)?;
            }
        }
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
    }
}

fn link(original: &Path, link: &Path) -> io::Result<()> {
    if fs::read_link(link).is_ok_and(|old| old == original) {
        return Ok(());
    }
    remove(link)?;
    #[cfg(unix)]
    return std::os::unix::fs::symlink(original, link);
    #[cfg(windows)]
    match original.is_dir() {
        true => std::os::windows::fs::symlink_dir(original, link),
        false => std::os::windows::fs::symlink_file(original, link),
    }
}

/// It follows no link.
fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Err(_) => Ok(()),
        Ok(_) if path.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
    }
}
