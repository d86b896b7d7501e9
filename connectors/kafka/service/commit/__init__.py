"""Publishing a commit: its transaction, and the checks and limits that go with it."""
