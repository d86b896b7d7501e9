"""The fast way to read Avro: a kernel writes the fields that the mapping reads as JSON, for `projection` to take.

It refuses nothing. Whatever is not plain it declines, and fastavro, which defines the result, takes that record.
"""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from connectors.records.formats.avro_to_json.layout import DEEPEST, NUMBER_WIDTH, ROOM_FOR_A_VALUE, SPACE, Job
from connectors.records.formats.avro_to_json.planning import plan_for
from connectors.records.formats.avro_to_json.transcoding import transcode
from connectors.records.formats.logical_types import Conversions, Wanted
from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.memory import PADDING


class AvroToJson:
    def __init__(self, nodes: Array, strings: Array) -> None:
        self._nodes = nodes
        self._strings = strings

    @classmethod
    def of(cls, schema: Any, wanted: Wanted, conversions: Conversions) -> "AvroToJson | None":
        """For a schema in which every named type is defined at its first use. None if all would be declined."""
        plan = plan_for(schema, wanted, conversions)
        return None if plan is None else cls(*plan)

    def texts(self, values: Sequence[bytes]) -> list[bytes]:
        """The JSON of each value, or empty bytes for one that is declined."""
        data = np.frombuffer(b"".join([*values, bytes(PADDING)]), np.uint8)
        job = Job(
            nodes=self._nodes,
            strings=self._strings,
            data=data,
            starts=starts_of(np.fromiter(map(len, values), np.int64, len(values))),
            text=np.empty(8 * len(data) + (len(self._strings) + 2 * ROOM_FOR_A_VALUE) * len(values), np.uint8),
            stack=np.empty((DEEPEST + 1, 3), np.int64),
            floats=np.empty((len(data) // 4, 3), np.int64),
            counts=np.zeros(1, np.int64),
        )
        end = transcode(job)
        for size in (4, 8):
            floats = job.floats[: job.counts[0]]
            places, sources, _ = floats[floats[:, 2] == size].T
            if len(places):
                numbers = data[sources[:, None] + np.arange(size)].view(f"<f{size}").ravel()
                spelt = np.array(msgspec.json.encode(numbers.tolist())[1:-1].split(b","), f"S{NUMBER_WIDTH}")
                padded = np.maximum(spelt.view(np.uint8).reshape(-1, NUMBER_WIDTH), SPACE)
                job.text[places[:, None] + np.arange(NUMBER_WIDTH)] = padded
        return job.text[:end].tobytes().split(b"\n")[:-1]


def warm_up_avro() -> None:
    """Compiles or loads the kernel."""
    to_json = AvroToJson.of("long", Wanted([]), Conversions(None, []))
    assert to_json
    to_json.texts([b"\0"])
