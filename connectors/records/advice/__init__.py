"""Help on the first day: what a record looks like, and which options would read it."""

from connectors.records.advice.adviser import Adviser

__all__ = ["Adviser"]
