"""Reasons to try the same records again later."""


class RegistryUnavailable(Exception):
    """The schema registry has given no answer about a schema, so nothing is known about the record yet."""


class SchemaPending(RegistryUnavailable):
    """The registry has been asked, and has neither answered nor failed yet."""
