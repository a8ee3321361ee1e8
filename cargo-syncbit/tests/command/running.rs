//! A service in a workspace, with a path dependency beside it and spaces in both paths.

use crate::{Ran, finish, run, snapshot, syncbit, unpack};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The projects, which the tests take turns with so that they are built once.
struct Projects {
    folder: PathBuf,
    _turn: MutexGuard<'static, ()>,
}

impl Projects {
    fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("my projects");
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        unpack(
            &folder,
            &include_str!("service.txt").replace("CHECKOUT", checkout.to_str().unwrap()),
        );
        fs::create_dir_all(folder.join(".git")).unwrap();
        // These versions have been downloaded.
        for project in ["app", "native"] {
            fs::copy(checkout.join("Cargo.lock"), folder.join(project).join("Cargo.lock")).unwrap();
        }
        Self { folder, _turn: turn }
    }

    /// Runs the command in a subfolder, and checks that it changes none of the user's files.
    fn run(&self, within: &str, line: &str) -> Ran {
        let before = snapshot(&self.folder);
        let ran = run(&self.folder.join(within), line);
        assert!(before == snapshot(&self.folder), "`{line}` changed a file");
        ran
    }
}

#[test]
fn a_healthy_service_gets_its_arguments_folder_and_exit_code_and_no_report() {
    let ran = Projects::new().run("app/server/src", "--age 0.2 serve healthy 1 --age");
    assert!(
        ran.out.starts_with("[\"healthy\", \"1\", \"--age\"] in \"src\"\nsyncbit::"),
        "{ran:?}"
    );
    assert_eq!((ran.status.code(), &*ran.err), (Some(7), ""));
}

#[test]
fn a_hang_is_explained_with_the_users_lines_before_those_of_a_dependency() {
    let Ran { err, .. } = Projects::new().run("app", "--age 0.2 run --quiet stuck 2");
    let at = |text| err.find(text).unwrap_or_else(|| panic!("no `{text}` in:\n{err}"));
    assert!(at("deadlock") < at("the ledger/src/lib.rs:7"));
    assert!(at("the ledger/src/lib.rs:7") < at(" at tokio-util-0.7."));
    assert!(!err.contains("target/syncbit"), "{err}");
}

#[test]
fn flags_add_the_order_of_locks_and_the_contention_table() {
    let projects = Projects::new();
    let order = projects.run("app", "--age 0.2 --lock-order run -q healthy 1");
    assert!(order.err.contains("order") && order.err.contains("lib.rs:7"), "{order:?}");
    let table = projects.run("app", "--contention run -q stuck 0");
    assert!(table.err.contains("contention so far"), "{table:?}");
}

#[test]
fn without_diagnostics_only_the_types_are_switched() {
    let projects = Projects::new();
    let has_diagnostics = |flags| {
        let ran = projects.run("app", &format!("{flags} tree -i syncbit --depth 0 -f {{f}}"));
        assert!(ran.out.contains("tokio"), "{ran:?}");
        ran.out.contains("diagnostics")
    };
    assert!(!has_diagnostics("--no-diagnostics") && has_diagnostics("--age=1"));
}

#[test]
fn other_flags_rebuild_nothing_and_a_built_program_has_its_watchdog() {
    let projects = Projects::new();
    assert!(projects.run("app", "build").status.success());
    let again = projects.run("", "--age 3 --offline build --manifest-path app/server/Cargo.toml");
    assert!(again.status.success() && !again.err.contains("Compiling"), "{again:?}");
    assert!(again.err.contains("set SYNCBIT_WATCHDOG=3"), "{again:?}");

    let program = projects.folder.join("app/target/syncbit/debug/server");
    let output = Command::new(program).args(["stuck", "16"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("deadlock"), "{output:?}");
}

#[test]
fn a_failed_build_gives_cargos_error_and_a_missing_lock_file_stays_missing() {
    let projects = Projects::new();
    let main = projects.folder.join("app/server/src/main.rs");
    fs::write(main, "fn main() { nonsense }").unwrap();
    let failed = projects.run("app", "build");
    assert!(failed.status.code() == Some(101) && failed.err.contains("nonsense"), "{failed:?}");

    fs::remove_file(projects.folder.join("app/Cargo.lock")).unwrap();
    assert!(projects.run("app", "tree --offline").out.contains("syncbit"));
    let locked = projects.run("app", "tree --frozen");
    assert!(!locked.status.success() && locked.err.contains("--locked"), "{locked:?}");
}

#[test]
fn a_project_that_uses_syncbit_has_one_watchdog_for_both_kinds_of_lock() {
    let ran = Projects::new().run("native", "--age 0.2 run --quiet");
    assert!(ran.status.success(), "{ran:?}");
    assert_eq!(ran.err.matches("deadlock:").count(), 1, "{ran:?}");
}

#[test]
fn projects_that_share_a_target_folder_see_none_of_each_others_files() {
    let (projects, target) = (Projects::new(), tempfile::tempdir().unwrap());
    for project in ["native", "app"] {
        let line = format!("tree --target-dir {}", target.path().display());
        assert!(projects.run(project, &line).out.contains("tokio-real"));
    }
    let mirrors = fs::read_dir(target.path().join("syncbit")).unwrap().flatten();
    assert_eq!(
        mirrors.filter(|it| it.file_name().to_string_lossy().starts_with("project")).count(),
        2
    );
}

#[cfg(unix)]
#[test]
fn a_signal_reaches_the_service() {
    use std::io::Read;
    use std::os::unix::process::ExitStatusExt;

    let projects = Projects::new();
    let before = snapshot(&projects.folder);
    let mut child = syncbit(&projects.folder.join("app"), "run -q healthy 60").spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    // A test that runs in the background ignores SIGINT, and its children with it.
    Command::new("kill").args(["-TERM", &child.id().to_string()]).status().unwrap();
    assert_eq!(finish(child).status.signal(), Some(15));
    assert!(before == snapshot(&projects.folder));
}
