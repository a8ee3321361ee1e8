//! Runs the calling test again as a service, and reads what that prints.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::{LazyLock, mpsc};
use std::time::Duration;
use std::{env, thread};
use syncbit::sync::watch;

pub const AGE: Duration = Duration::from_millis(300);
const PATIENCE: Duration = Duration::from_secs(30);
const ROLE: &str = "SERVICE_VARIANT";

static SHUTDOWN: LazyLock<watch::Sender<()>> = LazyLock::new(|| watch::Sender::new(()));

/// One way to run a service.
#[derive(Clone, Copy, PartialEq)]
pub struct Variant {
    pub is_fixed: bool,
    /// Whether each task also listens for shutdown, with its work in a box.
    listens: bool,
}

impl Variant {
    pub fn spawn(
        self,
        work: impl Future<Output: Send> + Send + 'static,
    ) -> tokio::task::JoinHandle<()> {
        tokio::spawn(async move {
            if !self.listens {
                return drop(work.await);
            }
            let mut shutdown = SHUTDOWN.subscribe();
            tokio::select! {
                _ = Box::pin(work) => {}
                _ = shutdown.changed() => {}
            }
        })
    }
}

pub struct Service<F> {
    pub workers: usize,
    pub main: fn(Variant) -> F,
}

pub fn service<F>(main: fn(Variant) -> F) -> Service<F> {
    Service { workers: 2, main }
}

impl<F: Future<Output: Send> + Send + 'static> Service<F> {
    /// The service prints `headings` and no others, within 25 lines, and its fixed twin ends in silence.
    /// Returns the texts.
    pub fn is_reported(&self, headings: &[&str]) -> [String; 2] {
        self.is_silent_once_fixed();
        [0, 1].map(|variant| {
            let text = output(variant, AGE.as_secs_f32(), true);
            let found: Vec<_> = text
                .lines()
                .map(|line| line.trim_start_matches("syncbit: "))
                .filter(|line| !line.starts_with([' ']) && !line.starts_with("also: "))
                .collect();
            let is_as_expected = found.len() == headings.len()
                && found.iter().zip(headings).all(|(line, heading)| line.starts_with(heading));
            assert!(is_as_expected && text.lines().count() <= 25 && !text.contains("0x"), "{text}");
            println!("{text}");
            text
        })
    }

    pub fn is_silent_once_fixed(&self) {
        self.serve_if_asked();
        [2, 3]
            .into_iter()
            .for_each(|variant| assert_eq!(output(variant, AGE.as_secs_f32(), false), ""));
    }

    /// The watchdog is silent, and the full listing has `hint`.
    pub fn has_hint(&self, hint: &str) {
        self.is_silent_once_fixed();
        let text = output(4, AGE.as_secs_f32(), false);
        assert!(text.contains(hint) && !text.contains("syncbit: "), "{text}");
    }

    pub fn serve_if_asked(&self) {
        let Ok(Ok(number)) = env::var(ROLE).map(|it| it.parse::<u8>()) else { return };
        let variant = Variant { is_fixed: number & 2 != 0, listens: number & 1 != 0 };
        let mut builder = match self.workers {
            0 => tokio::runtime::Builder::new_current_thread(),
            _ => tokio::runtime::Builder::new_multi_thread(),
        };
        let runtime = builder.worker_threads(self.workers.max(1)).enable_all().build().unwrap();
        thread::spawn(move || {
            thread::sleep(if number == 4 { 3 * AGE } else { PATIENCE });
            syncbit::diagnostics::stalls(AGE).iter().for_each(|stall| eprintln!("{stall}"));
            std::process::exit(i32::from(number != 4));
        });
        runtime.block_on(async {
            for _ in 0..50 {
                let (tx, mut rx) = syncbit::sync::mpsc::channel::<u8>(1);
                variant.spawn(async move { (rx.recv().await, tx) });
            }
            pause().await;
            tokio::spawn((self.main)(variant)).await.unwrap();
            tokio::time::sleep(if variant.is_fixed { 2 * AGE } else { PATIENCE }).await;
        });
        std::process::exit(0);
    }
}

/// What a variant prints until it ends. One that `hangs` is ended once it has spoken and fallen silent.
pub fn output(variant: u8, age: impl ToString, hangs: bool) -> String {
    let mut child = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .envs([(ROLE, variant.to_string()), ("SYNCBIT_WATCHDOG", age.to_string())])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let ((tx, lines), stderr) = (mpsc::channel(), child.stderr.take().unwrap());
    thread::spawn(move || {
        BufReader::new(stderr).lines().try_for_each(|line| tx.send(line.unwrap()))
    });
    let mut text = String::new();
    while let Ok(line) =
        lines.recv_timeout(if hangs && !text.is_empty() { 2 * AGE } else { 2 * PATIENCE })
    {
        text += &(line + "\n");
    }
    if hangs {
        child.kill().unwrap();
    }
    assert!(child.wait().unwrap().success() || hangs, "{text}");
    text
}

/// Lets the other tasks get as far as they can.
pub async fn pause() {
    tokio::time::sleep(AGE / 10).await;
}

/// Waits as a socket does whose peer says nothing.
pub async fn silence() {
    std::future::pending().await
}

pub fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// Whether `text` names a line of the tests that has `code` in it.
pub fn names(text: &str, code: &str) -> bool {
    text.split([' ', '\n']).filter(|word| word.starts_with("tests")).any(|word| {
        let [file, line, ..] = word.split(':').collect::<Vec<_>>()[..] else { return false };
        let source = std::fs::read_to_string(file).unwrap();
        source.lines().nth(line.parse::<usize>().unwrap() - 1).unwrap().contains(code)
    })
}
