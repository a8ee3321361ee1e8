//! A parallel gzip in fixed memory: `cargo run --release --example gzip -- IN OUT`.
//!
//! ```text
//!          ┌─▶ deflate 0 ─┐
//! read ────┼─▶ deflate 1 ─┴─▶ write
//!          └─▶ checksum
//! ```
//!
//! Each worker has a *lane*: a pool of plain blocks and a pool of packed ones. The
//! other three processes have a node for each lane and visit them in turn, which keeps
//! the blocks in order. A worker and the checksum read the same block at the same time.
//! The work is all computing and file access, so each process is a plain thread.

#[path = "cli/mod.rs"]
mod cli;

use flate2::{Compress, Compression, FlushCompress};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use same_file::Handle;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::process::ExitCode;
use std::thread;
use syncbit::graph::{Builder, Process, ReadPort, WritePort};

const BLOCK: usize = 256 * 1024;
/// Enough to read one block while a second is deflated and a third waits.
const BLOCKS_PER_POOL: usize = 3;
/// Deflate, with no name, no time stamp and an unknown system (RFC 1952).
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];
/// An empty block that is marked as the last of the stream (RFC 1951).
const LAST_BLOCK: [u8; 2] = [3, 0];

type Block = Vec<u8>;

fn main() -> ExitCode {
    cli::help("usage: gzip IN OUT\nCompresses the file IN to OUT on several threads.");
    let outcome = run(&std::env::args_os().skip(1).collect::<Vec<_>>());
    let (Ok(message) | Err(message)) = &outcome;
    eprintln!("gzip: {message}");
    if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Returns what to tell the user.
pub fn run(args: &[OsString]) -> Result<String, String> {
    let [input, output] = args else { return Err("expected two paths, as in: gzip IN OUT".into()) };
    match gzip(input.as_ref(), output.as_ref()) {
        Ok((from, to)) => Ok(format!("compressed {} to {}", HumanBytes(from), HumanBytes(to))),
        Err(Failure::Read(cause)) => Err(format!("cannot read {}: {cause}", input.display())),
        Err(Failure::Write(cause)) => Err(format!("cannot write {}: {cause}", output.display())),
    }
}

enum Failure {
    Read(io::Error),
    Write(io::Error),
}

/// Compresses one file into another, and returns the size of each.
fn gzip(input: &Path, output: &Path) -> Result<(u64, u64), Failure> {
    let input = Handle::from_path(input).map_err(Failure::Read)?;
    let about = input.as_file().metadata().map_err(Failure::Read)?;
    let target = match File::options().write(true).open(output).and_then(Handle::from_file) {
        Ok(old) if old == input => {
            return Err(Failure::Write(io::Error::other("it is the same file as the input")));
        }
        // A pipe or a device must not be replaced by a file.
        Ok(old) if !old.as_file().metadata().map_err(Failure::Write)?.is_file() => {
            return compress(input.as_file(), about.len(), old.as_file());
        }
        Ok(_) => fs::canonicalize(output),
        Err(error) if error.kind() == ErrorKind::NotFound => std::path::absolute(output),
        Err(error) => Err(error),
    };
    let target = target.map_err(Failure::Write)?;

    // The draft is deleted on any error, and takes the target's name only once it is whole.
    let folder = target.parent().unwrap_or(&target);
    let draft =
        tempfile::NamedTempFile::with_prefix_in(".gzip-", folder).map_err(Failure::Write)?;
    let sizes = compress(input.as_file(), about.len(), draft.as_file())?;
    #[cfg(unix)]
    if about.is_file() {
        use std::os::unix::fs::PermissionsExt;
        let mode = fs::Permissions::from_mode(about.permissions().mode() & 0o777);
        draft.as_file().set_permissions(mode).map_err(Failure::Write)?;
    }
    draft.as_file().sync_all().map_err(Failure::Write)?;
    draft.persist(target).map_err(|failed| Failure::Write(failed.error))?;
    Ok(sizes)
}

fn compress(input: &File, expected: u64, mut output: &File) -> Result<(u64, u64), Failure> {
    let mut builder = Builder::new();
    let [reader, summer, writer] = ["read", "checksum", "write"].map(|name| builder.process(name));
    let (mut fills, mut sums, mut drains, mut workers) = (vec![], vec![], vec![], vec![]);
    for lane in 0..thread::available_parallelism().map_or(1, usize::from) {
        let worker = builder.process(&format!("deflate {lane}"));
        let [fill, sum, pack, drain] =
            [reader, summer, worker, writer].map(|id| builder.node(id, &format!("lane {lane}")));

        let plain = builder.pool("plain", BLOCKS_PER_POOL, || Block::with_capacity(BLOCK));
        for user in [sum, pack] {
            builder.carry(plain, fill, user, 0);
            builder.carry(plain, user, fill, BLOCKS_PER_POOL);
        }
        let packed = builder.pool("packed", BLOCKS_PER_POOL, Block::new);
        builder.carry(packed, pack, drain, 0);
        builder.carry(packed, drain, pack, BLOCKS_PER_POOL);

        fills.push(builder.writes(fill, plain));
        sums.push(builder.reads(sum, plain));
        workers.push((worker, (builder.reads(pack, plain), builder.writes(pack, packed))));
        drains.push(builder.reads(drain, packed));
    }
    let mut graph = builder.build().expect("no block is written while it is read");

    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {bytes_per_sec}");
    let progress = ProgressBar::new(expected).with_style(style.expect("the template is valid"));
    let (read, (crc, size), written) = thread::scope(|scope| {
        let [reader, summer, writer] = [reader, summer, writer].map(|id| graph.take(id));
        let read = scope.spawn(|| read(reader, &fills, input));
        let sum = scope.spawn(|| checksum(summer, &sums, &progress));
        for (worker, ports) in workers {
            let worker = graph.take(worker);
            scope.spawn(move || deflate(worker, ports));
        }
        // Whichever process ends first, on an error or not, the others get `Closed`.
        let written = write(writer, &drains, output);
        (read.join().unwrap(), sum.join().unwrap(), written)
    });
    progress.finish_and_clear();
    read.map_err(Failure::Read)?;
    let written = written.map_err(Failure::Write)?;

    // The format keeps only the low 32 bits of the size.
    let trailer = [&LAST_BLOCK[..], &crc.to_le_bytes(), &(size as u32).to_le_bytes()].concat();
    output.write_all(&trailer).map_err(Failure::Write)?;
    Ok((size, written + trailer.len() as u64))
}

fn read(mut process: Process, lanes: &[WritePort<Block>], input: &File) -> io::Result<()> {
    while let Ok(mut firing) = process.blocking_acquire() {
        let block = firing.get(lanes[firing.position()]);
        block.clear();
        if input.take(BLOCK as u64).read_to_end(block)? == 0 {
            break;
        }
        firing.pass_on();
    }
    Ok(())
}

/// Returns the CRC-32 and the size of the input.
fn checksum(mut process: Process, lanes: &[ReadPort<Block>], progress: &ProgressBar) -> (u32, u64) {
    let (mut crc, mut size) = (crc32fast::Hasher::new(), 0);
    while let Ok(mut firing) = process.blocking_acquire() {
        let block = firing.get(lanes[firing.position()]);
        crc.update(block);
        size += block.len() as u64;
        firing.pass_on();
        progress.set_position(size);
    }
    (crc.finalize(), size)
}

/// A sync flush ends each block on a byte boundary, so the blocks join into one stream.
fn deflate(mut process: Process, ports: (ReadPort<Block>, WritePort<Block>)) {
    let mut deflater = Compress::new(Compression::default(), false);
    while let Ok(mut firing) = process.blocking_acquire() {
        let (plain, packed) = firing.get(ports);
        deflater.reset();
        packed.clear();
        // The flush is complete once it has taken everything and has room to spare.
        while (deflater.total_in() as usize) < plain.len() || packed.len() == packed.capacity() {
            packed.reserve(BLOCK + BLOCK / 8);
            let rest = &plain[deflater.total_in() as usize..];
            deflater.compress_vec(rest, packed, FlushCompress::Sync).expect("any bytes deflate");
        }
        firing.pass_on();
    }
}

/// Returns how many bytes it wrote.
fn write(mut process: Process, lanes: &[ReadPort<Block>], mut output: &File) -> io::Result<u64> {
    output.write_all(&HEADER)?;
    let mut written = HEADER.len() as u64;
    while let Ok(mut firing) = process.blocking_acquire() {
        let block = firing.get(lanes[firing.position()]);
        output.write_all(block)?;
        written += block.len() as u64;
        firing.pass_on();
    }
    Ok(written)
}
