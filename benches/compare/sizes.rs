//! The size in bytes of each primitive and of its future, with `()` as the data.

use syncbit::{multiqueue, pipeline, team};

macro_rules! sizes {
    ($new:expr, |$it:pat_param| $future:expr) => {{
        #[allow(unused_mut)]
        let mut primitive = $new;
        let (own, $it) = (size_of_val(&primitive), &mut primitive);
        format!("{own} + {}", size_of_val(&$future))
    }};
}

macro_rules! locks {
    ($type:ident::new($argument:expr), $method:ident) => {
        [
            sizes!(syncbit::$type::new($argument), |it| it.$method()),
            sizes!(tokio::sync::$type::new($argument), |it| it.$method()),
            sizes!(async_lock::$type::new($argument), |it| it.$method()),
        ]
    };
}

fn alone(ours: String) -> [String; 3] {
    [ours, String::new(), String::new()]
}

pub fn print() {
    let notified = [
        sizes!(syncbit::Notify::new(), |it| it.notified()),
        sizes!(tokio::sync::Notify::new(), |it| it.notified()),
        String::new(),
    ];
    let (mutex, group) = (syncbit::Mutex::new(()), syncbit::Group::new());
    let rows = [
        ("Mutex, lock", locks!(Mutex::new(()), lock)),
        ("Mutex, apply", alone(sizes!(syncbit::Mutex::new(()), |it| it.apply(|()| ())))),
        ("Mutex, enqueue", alone(sizes!(syncbit::Mutex::new(()), |it| it.enqueue()))),
        ("Mutex, lock_when", alone(sizes!(syncbit::Mutex::new(()), |it| it.lock_when(|()| true)))),
        (
            "Mutex, lock_all of two",
            alone(sizes!(syncbit::Mutex::new(()), |it| syncbit::mutex::lock_all([it, &mutex]))),
        ),
        ("RwLock, read", locks!(RwLock::new(()), read)),
        ("RwLock, write", locks!(RwLock::new(()), write)),
        ("ShardedRwLock, read", alone(sizes!(syncbit::ShardedRwLock::new(()), |it| it.read()))),
        ("ShardedRwLock, write", alone(sizes!(syncbit::ShardedRwLock::new(()), |it| it.write()))),
        ("Semaphore, acquire", locks!(Semaphore::new(1), acquire)),
        ("Barrier, wait", locks!(Barrier::new(1), wait)),
        ("Notify, notified", notified),
        (
            "OnceCell, get_or_init",
            alone(sizes!(syncbit::OnceCell::new(), |it| it.get_or_init(async || ()))),
        ),
        ("SetOnce, wait", alone(sizes!(syncbit::SetOnce::<()>::new(), |it| it.wait()))),
        (
            "watch::Receiver, changed",
            alone(sizes!(syncbit::watch::channel(()).1, |it| it.changed())),
        ),
        (
            "broadcast::Receiver, recv",
            alone(sizes!(syncbit::broadcast::channel::<()>(1).1, |it| it.recv())),
        ),
        ("Latch, wait", alone(sizes!(syncbit::Latch::new(1), |it| it.wait()))),
        ("Group, prolog", alone(sizes!(syncbit::Group::new(), |it| it.prolog()))),
        ("Member, barrier", alone(sizes!(group.blocking_prolog(), |it| it.barrier()))),
        ("Sender, send", alone(sizes!(multiqueue::bounded(1).0, |it| it.send(())))),
        ("Receiver, recv", alone(sizes!(multiqueue::bounded::<()>(1).1, |it| it.recv()))),
        (
            "Stage, acquire",
            alone(sizes!(pipeline::chain_of(2, 1, || ()).remove(0), |it| it.acquire())),
        ),
        ("Participant, wait", alone(sizes!(team::barrier(2).remove(0), |it| it.wait()))),
    ];
    println!(
        "\n| Sizes: primitive + future, in bytes | syncbit | tokio | async-lock |\n|---|--:|--:|--:|"
    );
    for (name, sizes) in rows {
        println!("| {name} | {} |", sizes.join(" | "));
    }
}
