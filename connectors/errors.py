"""Failures of the outside world."""


class OperationError(Exception):
    """The job cannot go on, though its input is right: no broker answers, say. The program exits with 1.

    Args:
        message: The reason, in one line.

    >>> from connectors.kafka import ClientSettings, TopicMirror
    >>> def size_or_reason(servers, topic):
    ...     try:
    ...         with TopicMirror(ClientSettings(servers), topic) as follower:
    ...             return len(follower.catch_up())
    ...     except OperationError as error:
    ...         return str(error)
    >>> size_or_reason(bootstrap_servers, "misspelt")
    'the topic misspelt does not exist'
    """
