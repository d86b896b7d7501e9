"""Creates the service's own topics, with as much tuning as the cluster's policy allows."""

import logging
import shlex
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin, CreationRefused, Topic
from connectors.kafka.service.run_settings import RunSettings

_log = logging.getLogger(__name__)

_HOUR_MS = 3_600_000
_MIB = 1 << 20


class Tuning(NamedTuple):
    """A setting that the service can do without."""

    name: str
    values: Sequence[int]  # The best comes first. The others are for services that set a lower limit.
    cost: str  # Of doing without the best.


class Recipe(NamedTuple):
    required: dict[str, str]
    tunings: Sequence[Tuning] = ()

    def choices(self) -> Iterator[dict[str, str]]:
        """Every acceptable set of settings, from the best to the least that will do."""
        for values in product(*([*tuning.values, None] for tuning in self.tunings)):
            tuned = zip(self.tunings, values, strict=True)
            yield self.required | {tuning.name: str(value) for tuning, value in tuned if value}


OUTPUT = Recipe(
    {"cleanup.policy": "compact"},
    [
        Tuning(
            "min.compaction.lag.ms",
            [_HOUR_MS],
            "compaction may overtake a consumer that is only a little behind, which then has to start again",
        ),
        # A segment is compacted only once it is closed, which by default takes a week or a gigabyte.
        Tuning("segment.ms", [_HOUR_MS, 4 * _HOUR_MS], "old deltas are compacted later, so new consumers read more"),
    ],
)
STATE = Recipe(
    {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"},
    [Tuning("segment.bytes", [_MIB, 50 * _MIB], "old state leaves the brokers' disks later, a segment at a time")],
)
REJECTED = Recipe({"cleanup.policy": "delete"})

OUTPUT_CONFIGS = next(OUTPUT.choices())
STATE_CONFIGS = next(STATE.choices())
REJECTED_CONFIGS = next(REJECTED.choices())


def create_topic(admin: Admin, settings: RunSettings, name: str, partitions: int, recipe: Recipe) -> Topic:
    factors = _replication_factors(admin, settings, name)
    for factor, configs in product(factors, recipe.choices()):
        try:
            topic = admin.create(name, partitions, factor, configs)
        except CreationRefused as error:
            refusal = error
            if not error.for_settings:
                break
        else:
            _log.info("Created the topic %s", name, extra={"event": "topic_created", "topic": name})
            _warn_of_lost_tuning(name, recipe, configs)
            return topic
    # The last try shows what a policy objects to. Where it was access that was denied, that is the first try.
    command = _command(settings, name, partitions, factors[0], configs)
    raise OperationError(f"{refusal}. Have it created with: {command}") from refusal


def _replication_factors(admin: Admin, settings: RunSettings, name: str) -> list[int]:
    """The factors to try. By default the service's topics are at least as safe as its input."""
    if settings.replication_factor:
        return [settings.replication_factor]
    source = admin.replication(settings.input)
    # A partition that is being reassigned has more replicas than it will keep.
    wanted = max(min(source.replicas) if source else 1, admin.default_replication_factor(name) or 1)
    # Some clusters place replicas only on the brokers that are up.
    return sorted({wanted, min(wanted, len(admin.brokers))}, reverse=True)


def _warn_of_lost_tuning(name: str, recipe: Recipe, configs: dict[str, str]) -> None:
    for tuning in recipe.tunings:
        if configs.get(tuning.name) != str(tuning.values[0]):
            _log.warning(
                "The cluster refused %s=%d for the topic %s, which has %s instead: %s",
                *(tuning.name, tuning.values[0], name, configs.get(tuning.name, "the default"), tuning.cost),
                extra={"event": "tuning_refused", "topic": name, "setting": tuning.name},
            )


def _command(settings: RunSettings, name: str, partitions: int, factor: int, configs: dict[str, str]) -> str:
    words = ["kafka-topics.sh", "--bootstrap-server", settings.client.bootstrap_servers]
    if settings.client.config.get("security_protocol", "PLAINTEXT") != "PLAINTEXT":
        words += ["--command-config", "admin.properties"]
    words += ["--create", "--topic", name, "--partitions", str(partitions), "--replication-factor", str(factor)]
    for key, value in configs.items():
        words += ["--config", f"{key}={value}"]
    return shlex.join(words)
