//! The three generated packages. Patching tokio with syncbit, which depends on it, would be a cycle.
//!
//! ```text
//! tokio (a facade) ──> syncbit ──> tokio-real (the user's own tokio, renamed)
//!         └────────────────────────────^
//! ```

use crate::cargo::Cargo;
use crate::files;
use anyhow::{Context, Result, ensure};
use cargo_metadata::{Package, semver::Version};
use std::path::{Path, PathBuf};
use toml_edit::{Array, DocumentMut, Item, Table, value};

include!(concat!(env!("OUT_DIR"), "/syncbit.rs"));

const REAL: &str = "tokio-real";

/// The folders of the two that the project is to use.
pub struct Packages {
    pub facade: PathBuf,
    pub syncbit: PathBuf,
}

/// Finds the source of tokio through a package that needs nothing else. The user's `lock` lets it
/// have a version that was yanked.
pub fn fetch_tokio(
    cargo: &Cargo<'_>,
    folder: &Path,
    version: &Version,
    lock: &str,
) -> Result<Package> {
    let manifest = format!(
        "[package]\nname = 'syncbit-fetch'\nedition = '2021'\n[lib]\npath = 'none.rs'\n\
         [dependencies]\ntokio = '={version}'\n[workspace]\n"
    );
    files::write(&folder.join("Cargo.toml"), &manifest)?;
    files::write(&folder.join("Cargo.lock"), lock)?;
    let packages = cargo.packages(&folder.join("Cargo.toml"))?.packages;
    packages.into_iter().find(|it| it.name == "tokio").context("cargo did not find tokio's source")
}

impl Packages {
    /// `users_syncbit` is the version that the project uses already. Ours takes its number, which
    /// is sound because a release keeps all that the earlier ones had.
    pub fn write(
        folder: &Path,
        tokio: &Package,
        users_syncbit: Option<&Version>,
        has_diagnostics: bool,
    ) -> Result<Self> {
        let ours: Version = env!("CARGO_PKG_VERSION").parse()?;
        let version = users_syncbit.unwrap_or(&ours);
        ensure!(
            *version <= ours,
            "this project uses syncbit {version}, and cargo-syncbit is only {ours}: install it again"
        );
        let this =
            Self { facade: folder.join("tokio"), syncbit: folder.join(format!("syncbit-{ours}")) };
        write_manifest(&folder.join(REAL), real_manifest(tokio)?)?;
        write_manifest(&this.syncbit, syncbit_manifest(version)?)?;
        FILES.iter().try_for_each(|(name, text)| files::write(&this.syncbit.join(name), text))?;
        write_manifest(&this.facade, facade_manifest(tokio, &ours, has_diagnostics)?)?;
        let code = "pub use real::*;\npub use syncbit::sync;\n";
        files::write(&this.facade.join("src/lib.rs"), code)?;
        Ok(this)
    }
}

/// Keeps only the library, and is as silent about it as cargo is about a registry's.
fn write_manifest(folder: &Path, mut manifest: DocumentMut) -> Result<()> {
    let keeps = ["package", "lib", "features", "dependencies", "target"];
    manifest.retain(|key, _| keeps.contains(&key));
    manifest["package"]["readme"] = value(false);
    manifest["lints"]["rust"]["warnings"] = value("allow");
    files::write(&folder.join("Cargo.toml"), &manifest.to_string())
}

fn real_manifest(tokio: &Package) -> Result<DocumentMut> {
    let mut manifest = files::read_toml(tokio.manifest_path.as_ref())?;
    let library = tokio.targets.iter().find(|it| it.is_lib()).context("tokio has no library")?;
    manifest["package"]["name"] = value(REAL);
    manifest["lib"]["name"] = value("tokio");
    manifest["lib"]["path"] = value(library.src_path.as_str());
    Ok(manifest)
}

fn syncbit_manifest(version: &Version) -> Result<DocumentMut> {
    let mut manifest: DocumentMut = MANIFEST.parse()?;
    // A lock file cannot hold two packages on this disk with one name and version.
    manifest["package"]["version"] = value(format!("{version}+switched"));
    // Any compatible version will do, so that none in the user's lock file has to move.
    let dependencies =
        manifest["dependencies"].as_table_mut().into_iter().flat_map(Table::iter_mut);
    for (_, entry) in dependencies {
        let needed = if entry.is_str() { entry } else { &mut entry["version"] };
        let series: Vec<_> = needed.as_str().unwrap_or_default().split('.').take(2).collect();
        *needed = value(series.join("."));
    }
    let native = &mut manifest["target"]["cfg(not(loom))"];
    native["dev-dependencies"] = Item::None;
    let tokio = &mut native["dependencies"]["tokio"];
    (tokio["package"], tokio["path"]) = (value(REAL), value(format!("../{REAL}")));
    Ok(manifest)
}

fn facade_manifest(
    tokio: &Package,
    syncbit: &Version,
    has_diagnostics: bool,
) -> Result<DocumentMut> {
    let (version, diagnostics) =
        (&tokio.version, if has_diagnostics { "'diagnostics'" } else { "" });
    let mut manifest: DocumentMut = format!(
        "[package]\nname = 'tokio'\nversion = '{version}'\nedition = '2021'\n\
         [dependencies.real]\npackage = '{REAL}'\npath = '../{REAL}'\ndefault-features = false\n\
         [dependencies.syncbit]\npath = '../syncbit-{syncbit}'\ndefault-features = false\n\
         features = ['std', 'tokio', {diagnostics}]\n[features]\n"
    )
    .parse()?;
    for (name, implied) in &tokio.features {
        let mut list: Array =
            implied.iter().filter(|&it| tokio.features.contains_key(it)).collect();
        list.push(format!("real/{name}"));
        list.extend((name == "time").then_some("syncbit/time"));
        manifest["features"][name] = Item::from(list);
    }
    Ok(manifest)
}
