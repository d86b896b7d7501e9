"""Which of the client's errors are worth another try, and how the others are put to the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import errors
from kafka.errors import KafkaError

from connectors.errors import OperationError

__all__ = [
    "ACCESS_DENIED",
    "KafkaError",
    "NoToken",
    "TokenDenied",
    "TransactionUnfinished",
    "Unreachable",
    "explained",
    "is_passing",
    "raise_if_lasting",
]

ACCESS_DENIED = "the broker denies this user access; docs/kafka-security.md lists the ACLs that it needs"
# The errors that trying again cannot mend, each with what the user is told.
_LASTING = {
    errors.SaslAuthenticationFailedError: "the broker refused the login; check the mechanism and the credentials",
    errors.UnsupportedSaslMechanismError: "the broker does not offer this --sasl-mechanism",
    errors.IllegalSaslStateError: "the broker expects no login at this address; check --security-protocol",
    errors.AuthorizationError: ACCESS_DENIED,
    errors.InvalidSessionTimeoutError: "--session-timeout is outside the broker's group.min/max.session.timeout.ms",
    errors.InvalidTransactionTimeoutError: "--transaction-timeout is above the broker's transaction.max.timeout.ms",
    errors.InconsistentGroupProtocolError: "another kind of consumer is using this group; choose another --group",
    errors.KafkaConfigurationError: "the client settings do not fit together",
    errors.IncompatibleBrokerVersion: "the broker is too old",
}


def is_passing(error: BaseException) -> bool:
    """Whether the same request may succeed later, as it does after a change of leader."""
    return isinstance(error, errors.RetriableError | errors.UnknownBrokerIdError)


def raise_if_lasting(error: BaseException) -> None:
    """Raise `OperationError` if trying again cannot help."""
    if isinstance(error, TokenDenied):
        raise OperationError(error.args[0]) from error
    for kind, advice in _LASTING.items():
        # Some errors are passed on only as a part of another's text.
        if isinstance(error, kind) or kind.__name__ in str(error):
            raise OperationError(f"{advice} ({error})") from error


@contextmanager
def explained() -> Iterator[None]:
    """For a caller that does not try again: every error of the client becomes one line."""
    try:
        yield
    except KafkaError as error:
        raise_if_lasting(error)
        raise OperationError(str(error) if isinstance(error, Unreachable) else f"Kafka failed: {error}") from error


class Unreachable(errors.KafkaConnectionError):
    """No bootstrap server gave an answer."""

    def __str__(self) -> str:
        return str(self.args[0])


class TransactionUnfinished(errors.KafkaTimeoutError):
    """The coordinator answers, but it cannot end an earlier transaction until every partition has taken its marker."""

    def __str__(self) -> str:
        return (
            "Kafka has not finished the last transaction, so the next cannot begin. It may be waiting for a broker "
            "that hangs, or for a partition to get a leader; see docs/kafka-clusters.md"
        )


class NoToken(Unreachable):
    """The login needs a token, and its issuer is away."""


class TokenDenied(errors.SaslAuthenticationFailedError):
    """The issuer refuses to give a token."""
