mod multiqueue;
