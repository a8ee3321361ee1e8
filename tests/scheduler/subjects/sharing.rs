//! The waits for a value that many share: `watch`, `broadcast` and the cells.

/// The subjects that both libraries have.
macro_rules! sharing {
    () => {
        pub fn watch_changed() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::watch::channel(0);
                (async move { rx.changed().await.unwrap() }, move || tx.send(1))
            })
        }

        pub fn watch_wait_for() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::watch::channel(0);
                (async move { *rx.wait_for(|n| *n == 1).await.unwrap() }, move || tx.send(1))
            })
        }

        pub fn watch_closed() -> Subject {
            let call = |tx: Arc<sync::watch::Sender<u8>>| async move { tx.closed().await };
            shared(sync::watch::Sender::new(0), |tx| tx.subscribe(), call)
        }

        pub fn broadcast_recv() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::broadcast::channel(1);
                (async move { rx.recv().await.unwrap() }, move || tx.send(1))
            })
        }

        pub fn broadcast_closed() -> Subject {
            let call = |tx: Arc<sync::broadcast::Sender<u8>>| async move { tx.closed().await };
            shared(sync::broadcast::Sender::new(1), |tx| tx.subscribe(), call)
        }

        /// Each attempt fails, so the cell stays empty.
        pub fn get_or_try_init() -> Subject {
            let begin = |cell: Arc<sync::OnceCell<u8>>| {
                let mut attempt =
                    async move { *cell.get_or_init(std::future::pending).await }.boxed();
                assert!(poll_once(&mut attempt).is_none());
                attempt
            };
            shared(sync::OnceCell::new(), begin, |cell| async move {
                cell.get_or_try_init(|| async { Err(()) }).await.unwrap_err()
            })
        }

        pub fn get_or_init_when_full() -> Subject {
            shared(sync::OnceCell::from(1), drop, |cell| async move {
                *cell.get_or_init(std::future::pending).await
            })
        }

        pub fn set_once_wait() -> Subject {
            fresh(|| {
                let (ours, theirs) = pair(sync::SetOnce::new());
                (async move { *ours.wait().await }, move || theirs.set(1))
            })
        }
    };
}
pub(super) use sharing;

/// The streams and sinks, which tokio lacks. The sinks never have to wait.
macro_rules! sharing_adapters {
    () => {
        pub fn watch_stream() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::watch::channel(0);
                (async move { rx.next().await.unwrap() }, move || tx.send(1))
            })
        }

        pub fn broadcast_stream() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::broadcast::channel(1);
                (async move { rx.next().await.unwrap() }, move || tx.send(1))
            })
        }

        pub fn watch_sink() -> Subject {
            shared(sync::watch::channel(0), drop, |ends| async move {
                ends.0.clone().feed(1).await.unwrap()
            })
        }

        pub fn broadcast_sink() -> Subject {
            shared(sync::broadcast::channel(1), drop, |ends| async move {
                ends.0.clone().feed(1).await.unwrap()
            })
        }
    };
}
pub(super) use sharing_adapters;
