"""The state topic: its format, what each commit writes to it, and how a partition is restored from it."""
