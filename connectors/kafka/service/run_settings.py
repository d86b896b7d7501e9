"""All that `run` can be told."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.config.names import check_name
from connectors.records.mapping.options import Mapping
from stream_sparsifier.errors import InputError
from stream_sparsifier.settings import DEFAULT_EPSILON, ENGINES, BundleSize, MaxSize, Settings, Window

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """What a `Service` is to do. The fields are the options of the `run` command, and times are in seconds.

    Args:
        client: Where the cluster is, and how to log in.
        input: The topic of events, or of your own records.
        output: The topic of deltas. It is created if it is missing.
        group: Instances of one group share the partitions and the state topic.
        epsilon, engine, bundle_size, seed, max_size, ridge: As for `Sparsifier`, and for each partition.
        window: Keep only the newest hyperedges of each partition.
        id_from_key: A record's key is the id where it has none, and a tombstone deletes that id.
        mapping: How your own records become events. By default they are events already.
        registry: The schema registry, for Avro, Protobuf or JSON Schema records.
        accept_new_mapping: If the state was built with another mapping, read the input again.
        on_error: What a refused record does: `dead-letter`, `skip` or `fail`.
        skip_lost_events: Go on although retention has deleted events that were not read.
        commit_every: The events in a commit. By default the service chooses.
        commit_interval: The longest that an event waits for its commit to begin.
        session_timeout: How long an instance may be silent before its partitions move.
        transaction_timeout: How long a dead instance's transaction can hold up readers.
        output_partitions, replication_factor: For the topics that the service creates.

    Raises:
        InputError: A setting is out of range, or two of the topics are the same.

    >>> settings = RunSettings(client=ClientSettings("127.0.0.1:9092"), input="events", output="deltas", group="shop")
    >>> settings.state, settings.rejected
    ('shop.state', 'deltas.rejected')
    """

    client: ClientSettings
    input: str
    output: str
    group: str
    epsilon: float = DEFAULT_EPSILON
    engine: str = ENGINES[0]
    bundle_size: BundleSize = None
    seed: int = 0
    max_size: MaxSize | None = None
    ridge: float | None = None
    window: Window | None = None
    id_from_key: bool = False
    mapping: Mapping = field(default_factory=Mapping)
    registry: "Registry | None" = None
    accept_new_mapping: bool = False
    on_error: str = "dead-letter"
    skip_lost_events: bool = False
    commit_every: int | None = None
    commit_interval: float = 1.0
    session_timeout: float = 10.0
    transaction_timeout: float = 10.0
    output_partitions: int = 1
    replication_factor: int | None = None

    def __post_init__(self) -> None:
        Settings.checked(self.epsilon, self.seed, self.engine, self.bundle_size, self.max_size, self.ridge)
        topics = [check_name(topic) for topic in (self.input, self.output, self.rejected, self.state)]
        if len(set(topics)) < len(topics):
            raise InputError(f"the input, output, dead-letter and state topics must differ: {', '.join(topics)}")
        if not all(1 <= seconds <= 86_400 for seconds in (self.session_timeout, self.transaction_timeout)):
            raise InputError("--session-timeout and --transaction-timeout are from 1s to 1d")

    @property
    def state(self) -> str:
        """The name of the state topic."""
        return f"{self.group}.state"

    @property
    def rejected(self) -> str:
        """The name of the topic of dead letters."""
        return f"{self.output}.rejected"

    @property
    def sparsifier_arguments(self) -> dict[str, Any]:
        names = "epsilon", "engine", "bundle_size", "seed", "max_size", "ridge", "window"
        return {name: getattr(self, name) for name in names}
