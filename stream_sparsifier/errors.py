"""The errors that bad input raises."""


class InputError(ValueError):
    """The caller's input or settings are wrong. The message says where and why."""


class EventError(InputError):
    """An event was refused, and changed nothing. `cause` is one of `CAUSES`."""

    def __init__(self, message: str, cause: str = "field") -> None:
        super().__init__(message)
        self.cause = cause


class StateError(InputError):
    """Saved state is damaged, incomplete, or from a later release."""


CAUSES = ("syntax", "field", "weight", "limit", "timestamp", "tombstone", "delta_size", "schema", "truncate")
