//! A program that knows only tokio, and waits two seconds for a lock that it holds.

#[tokio::main]
async fn main() {
    let lock = tokio::sync::Mutex::new(());
    let _held = lock.lock().await;
    let _ = tokio::time::timeout(std::time::Duration::from_secs(2), lock.lock()).await;
}
