"""The errors that bad input raises."""


class InputError(ValueError):
    """The caller's input or settings are wrong. The library's other errors derive from this one.

    Args:
        message: Where the mistake is, and why it is one.

    >>> from stream_sparsifier import Sparsifier
    >>> Sparsifier(epsilon=2)
    Traceback (most recent call last):
    stream_sparsifier.errors.InputError: epsilon must be above 0 and at most 1, not 2
    """


class EventError(InputError):
    """An event was refused, and changed nothing.

    Args:
        message: What is wrong with the event.
        cause: One of `CAUSES`, for programs that count refusals or act on them.

    >>> from stream_sparsifier import Sparsifier
    >>> try:
    ...     Sparsifier().insert("order-17", ["tea", "milk"], weight=-1)
    ... except EventError as error:
    ...     print(error.cause)
    weight
    """

    def __init__(self, message: str, cause: str = "field") -> None:
        super().__init__(message)
        self.cause = cause


class StateError(InputError):
    """Saved state is damaged, incomplete, or from a later release.

    Args:
        message: Which of those it is.

    >>> from stream_sparsifier import Sparsifier
    >>> try:
    ...     Sparsifier.load(Sparsifier().save()[:-1])
    ... except StateError:
    ...     print("cut short")
    cut short
    """


CAUSES = ("syntax", "field", "weight", "limit", "timestamp", "tombstone", "delta_size", "schema", "truncate")
