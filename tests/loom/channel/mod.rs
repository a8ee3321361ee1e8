mod broadcast;
mod mpsc;
mod multiqueue;
mod oneshot;
mod watch;
