//! A map with a write-ahead log. Any call may be cancelled at any `.await`.

use super::sync::{Mutex, OwnedMutexGuard, RwLock};
use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::sync::Arc;
use syncbit::Group;

pub enum Commit {
    Alone,
    Grouped,
}

type Map = RwLock<HashMap<String, String>>;

pub struct Store {
    map: Arc<Map>,
    log: Arc<Mutex<Log>>,
    writers: Group,
    commit: Commit,
}

struct Log {
    file: File,
    unsynced: Vec<(String, String)>,
    /// Once a write or an fsync has failed, the file cannot be trusted again.
    health: Result<(), String>,
    records: usize,
    fsyncs: usize,
}

pub fn record(key: &str, value: &str) -> String {
    format!("{key:?} {value:?}\n")
}

impl Store {
    pub fn new(file: File, commit: Commit) -> Self {
        let log = Log { file, unsynced: Vec::new(), health: Ok(()), records: 0, fsyncs: 0 };
        Self { map: Arc::default(), log: Arc::new(Mutex::new(log)), writers: Group::new(), commit }
    }

    pub async fn get(&self, key: &str) -> Option<String> {
        self.map.read().await.get(key).cloned()
    }

    /// Returns once the write is on disk. A cancelled write may or may not happen.
    pub async fn put(&self, key: String, value: String) -> Result<(), String> {
        if let Commit::Alone = self.commit {
            let mut log = self.log.clone().lock_owned().await;
            log.unsynced.push((key, value));
            return self.sync(log).await;
        }
        // All who came during the last fsync enter together, and each adds its record.
        let mut member = self.writers.prolog().await;
        self.log.lock().await.unsynced.push((key, value));
        member.barrier().await;
        // The first to get the log syncs for all, and the rest find nothing to do. Leaving
        // it to the leader would not do: the leader's client may hang up.
        self.sync(self.log.clone().lock_owned().await).await
    }

    async fn sync(&self, mut log: OwnedMutexGuard<Log>) -> Result<(), String> {
        if log.unsynced.is_empty() {
            return log.health.clone();
        }
        // The guard moves to a thread that may block, where nothing can cancel the work.
        let map = self.map.clone();
        tokio::task::spawn_blocking(move || log.sync(&map))
            .await
            .map_err(|error| error.to_string())?
    }

    /// How many records and fsyncs the log has had.
    pub async fn totals(&self) -> (usize, usize) {
        let log = self.log.lock().await;
        (log.records, log.fsyncs)
    }
}

impl Log {
    /// Makes the records durable, and only then visible.
    fn sync(&mut self, map: &Map) -> Result<(), String> {
        let writes = std::mem::take(&mut self.unsynced);
        self.health.clone()?;
        let text: String = writes.iter().map(|(key, value)| record(key, value)).collect();
        let synced = self.file.write_all(text.as_bytes()).and_then(|()| self.file.sync_data());
        self.health = synced.map_err(|error| format!("cannot write the log: {error}"));
        self.health.clone()?;
        self.records += writes.len();
        self.fsyncs += 1;
        map.blocking_write().extend(writes);
        Ok(())
    }
}
