"""Help on the first day: what a record looks like, and which options would read it."""
