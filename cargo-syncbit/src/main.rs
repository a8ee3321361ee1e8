//! `cargo syncbit`: runs a cargo command with `syncbit::sync` in the place of `tokio::sync`.
//!
//! The switch needs a `[patch]`, which would change the user's manifest and lock file. So cargo is
//! pointed at a [`mirror`] of the project, in which those files are copies and the rest are links.
//! The patch leads to the generated [`packages`].

mod arguments;
mod cargo;
mod files;
mod lock;
mod mirror;
mod packages;
mod project;
mod switch;

use anyhow::{Context, Result};
use arguments::Arguments;
use clap::Parser;
use std::ffi::OsString;
use std::process::{Command, ExitCode};

/// Runs a cargo command with `syncbit::sync` in the place of `tokio::sync`, in the whole dependency
/// tree, and explains on standard error whatever hangs. It writes only to `target/syncbit`.
#[derive(Parser)]
#[command(version, bin_name = "cargo syncbit", arg_required_else_help = true)]
struct Flags {
    /// How long a wait lasts before it is explained [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    age: Option<f64>,
    /// Report locks that are taken in both orders, before they deadlock
    #[arg(long)]
    lock_order: bool,
    /// Print which calls wait and hold longest, once in each age and at exit
    #[arg(long)]
    contention: bool,
    /// Only switch the types, for a speed trial
    #[arg(long, conflicts_with_all = ["age", "lock_order", "contention"])]
    no_diagnostics: bool,
    /// A cargo command and its arguments, such as `run --release` or `test`
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
    command: Vec<OsString>,
}

const DEFAULT_AGE: &str = "10";

fn seconds(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (1e-3..1e9).contains(number));
    number.ok_or("it must be a number of seconds from 0.001, such as 10 or 0.5")
}

impl Flags {
    /// The variables through which the flags reach the running program.
    fn variables(&self) -> Vec<(&'static str, String)> {
        let age = self.age.map(|age| age.to_string());
        let period = age.clone().unwrap_or_else(|| DEFAULT_AGE.into());
        let all = [
            ("SYNCBIT_WATCHDOG", age),
            ("SYNCBIT_LOCK_ORDER", self.lock_order.then(|| "1".into())),
            ("SYNCBIT_CONTENTION", self.contention.then_some(period)),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}

fn main() -> ExitCode {
    // Cargo passes the subcommand's name, which a direct call lacks.
    let words = std::env::args_os().enumerate().filter(|(at, word)| *at != 1 || word != "syncbit");
    run(&Flags::parse_from(words.map(|(_, word)| word))).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(101)
    })
}

fn run(flags: &Flags) -> Result<ExitCode> {
    let arguments = Arguments::parse(&flags.command, cargo::aliases()?)?;
    let mut command = cargo::command();
    if !arguments.needs_project() {
        return hand_over(command.args(&flags.command));
    }
    let switched = switch::prepare(&arguments, !flags.no_diagnostics)?;
    command.args(arguments.with_manifest(&switched.manifest));
    command
        .env("CARGO_TARGET_DIR", &switched.target)
        .env("CARGO_BUILD_BUILD_DIR", &switched.target);
    // Only the default is compiled in, so that other flags cause no rebuild.
    command.env("SYNCBIT_DEFAULT_WATCHDOG", DEFAULT_AGE).envs(flags.variables());
    if arguments.only_builds() {
        for (name, value) in flags.variables() {
            eprintln!("note: set {name}={value} when you run the program");
        }
    }
    hand_over(&mut command)
}

/// Becomes cargo, so that signals and the exit code need no relay.
#[cfg(unix)]
fn hand_over(command: &mut Command) -> Result<ExitCode> {
    Err(std::os::unix::process::CommandExt::exec(command)).context("could not start cargo")
}

/// A console sends Ctrl-C to cargo too.
#[cfg(not(unix))]
fn hand_over(command: &mut Command) -> Result<ExitCode> {
    std::process::exit(command.status().context("could not start cargo")?.code().unwrap_or(101))
}
