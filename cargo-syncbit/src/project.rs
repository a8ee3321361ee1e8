//! The part of the user's disk that a build reads.

use crate::cargo::Cargo;
use crate::files;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

pub struct Project {
    /// The manifest that the command is for.
    pub manifest: PathBuf,
    /// The folder of the workspace and its lock file.
    pub root: PathBuf,
    pub target: PathBuf,
    /// The folders of all packages and workspaces that are reached by `path`, syncbit's aside.
    pub folders: BTreeSet<PathBuf>,
}

impl Project {
    pub fn find(cargo: &Cargo<'_>) -> Result<Self> {
        let manifest = cargo.locate()?;
        let workspace = cargo.members(&manifest)?;
        let root = PathBuf::from(&workspace.workspace_root);
        let target = PathBuf::from(&workspace.target_directory);
        let mut project = Self { manifest, root, target, folders: BTreeSet::new() };
        let mut unread = project.patches()?;
        unread.push(project.root.clone());
        while let Some(folder) = unread.pop() {
            if !project.folders.insert(folder.clone()) {
                continue;
            }
            // A dependency can be built where its own workspace cannot be read.
            let Ok(workspace) = cargo.members(&folder.join("Cargo.toml")) else { continue };
            project.folders.insert(workspace.workspace_root.into());
            for package in workspace.packages {
                project.folders.extend(package.manifest_path.parent().map(PathBuf::from));
                let dependencies =
                    package.dependencies.into_iter().filter(|it| it.name != "syncbit");
                unread.extend(dependencies.filter_map(|it| it.path).map(PathBuf::from));
            }
        }
        project.folders.retain(|folder| folder.join("Cargo.toml").exists());
        Ok(project)
    }

    /// The folders that `[patch]` names, which cargo's list of members leaves out.
    fn patches(&self) -> Result<Vec<PathBuf>> {
        let manifest = files::read_toml(&self.root.join("Cargo.toml"))?;
        let sources = manifest.get("patch").and_then(|it| it.as_table_like());
        let tables =
            sources.into_iter().flat_map(|it| it.iter()).filter_map(|it| it.1.as_table_like());
        let entries = tables.flat_map(|it| it.iter()).filter(|&(name, _)| name != "syncbit");
        let paths = entries.filter_map(|(_, entry)| entry.get("path")?.as_str());
        Ok(paths.map(|path| join(&self.root, path)).collect())
    }

    /// The nearest folder that holds all of them, and the repository too, whose other files a build
    /// script may read.
    pub fn top(&self) -> &Path {
        let repository = self.root.ancestors().find(|folder| folder.join(".git").exists());
        let needed = || self.folders.iter().map(PathBuf::as_path).chain(repository);
        let holds_all = |top: &&Path| needed().all(|folder| folder.starts_with(top));
        self.root.ancestors().find(holds_all).unwrap_or(&self.root)
    }
}

/// Joins as cargo does, where `..` does not follow links.
pub fn join(folder: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut joined = PathBuf::new();
    for part in folder.join(path).components() {
        match part {
            Component::ParentDir => drop(joined.pop()),
            part => joined.push(part),
        }
    }
    joined
}
