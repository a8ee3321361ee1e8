//! Turns diagnostics on from the environment, for a program that has no code for them.

use super::{Watchdog, check_lock_order, profile, start_profile};
use std::io::{Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{env, thread};

/// The first call in the process reads the variables.
pub(super) fn obey_once() {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    if HAS_BEGUN.load(Relaxed) || HAS_BEGUN.swap(true, Relaxed) {
        return;
    }
    if env::var_os("SYNCBIT_LOCK_ORDER").is_some_and(|value| !value.is_empty() && value != "0") {
        check_lock_order();
    }
    if let Some(period) = seconds("SYNCBIT_CONTENTION") {
        print_contention_every(period);
    }
    // `cargo syncbit` sets the default, so that a program that it has built needs no variable.
    let default = option_env!("SYNCBIT_DEFAULT_WATCHDOG").and_then(parse_seconds);
    seconds("SYNCBIT_WATCHDOG").or(default).map(Watchdog::start);
}

/// A bad value does not stop the program, which may be in the middle of any operation.
fn seconds(variable: &str) -> Option<Duration> {
    let text = env::var_os(variable).filter(|text| !text.is_empty())?;
    let time = text.to_str().and_then(parse_seconds);
    if time.is_none() {
        let problem = "is ignored: it must be a number of seconds above 0, such as 10 or 0.5";
        let _ = writeln!(stderr(), "syncbit: {variable}={} {problem}", text.display());
    }
    time
}

fn parse_seconds(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.trim().parse().ok()?).ok().filter(|time| !time.is_zero())
}

/// It prints at exit too, but a service is more likely to be ended by a signal.
fn print_contention_every(period: Duration) {
    extern "C" fn print() {
        let _ = writeln!(stderr(), "syncbit: contention so far\n{}", profile());
    }
    start_profile();
    #[cfg(any(unix, windows))]
    {
        // SAFETY: this is the signature in the C standard, and any function may be passed.
        unsafe extern "C" {
            safe fn atexit(callback: extern "C" fn()) -> std::ffi::c_int;
        }
        atexit(print);
    }
    let _ = thread::Builder::new().name("syncbit-contention".into()).spawn(move || {
        loop {
            thread::sleep(period);
            print();
        }
    });
}
