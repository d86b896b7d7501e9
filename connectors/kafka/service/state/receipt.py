"""Where a partition's last commit ended in the state and output topics. A stored format."""

from typing import Self

import msgspec

from connectors.kafka.client.positions import Place, Position
from connectors.kafka.service.topics import Topics


class Receipt(msgspec.Struct, frozen=True, tag_field="receipt", tag=1):
    """It is committed as the metadata of the group's offset, in the same transaction.

    A log cannot show that it has lost its end, so the proof has to be kept somewhere else.
    """

    sequence: int = 0  # Of the commit's journal.
    state: Position = Position(0)
    output: Position = Position(0)  # The end of the partition's newest deltas, which may be an earlier commit's.
    snapshot_offset: int = 0  # A restore needs no state record before this one.

    def encode(self) -> str:
        return msgspec.json.encode(self).decode()

    @classmethod
    def decode(cls, metadata: str) -> Self | None:
        """None for any other metadata, such as that of release 0.1 or of a tool that has moved the offset."""
        try:
            receipt = msgspec.json.decode(metadata, type=cls)
        except msgspec.DecodeError:
            return None
        return receipt if receipt.sequence else None

    def positions(self, topics: Topics, partition: int) -> dict[Place, Position]:
        return {
            (topics.state.name, partition): self.state,
            (topics.output.name, partition % topics.output.partitions): self.output,
        }
