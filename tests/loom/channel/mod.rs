mod mpsc;
mod multiqueue;
mod oneshot;
mod broadcast;
mod multiqueue;
mod watch;
