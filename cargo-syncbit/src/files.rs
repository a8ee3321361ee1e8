//! Reading and writing files, with errors that name them.

use anyhow::{Context, Result};
use std::fs;
use std::path::Path;
use toml_edit::DocumentMut;

pub fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("could not read {}", path.display()))
}

pub fn read_toml(path: &Path) -> Result<DocumentMut> {
    read(path)?.parse().with_context(|| format!("could not parse {}", path.display()))
}

/// Leaves an equal file alone, so that cargo rebuilds nothing. Otherwise it renames a new file into
/// place, which never writes through a link and never shows another cargo half a file.
pub fn write(path: &Path, text: &str) -> Result<()> {
    if !path.is_symlink() && fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let draft = path.with_extension("syncbit-draft");
    (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(&draft, text))
        .and_then(|()| fs::rename(&draft, path))
        .with_context(|| format!("could not write {}", path.display()))
}
