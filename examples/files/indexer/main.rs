//! Prints the ten most frequent words under a folder, or in one file.
//!
//! ```text
//! cargo run --release --example indexer -- [PATH]
//! ```
//!
//! Words are in any script, and their case does not count. Memory grows with the words that differ,
//! and not with the size of a file.
//!
//! ```text
//! send_n ─┬─ read ⇄ tokenize ─┬─ Group ── RwLock<index> ── progress
//!         └─ read ⇄ tokenize ─┘
//! ```

#[path = "../text.rs"]
mod text;
mod words;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};
use syncbit::pipeline::{self, Stage};
use syncbit::{Group, Mutex, RwLock, multiqueue};
use tokio::task::JoinSet;
use words::{Counts, Words};

const USAGE: &str = "usage: indexer [PATH]
Prints the ten most frequent words in the file or folder PATH, or in standard input for `-`.
Files are UTF-8, or UTF-16 with a byte-order mark, and may be gzipped.
With no PATH it reads syncbit's own source.";

const LANES: usize = 4;
const BUFFERS: usize = 4;
const BUFFER_SIZE: usize = 64 * 1024;
/// A lane publishes what it has counted after this many bytes.
const PUBLISH_EVERY: usize = 4 << 20;

#[derive(Default)]
struct Indexer {
    files: Vec<PathBuf>,
    index: RwLock<Counts>,
    publishers: Group,
    /// What the members of the running group have brought.
    batch: Mutex<Vec<Counts>>,
    stats: Mutex<Stats>,
}

#[derive(Clone, Copy, Default)]
struct Stats {
    files: usize,
    bytes: usize,
    failures: usize,
}

/// A piece of a file. An empty one ends the file.
struct Chunk {
    bytes: Box<[u8]>,
    len: usize,
    file: usize,
}

#[tokio::main]
async fn main() -> ExitCode {
    let args: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let outcome = match args.as_slice() {
        [] => {
            eprintln!("note: no path was given, so this reads syncbit's own source (see --help)");
            run(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../src")).await
        }
        [flag] if ["-h", "--help"].iter().any(|help| flag == Path::new(help)) => {
            println!("{USAGE}");
            Ok(())
        }
        [path] => run(path).await,
        _ => Err(format!("expected one path at most\n{USAGE}")),
    };
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

async fn run(dir: &Path) -> Result<(), String> {
    let start = Instant::now();
    let files =
        list_files(dir).map_err(|error| format!("cannot read {}: {error}", dir.display()))?;
    let indexer = Arc::new(Indexer { files, ..Indexer::default() });

    // One item with a copy for each file: a receiver learns which copy it got.
    let (jobs, file_numbers) = multiqueue::bounded(1);
    jobs.send_n((), indexer.files.len()).await.expect("a receiver is alive");
    drop(jobs);

    let mut tasks = JoinSet::new();
    for _ in 0..LANES {
        let new_chunk = || Chunk { bytes: vec![0; BUFFER_SIZE].into(), len: 0, file: 0 };
        let [reading, tokenizing] = pipeline::chain(BUFFERS, new_chunk);
        let (reader, numbers) = (indexer.clone(), file_numbers.clone());
        tasks.spawn_blocking(move || reader.read_files(&numbers, reading));
        tasks.spawn(indexer.clone().tokenize(tokenizing));
    }
    let progress = tokio::spawn(indexer.clone().report_progress());
    tasks.join_all().await;
    progress.abort();

    let Stats { files, bytes, failures } = *indexer.stats.lock().await;
    let (megabytes, seconds) = (bytes as f64 / 1e6, start.elapsed().as_secs_f64());
    eprintln!(
        "{files} files, {megabytes:.1} MB in {seconds:.2} s: {:.0} MB/s",
        megabytes / seconds
    );
    match print_top_ten(&*indexer.index.read().await) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot print: {error}"))
        }
        _ if failures > 0 && !dir.is_dir() => Err(format!("{} was not read whole", dir.display())),
        _ => Ok(()),
    }
}

impl Indexer {
    /// The first stage, on a thread that may block: fills buffers from files.
    fn read_files(&self, numbers: &multiqueue::Receiver<()>, mut stage: Stage<Chunk>) {
        while let Ok(((), number)) = numbers.blocking_recv_indexed() {
            let path = &self.files[number];
            let mut file = text::open(path).inspect_err(|error| self.fail(path, error)).ok();
            while let Some(open) = &mut file {
                let Ok(mut chunk) = stage.blocking_acquire() else { return };
                chunk.len = match open.read(&mut chunk.bytes) {
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    read => read.inspect_err(|error| self.fail(path, error)).unwrap_or(0),
                };
                (file, chunk.file) = (file.filter(|_| chunk.len > 0), number);
                chunk.pass_on();
            }
        }
    }

    fn fail(&self, path: &Path, error: &io::Error) {
        warn(path, error);
        self.stats.blocking_lock().failures += 1;
    }

    /// The second stage: counts words in place, and sends each buffer back for more.
    async fn tokenize(self: Arc<Self>, mut stage: Stage<Chunk>) {
        let (mut words, mut unpublished) = (Words::default(), 0);
        while let Ok(chunk) = stage.acquire().await {
            let len = chunk.len;
            // The end of a file ends a word. The end of a buffer does not.
            words.read(&chunk.bytes[..len]);
            if len == 0 && !words.finish() {
                let path = self.files[chunk.file].display();
                eprintln!("warning: {path} is not all UTF-8, so some of its words are cut");
            }
            chunk.pass_on();

            let mut stats = self.stats.lock().await;
            stats.files += usize::from(len == 0);
            stats.bytes += len;
            drop(stats);
            unpublished += len;
            if unpublished >= PUBLISH_EVERY {
                self.publish(std::mem::take(&mut words.counts)).await;
                unpublished = 0;
            }
        }
        self.publish(words.counts).await;
    }

    /// Lanes that come at the same time shut the index's readers out only once.
    async fn publish(&self, counts: Counts) {
        let mut member = self.publishers.prolog().await;
        self.batch.lock().await.push(counts);
        member.barrier().await;
        if member.is_leader() {
            let mut index = self.index.write().await;
            for (word, count) in self.batch.lock().await.drain(..).flatten() {
                *index.entry(word).or_default() += count;
            }
        }
    }

    /// Queries the index while it is being built.
    async fn report_progress(self: Arc<Self>) {
        loop {
            tokio::time::sleep(Duration::from_millis(500)).await;
            let (done, words) = (self.stats.lock().await.files, self.index.read().await.len());
            eprintln!("{done} of {} files, {words} different words so far", self.files.len());
        }
    }
}

/// The regular files under `dir`, or that one file. Links to files are followed, and links to folders are not.
fn list_files(dir: &Path) -> io::Result<Vec<PathBuf>> {
    if text::is_stdin(dir) {
        return Ok(vec![dir.into()]);
    }
    if !fs::metadata(dir)?.is_dir() {
        // Opening a pipe twice would cut its writer off.
        dir.is_file().then(|| File::open(dir)).transpose()?;
        return Ok(vec![dir.into()]);
    }
    fs::read_dir(dir)?;
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(dir).min_depth(1) {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) => match fs::metadata(entry.path()) {
                Ok(target) if target.is_file() => files.push(entry.into_path()),
                Ok(_) => warn(entry.path(), "not a regular file"),
                Err(error) => warn(entry.path(), error),
            },
            Err(error) => warn(error.path().unwrap_or(dir), &error),
        }
    }
    Ok(files)
}

fn warn(path: &Path, why: impl std::fmt::Display) {
    eprintln!("warning: cannot read {}: {why}", path.display());
}

fn print_top_ten(index: &Counts) -> io::Result<()> {
    let mut ranked: Vec<_> =
        index.iter().map(|(word, &count)| (std::cmp::Reverse(count), word)).collect();
    ranked.sort_unstable();
    ranked.iter().take(10).try_for_each(|(count, word)| {
        writeln!(io::stdout(), "{} {}", count.0, text::shortened(word))
    })
}
