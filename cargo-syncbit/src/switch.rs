//! The steps from the user's project to a mirror of it that builds on syncbit.

use crate::arguments::Arguments;
use crate::cargo::Cargo;
use crate::files;
use crate::lock::Lock;
use crate::mirror::{Changes, Mirror};
use crate::packages::{Packages, fetch_tokio};
use crate::project::{Project, join};
use anyhow::{Context, Result};
use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use toml_edit::{Array, DocumentMut, TableLike, value};

/// What to tell cargo.
pub struct Switched {
    pub manifest: PathBuf,
    pub target: PathBuf,
}

pub fn prepare(arguments: &Arguments, has_diagnostics: bool) -> Result<Switched> {
    let cargo = Cargo(arguments);
    let project = Project::find(&cargo)?;
    let target = arguments.target.as_ref().unwrap_or(&project.target);
    let users_target = join(&std::env::current_dir()?, target);
    let target = users_target.join("syncbit");
    let _turn = wait_for_turn(&target)?;

    // Projects may share a target folder.
    let id =
        BuildHasherDefault::<DefaultHasher>::new().hash_one((&project.root, project.top())) as u32;
    // Versions are resolved in a draft, since another run's cargo may be reading the real mirror.
    let mirror = |name| Mirror {
        top: project.top(),
        place: target.join(format!("{name}-{id:x}")),
        target: &users_target,
    };
    let (draft, mirror) = (mirror("draft"), mirror("project"));
    let (manifest, lock) = (project.root.join("Cargo.toml"), project.root.join("Cargo.lock"));
    let resolve = |changes: &mut Changes, is_locked| {
        draft.update(changes)?;
        cargo.resolve(&draft.path(&manifest), is_locked)?;
        changes.insert(lock.clone(), Some(files::read(&draft.path(&lock))?));
        Lock::read(&draft.path(&lock))
    };

    let mut changes = edit_manifests(&project, None, |_| {})?;
    changes.insert(lock.clone(), lock.exists().then(|| files::read(&lock)).transpose()?);
    let plain = resolve(&mut changes, arguments.is_locked)?;

    let locked = files::read(&draft.path(&lock))?;
    let tokio = fetch_tokio(&cargo, &target.join("fetch"), plain.tokio()?, &locked)?;
    let syncbit = plain.named("syncbit").map(|it| &it.version).max();
    let packages = Packages::write(&target.join("packages"), &tokio, syncbit, has_diagnostics)?;

    let patch = |root: &mut DocumentMut| patch(root, &plain, &packages);
    changes.extend(edit_manifests(&project, Some(&packages.syncbit), patch)?);
    let needs = "could not add syncbit, which needs crossbeam-utils, futures-core and futures-sink";
    plain.check_switched(&resolve(&mut changes, false).context(needs)?)?;
    mirror.update(&changes)?;
    Ok(Switched { manifest: mirror.path(&project.manifest), target })
}

/// Keeps other runs from preparing until the file is dropped.
fn wait_for_turn(target: &Path) -> Result<File> {
    let file = std::fs::create_dir_all(target).and_then(|()| File::create(target.join(".turn")));
    let file = file.and_then(|file| file.lock().map(|()| file));
    let file = file.with_context(|| format!("could not write to {}", target.display()))?;
    // Cargo tags only a target folder that it has made itself, and will not clean another.
    files::write(&target.join("CACHEDIR.TAG"), "Signature: 8a477f597d28d172789f06886806bc55\n")?;
    Ok(file)
}

fn patch(manifest: &mut DocumentMut, lock: &Lock, packages: &Packages) {
    let syncbits = lock.named("syncbit").filter_map(|it| it.patch_table());
    let patches = syncbits.map(|source| (source, "syncbit", &packages.syncbit));
    for (source, name, folder) in patches.chain([("crates-io", "tokio", &packages.facade)]) {
        let entry = &mut manifest["patch"][source][name];
        *entry = Default::default();
        entry["path"] = value(&*folder.to_string_lossy());
    }
}

/// The manifests that differ in a mirror: the root's, and those that reach syncbit by `path`, which no
/// patch can change. Those lead to `copy`, so that one watchdog sees all waits, or else to the same
/// folder as before, which is not mirrored.
fn edit_manifests(
    project: &Project,
    copy: Option<&Path>,
    edit_root: impl Fn(&mut DocumentMut),
) -> Result<Changes> {
    let mut changes = Changes::new();
    for folder in project.folders.iter().filter(|folder| folder.starts_with(project.top())) {
        let path = folder.join("Cargo.toml");
        let mut manifest = files::read_toml(&path)?;
        let before = manifest.to_string();
        redirect(manifest.as_table_mut(), &|old| {
            copy.map_or_else(|| join(folder, old), Into::into)
        });
        if *folder == project.root {
            stand_alone(&mut manifest, project);
            edit_root(&mut manifest);
        }
        if manifest.to_string() != before {
            changes.insert(path, Some(manifest.to_string()));
        }
    }
    Ok(changes)
}

/// Makes a lone package a workspace of one, or it would join any that holds the target folder.
fn stand_alone(manifest: &mut DocumentMut, project: &Project) {
    if !manifest.contains_key("workspace") {
        let inner =
            project.folders.iter().filter_map(|it| it.strip_prefix(&project.root).ok()?.to_str());
        manifest["workspace"]["exclude"] =
            value(Array::from_iter(inner.filter(|it| !it.is_empty())));
    }
}

fn redirect(table: &mut dyn TableLike, new_path: &dyn Fn(&str) -> PathBuf) {
    for (name, entry) in table.iter_mut() {
        let Some(entry) = entry.as_table_like_mut() else { continue };
        let text = |key| entry.get(key).and_then(|it| it.as_str());
        match text("path") {
            Some(old) if text("package").unwrap_or(&name) == "syncbit" => {
                entry.insert("path", value(&*new_path(old).to_string_lossy()));
            }
            _ => redirect(entry, new_path),
        }
    }
}
