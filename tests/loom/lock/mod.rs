mod mutex;
mod once;
mod rwlock;
mod semaphore;
