//! The subjects of `mpsc` and `oneshot`.

/// Those that both libraries have.
macro_rules! mpsc_subjects {
    () => {
        pub fn mpsc_send() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::mpsc::channel(1);
                tx.try_send(0).unwrap();
                (async move { tx.send(1).await.unwrap() }, move || (rx.try_recv(), rx))
            })
        }

        pub fn mpsc_recv() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::mpsc::channel(1);
                (async move { rx.recv().await.unwrap() }, move || tx.try_send(1))
            })
        }

        pub fn mpsc_reserve() -> Subject {
            let ends = sync::mpsc::channel::<u8>(2);
            let hold = |ends: Arc<(sync::mpsc::Sender<_>, _)>| {
                [(); 2].map(|()| ends.0.clone().try_reserve_owned().unwrap())
            };
            shared(ends, hold, |ends| async move { drop(ends.0.reserve_many(2).await.unwrap()) })
        }

        pub fn mpsc_reserve_owned() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::mpsc::channel(1);
                tx.try_send(0).unwrap();
                (tx.reserve_owned().map(Result::unwrap), move || (rx.try_recv(), rx))
            })
        }

        pub fn mpsc_recv_many() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::mpsc::unbounded_channel();
                let call = async move { assert_eq!(rx.recv_many(&mut Vec::new(), 2).await, 1) };
                (call, move || tx.send(1))
            })
        }

        pub fn mpsc_poll_recv() -> Subject {
            fresh(|| {
                let (tx, mut rx) = sync::mpsc::channel(1);
                (std::future::poll_fn(move |cx| rx.poll_recv(cx)), move || tx.try_send(1))
            })
        }

        pub fn mpsc_closed() -> Subject {
            fresh(|| {
                let (tx, rx) = sync::mpsc::channel::<u8>(1);
                (async move { tx.closed().await }, move || drop(rx))
            })
        }

        pub fn oneshot_recv() -> Subject {
            fresh(|| {
                let (tx, rx) = sync::oneshot::channel();
                (rx, move || tx.send(1))
            })
        }

        pub fn oneshot_closed() -> Subject {
            fresh(|| {
                let (mut tx, rx) = sync::oneshot::channel::<u8>();
                (async move { tx.closed().await }, move || drop(rx))
            })
        }
    };
}
pub(crate) use mpsc_subjects;
