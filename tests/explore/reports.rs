//! What a failure says, and how it is replayed.

use crate::support::{on_tokio, panic_message, spawn_all, watchdog};
use crate::{READ_LINE, fails, loses_an_update, ms, racy_add, unrelated_locks};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use syncbit::Mutex;
use syncbit::explore::{self, Explorer, FailureKind};
use tokio::time::sleep;

async fn no_update_is_lost() {
    assert!(!loses_an_update(0).await, "an update was lost");
}

#[test]
fn a_report_has_the_message_the_users_lines_and_the_way_to_replay() {
    let failure = fails(Explorer::new(), no_update_is_lost);
    let (seed, report) = (failure.seed(), failure.to_string());
    assert!(failure.kind() == FailureKind::Panic && failure.repeats());
    for part in [
        format!("seed {seed} failed with a panic at {}:", file!()),
        "\n  an update was lost\n".into(),
        format!("\n  task 1    Mutex::lock at tests/explore/main.rs:{READ_LINE}:"),
        format!("\n  task 2    Mutex::lock at tests/explore/main.rs:{}:", READ_LINE + 1),
        format!("SYNCBIT_SEED={seed}"),
    ] {
        assert!(report.contains(&part), "{part} is not in {report}");
    }
    assert_eq!(report.contains("--cfg tokio_unstable"), !cfg!(tokio_unstable));
    let replay = fails(Explorer::new().seeds(seed..=seed), no_update_is_lost);
    assert_eq!(format!("{replay:?}"), report);
}

#[test]
fn the_trace_of_any_seed_is_shrunk_to_few_switches() {
    let test = || async {
        let count = Arc::new(Mutex::new(0));
        spawn_all(3, |_| {
            let count = count.clone();
            async { (unrelated_locks(10).await, racy_add(count).await, unrelated_locks(10).await) }
        })
        .await;
        assert_eq!(*count.try_lock().unwrap(), 3);
    };
    let (mut first, mut were_long) = (0, 0);
    for _ in 0..12 {
        let failure = fails(Explorer::new().seeds(first..), test);
        assert!(failure.task_switches() <= 3, "{failure}");
        were_long += u32::from(failure.to_string().contains("shrunk from"));
        first = failure.seed() + 1;
    }
    assert!(were_long >= 6, "{were_long}");
}

#[test]
fn a_panic_in_a_detached_or_blocking_task_is_a_failure() {
    let detached = fails(Explorer::new(), || async {
        tokio::spawn(async {
            unrelated_locks(2).await;
            panic!("unseen");
        });
        sleep(ms(1)).await;
    });
    let blocking = fails(Explorer::new(), || async {
        assert!(tokio::task::spawn_blocking(|| panic!("unseen")).await.is_err());
    });
    let unhooked =
        fails(Explorer::new(), || async { std::panic::resume_unwind(Box::new("unseen")) });
    for failure in [detached, blocking, unhooked] {
        assert_eq!((failure.kind(), failure.seed()), (FailureKind::Panic, 0));
        assert!(failure.to_string().contains("unseen"), "{failure}");
    }
}

#[test]
fn a_panic_on_another_thread_is_not_this_tests() {
    crate::passes(3, || async { assert!(std::thread::spawn(|| panic!()).join().is_err()) });
}

#[test]
fn a_failure_that_does_not_repeat_says_so_and_names_the_causes() {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    let failure = fails(Explorer::new(), || async { assert!(HAS_RUN.swap(true, SeqCst)) });
    let report = failure.to_string();
    assert!(!failure.repeats() && report.contains("did not repeat") && report.contains("HashMap"));
}

#[test]
#[cfg(tokio_unstable)]
fn the_seed_decides_an_unbiased_select() {
    let branch = || async {
        tokio::select! { () = async {} => 0, () = async {} => 1 }
    };
    let branches = crate::outcomes(64, branch);
    assert!(branches.contains(&0) && branches.contains(&1));
    assert_eq!(crate::outcomes(64, branch), branches);
}

#[test]
#[ignore = "it fails, and the next test runs it"]
fn planted() {
    explore::check(|| async { (println!("a run"), no_update_is_lost().await).1 });
}

#[test]
fn the_environment_variable_runs_one_seed_once() {
    let planted = |seed: &str| {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["--ignored", "reports::planted"]).env("SYNCBIT_SEED", seed);
        String::from_utf8(watchdog(move || test.output().unwrap()).stdout).unwrap()
    };
    let seed = fails(Explorer::new().seeds(5_000..), no_update_is_lost).seed();
    let output = planted(&seed.to_string());
    assert!(output.contains(&format!("`SYNCBIT_SEED={seed} cargo test reports::planted`")));
    assert_eq!(output.matches("a run\n").count(), 1, "{output}");
    assert!(planted("x1").contains(r#"SYNCBIT_SEED is "x1", but must be a seed"#));
}

#[test]
fn settings_that_could_find_nothing_are_refused_by_name() {
    assert!(panic_message(|| Explorer::new().seeds(0..0)).starts_with("`seeds` is empty"));
    assert!(panic_message(|| Explorer::new().step_limit(0)).contains("`steps` is 0"));
    let nested = on_tokio(0, async { panic_message(|| explore::check(|| async {})) });
    assert!(nested.contains("not a `#[tokio::test]`"));
}

#[test]
fn the_replay_command_works_as_it_is_printed() {
    let mut search = Command::new(std::env::current_exe().unwrap());
    search.args(["--ignored", "reports::planted"]);
    let run = |mut command: Command| {
        String::from_utf8(watchdog(move || command.output().unwrap()).stdout).unwrap()
    };
    let (output, mut replay) = (run(search), Command::new("sh"));
    replay.args(["-c", output.split("replay with `").nth(1).unwrap().split('`').next().unwrap()]);
    let output = run(replay);
    assert!(
        output.contains("an update was lost") && output.matches("a run\n").count() == 1,
        "{output}"
    );
}

#[test]
#[ignore = "the next test runs it"]
fn only_tokio() {
    explore::check(|| async {
        (sleep(ms(1)).await, drop(tokio::sync::Mutex::new(()).lock().await)).1
    });
    explore::check_preempting(|| async {});
    explore::check(|| unrelated_locks(1));
}

#[test]
fn a_search_that_meets_no_point_warns_even_if_output_is_captured() {
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args(["--ignored", "reports::only_tokio"]);
    let output = String::from_utf8(watchdog(move || test.output().unwrap()).stderr).unwrap();
    assert_eq!(output.matches("varied nothing").count(), 2, "{output}");
}

#[test]
fn a_trace_shows_a_cancellation() {
    let failure = fails(Explorer::new(), || async {
        tokio::time::timeout(ms(1), syncbit::Notify::new().notified()).await.unwrap();
    });
    assert!(
        failure
            .to_string()
            .lines()
            .any(|it| it.contains("Notify::notified") && it.ends_with(", cancelled")),
        "{failure}"
    );
}

#[test]
fn shrinking_keeps_to_the_failure_that_was_found() {
    let test = || async { panic!("{}", if loses_an_update(3).await { "lost" } else { "kept" }) };
    let lost = crate::outcomes(20, || loses_an_update(3));
    assert!(lost.contains(&true));
    for (seed, is_lost) in (0..).zip(lost) {
        let report = fails(Explorer::new().seeds(seed..=seed), test).to_string();
        assert_eq!(report.contains("\n  lost\n"), is_lost, "{report}");
    }
}
