"""Finds out where a transaction's writes landed, and that nothing before them has been lost."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from connectors.kafka.client.batches import RecordBatch
from connectors.kafka.client.errors import KafkaError
from connectors.kafka.client.positions import Leaders, Place, Position


class WriteLocator:
    """A broker's answer to a write gives an offset but no leader epoch, which takes one more question."""

    def __init__(self, leaders: Leaders) -> None:
        self._leaders = leaders
        self._epochs: dict[Place, int] = {}  # Each was current at some time before the next write.

    def prepare(self, batches: Sequence[RecordBatch]) -> None:
        """Call it before the batches are sent."""
        for place in {(batch.topic, batch.partition) for batch in batches} - self._epochs.keys():
            self._epochs[place] = self._leaders.current_epoch(place)

    def locate(self, batches: Sequence[RecordBatch], offsets: Sequence[int], producer_id: int) -> list[Position]:
        """Takes the first offset of each batch, and returns its end. Raises `KafkaError` if a batch is lost already."""
        starts: defaultdict[Place, list[int]] = defaultdict(list)
        ends: dict[Place, Position] = {}
        for batch, offset in zip(batches, offsets, strict=True):
            place = batch.topic, batch.partition
            starts[place].append(offset)
            ends[place] = Position(offset + batch.records, self._epochs[place])
        # If the known epoch reaches to the end of the writes, they were made in it. Otherwise the leader has changed.
        for place in self._leaders.cuts(ends):
            epoch = self._leaders.epoch_of_batches(place, starts[place], producer_id)
            if epoch is None:
                raise _lost(place)
            self._epochs[place] = epoch
        return [
            Position(offset + batch.records, self._epochs[batch.topic, batch.partition])
            for batch, offset in zip(batches, offsets, strict=True)
        ]

    def check_earlier(self, positions: Mapping[Place, Position]) -> None:
        """Raises `KafkaError` if a change of leader has taken away what was committed before the located writes."""
        older = {place: at for place, at in positions.items() if at.epoch < self._epochs.get(place, at.epoch)}
        for place in self._leaders.cuts(older):
            raise _lost(place)


def _lost(place: Place) -> KafkaError:
    return KafkaError(f"topic {place[0]} partition {place[1]} has lost records in a change of leader")
