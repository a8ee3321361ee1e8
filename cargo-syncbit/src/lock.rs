//! What a lock file says about tokio and syncbit.

use crate::files;
use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::semver::Version;
use std::path::Path;

const CRATES_IO: &str = "registry+https://github.com/rust-lang/crates.io-index";
/// The first with `task::coop`, through which syncbit yields.
const OLDEST_TOKIO: Version = Version::new(1, 47, 0);

#[derive(PartialEq)]
pub struct Locked {
    name: String,
    pub version: Version,
    /// None for a package on this disk.
    source: Option<String>,
    is_replaced: bool,
}

impl Locked {
    /// The name of the `[patch]` table for its source.
    pub fn patch_table(&self) -> Option<&str> {
        match self.source.as_deref()? {
            CRATES_IO => Some("crates-io"),
            url => url
                .trim_start_matches("git+")
                .trim_start_matches("registry+")
                .split(['?', '#'])
                .next(),
        }
    }
}

pub struct Lock(Vec<Locked>);

impl Lock {
    pub fn read(path: &Path) -> Result<Self> {
        let document = files::read_toml(path)?;
        let tables = document.get("package").and_then(|it| it.as_array_of_tables());
        let packages = tables.into_iter().flatten().map(|table| {
            let text = |key| table.get(key).and_then(|it| it.as_str());
            Some(Locked {
                name: text("name")?.into(),
                version: text("version")?.parse().ok()?,
                source: text("source").map(String::from),
                is_replaced: table.contains_key("replace"),
            })
        });
        packages.collect::<Option<_>>().map(Self).context("Cargo.lock has a malformed package")
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = &Locked> {
        self.0.iter().filter(move |package| package.name == name)
    }

    /// The version to switch. A tokio 0.x beside it is left as it is.
    pub fn tokio(&self) -> Result<&Version> {
        let newest = self.named("tokio").map(|tokio| &tokio.version).max();
        let version = newest.context("this project does not depend on tokio: nothing to switch")?;
        for tokio in self.named("tokio").filter(|tokio| tokio.version.major == version.major) {
            let origin = match tokio.source.as_deref() {
                _ if tokio.is_replaced => "is patched by `[replace]`".into(),
                Some(CRATES_IO) => continue,
                None => "is patched, or comes from a path".into(),
                Some(url) if url.starts_with("git+") => format!("comes from git ({})", &url[4..]),
                Some(url) => format!("comes from another registry ({url})"),
            };
            bail!("tokio {} {origin}, and only crates.io's can be switched", tokio.version);
        }
        ensure!(
            *version >= OLDEST_TOKIO,
            "tokio {version} is too old: syncbit needs {OLDEST_TOKIO} or later. Try `cargo update tokio`"
        );
        Ok(version)
    }

    /// Fails if the switch left tokio in, or moved another package.
    pub fn check_switched(&self, switched: &Self) -> Result<()> {
        let tokio = self.tokio()?;
        for package in self.0.iter().filter(|it| it.source.is_some() && it.name != "syncbit") {
            let Locked { name, version, .. } = package;
            if name == "tokio" && version == tokio {
                ensure!(!switched.0.contains(package), "cargo did not accept the patch of tokio");
            } else if !switched.0.contains(package) {
                // One that only the user's own copy of syncbit needed may be gone.
                let is_moved = switched.named(name).any(|new| !self.0.contains(new));
                ensure!(!is_moved, "the switch would change the locked {name} {version}");
            }
        }
        Ok(())
    }
}
