//! Embeds syncbit's source, so that the installed program needs no checkout.

use std::path::{Path, PathBuf};
use std::{env, fs};
use walkdir::WalkDir;

fn main() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    // The links in `syncbit/` put the source into a package. A checkout on Windows may lack them.
    let (root, manifest) = match here.join("syncbit") {
        linked if linked.join("src").is_dir() => (linked, "manifest.toml"),
        _ => (here.join(".."), "Cargo.toml"),
    };
    let mut files = String::new();
    for folder in ["src", "docs"].map(|name| root.join(name)) {
        println!("cargo::rerun-if-changed={}", folder.display());
        for entry in WalkDir::new(folder).sort_by_file_name() {
            let path = entry.expect("syncbit's source is readable").into_path();
            if path.extension().is_some_and(|it| it == "rs" || it == "md") {
                let name = path.strip_prefix(&root).expect("the walk began there");
                files += &format!("({name:?}, include_str!({path:?})),\n");
            }
        }
    }
    let code = format!(
        "const MANIFEST: &str = include_str!({:?});\nconst FILES: &[(&str, &str)] = &[{files}];",
        root.join(manifest)
    );
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(out.join("syncbit.rs"), code).expect("the build folder is writable");
}
