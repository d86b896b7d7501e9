"""The service: runs sessions until it is told to stop, or until something is wrong that time will not mend."""

import logging
import random
import threading
import time
import uuid
from contextlib import ExitStack, closing

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.errors import (
    KafkaError,
    TransactionUnfinished,
    Unreachable,
    explained,
    is_passing,
    raise_if_lasting,
)
from connectors.kafka.client.membership import Membership
from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.client.reader import Reader
from connectors.kafka.client.warmup import warm_up_client
from connectors.kafka.service.commit.pace import Pace
from connectors.kafka.service.commit.publisher import Publisher, TransactionFailed
from connectors.kafka.service.commit.unconfirmed import Unconfirmed
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.session import Session
from connectors.kafka.service.topics import Topics, prepare_topics
from connectors.kafka.service.topics.prepare import warn_of_weaknesses
from connectors.kafka.service.topics.replicas import replica_shortage, warn_of_few_replicas
from connectors.kafka.service.watcher import Changed, Watcher
from connectors.observability.monitor import Monitor
from connectors.records.warmup import warm_up_mapping
from stream_sparsifier.warmup import warm_up

_log = logging.getLogger(__name__)

LARGE_TRANSACTION_BYTES = 4 << 20
_LONGEST_TRANSACTION_SECONDS = 900.0  # The broker's default limit.
# The pause between two sessions doubles, until a session has lasted for `_STEADY_SECONDS`.
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0
_STEADY_SECONDS = 10.0


class Service:
    """What the `run` command runs: events from one topic, deltas to another, exactly once.

    Args:
        settings: The topics, the group and all the other options.
        monitor: Keeps the metrics and the probes. By default the service has one of its own.

    `run` blocks until `stop` is called, so a program that has other work gives it a thread:

    >>> from connectors.kafka import ClientSettings
    >>> client = ClientSettings("127.0.0.1:9092")
    >>> service = Service(RunSettings(client=client, input="events", output="deltas", group="shop"))
    >>> thread = threading.Thread(target=service.run)  # Start it; to end it, call service.stop() and join it.
    """

    def __init__(self, settings: RunSettings, monitor: Monitor | None = None) -> None:
        monitor = monitor or Monitor(settings.epsilon, settings.engine)
        self.started = False
        """Until then there is nothing to finish, so the process may simply exit."""
        self._settings = settings
        self._monitor = monitor
        self._transactional_id = f"{settings.group}-{uuid.uuid4().hex}"
        self._transaction_timeout = settings.transaction_timeout
        self._stopping = threading.Event()
        self._membership: Membership | None = None
        self._owned: set[int] = set()
        self._pace = Pace()
        self._unconfirmed = Unconfirmed(settings, monitor)
        self._warned_of_topics = False

    def stop(self) -> None:
        """Safe in a signal handler, and from any thread."""
        self._monitor.stopping()
        self._stopping.set()

    def run(self) -> None:
        """Returns once it is stopped and has committed what it read.

        Raises `OperationError` or `InputError`, with the reason, if it cannot go on.
        """
        # A wrong address or topic is reported at once. Later on, a broker that is away is waited for.
        with explained(), closing(Admin(self._settings.client)) as admin:
            try:
                self._prepare_topics(admin)
            except KafkaError as error:
                if not is_passing(error):
                    raise
        # Compiling takes too long for a member of a group.
        warm_up(self._settings.engine)
        warm_up_client()
        warm_up_mapping(self._settings.mapping, has_registry=self._settings.registry is not None)
        self._monitor.warm_up()
        self.started = True
        try:
            self._run_sessions()
        finally:
            self._leave()

    def _prepare_topics(self, admin: Admin) -> Topics:
        topics = prepare_topics(admin, self._settings)
        if not self._warned_of_topics:
            warn_of_few_replicas(admin, topics)
            warn_of_weaknesses(topics)
            self._warned_of_topics = True
        self._monitor.replica_shortage(replica_shortage(admin, topics))
        return topics

    def _run_sessions(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while not self._stopping.is_set():
            started = time.monotonic()
            try:
                return self._run_session()
            except TransactionFailed as failure:
                raise_if_lasting(failure.cause)
                self._monitor.aborted(failure)
                self._allow_more_time(failure)
            except (KafkaError, Changed) as error:
                raise_if_lasting(error)
                _log.warning("Connecting again, and restoring: %s", error, extra={"event": "reconnecting"})
                self._leave()
                if isinstance(error, Unreachable):
                    self._monitor.replica_shortage(None)
                self._monitor.broker_reachable(isinstance(error, TransactionUnfinished), error)
                for number in self._owned:
                    self._monitor.assigned(number)
            steady = time.monotonic() - started > _STEADY_SECONDS
            pause = _FIRST_PAUSE_SECONDS if steady else min(2 * pause, _LONGEST_PAUSE_SECONDS)
            self._monitor.heartbeat()
            # At random, so that two groups that gave way to each other do not meet again.
            time.sleep(pause * random.uniform(0.5, 1))

    def _run_session(self) -> None:
        settings = self._settings
        client = self._settings.client
        monitor = self._monitor
        with ExitStack() as stack:
            admin = stack.enter_context(closing(Admin(client)))
            topics = self._prepare_topics(admin)
            # Before any restore, which would otherwise wait for this instance's own failed transaction to time out.
            producer = TransactionalProducer(client, self._transactional_id, self._transaction_timeout)
            stack.callback(producer.close)
            self._unconfirmed.resolve(admin)
            # It outlasts a failed transaction, so that the partitions stay here.
            self._membership = self._membership or Membership(
                client, settings.group, settings.input, settings.session_timeout
            )
            watcher = stack.enter_context(closing(Watcher(settings, topics, monitor)))
            Session(
                settings,
                topics,
                monitor,
                admin=admin,
                membership=self._membership,
                reader=stack.enter_context(closing(Reader(client, settings.input, topic_id=topics.input.id))),
                publisher=Publisher(
                    settings,
                    topics,
                    monitor,
                    admin=admin,
                    producer=producer,
                    watcher=watcher,
                    pace=self._pace,
                    unconfirmed=self._unconfirmed,
                ),
                watcher=watcher,
                stopping=self._stopping,
                owned=self._owned,
            ).run()

    def _allow_more_time(self, failure: TransactionFailed) -> None:
        """A commit cannot be split, so one that is too large for the timeout would fail for ever."""
        timeout = self._transaction_timeout
        too_large = failure.size >= LARGE_TRANSACTION_BYTES or failure.too_large_for_quota
        if too_large and timeout <= failure.seconds and timeout < _LONGEST_TRANSACTION_SECONDS:
            self._transaction_timeout = min(2 * timeout, _LONGEST_TRANSACTION_SECONDS)
            message = "A transaction of %d bytes timed out; allowing %g s from now on"
            _log.warning(message, failure.size, self._transaction_timeout, extra={"event": "timeout_raised"})

    def _leave(self) -> None:
        membership = self._membership
        self._membership = None
        if membership:
            membership.close()
