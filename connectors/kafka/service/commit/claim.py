"""Keeps two groups that start on one empty output from both publishing there."""

from collections.abc import Iterator

from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.batches import encode_headers
from connectors.kafka.client.errors import KafkaError
from connectors.kafka.client.reader import read_range, within
from connectors.kafka.client.records import Records
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.topics import Topics

_GROUP_HEADER = b"sparsifier.group"
_READ_SECONDS = 30.0


def claim_headers(group: str) -> bytes:
    """The first delta of each input partition carries these, so the first delta of an output names its group."""
    return encode_headers([(_GROUP_HEADER, group.encode())])


class Claim:
    """Guards a transaction that may be the first to put deltas in the output.

    Each group writes its claim, and then looks for another's before it commits. So of two groups at least one sees
    the other, and aborts. On its next try it finds the other's committed claim, or an output that is still free.
    """

    def __init__(self, settings: RunSettings, topics: Topics, admin: Admin) -> None:
        self.settled = False
        """The output is known to be this group's, so there is nothing to guard."""
        self._settings = settings
        self._output = topics.output
        self._admin = admin
        self._empty_until: dict[int, int] = {}

    def check_before_writing(self) -> None:
        """Refuses an output whose first committed delta is another group's."""
        name = self._output.name
        partitions = range(self._output.partitions)
        ends = self._admin.high_watermarks(name, partitions)
        starts = self._admin.start_offsets(name, partitions)
        for records in self._read(starts, ends, committed_only=True):
            if len(records):
                if rival := self._rival(records, 0):
                    raise OperationError(
                        f"the output topic {name} already holds deltas of the group {rival}: "
                        f"use that --group, or give the group {self._settings.group} another --output"
                    )
                self.settled = True
                return
        self._empty_until = ends

    def check_before_committing(self) -> None:
        """Raises `KafkaError` if another group has written a claim meanwhile, committed or not."""
        ends = self._admin.high_watermarks(self._output.name, self._empty_until)
        for records in self._read(self._empty_until, ends, committed_only=False):
            for index in records.with_headers():
                if rival := self._rival(records, index):
                    raise KafkaError(f"the group {rival} is starting on the output topic {self._output.name} too")

    def _rival(self, records: Records, index: int) -> str | None:
        _, _, headers = records.record(index)
        group = (dict(headers).get(_GROUP_HEADER) or b"").decode(errors="replace")
        return group if group and group != self._settings.group else None

    def _read(self, starts: dict[int, int], ends: dict[int, int], committed_only: bool) -> Iterator[Records]:
        spans = {partition: range(starts[partition], end) for partition, end in ends.items()}
        client = self._settings.client
        name = self._output.name
        return read_range(client, name, spans, within(_READ_SECONDS, name), committed_only=committed_only)
