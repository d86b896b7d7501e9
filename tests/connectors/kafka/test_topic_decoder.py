import pytest

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import build_batches
from connectors.kafka.client.records import Records, locate
from connectors.kafka.topic_decoder import TopicDecoder
from connectors.records import Mapping, RecordDecoder

EVENT = b'{"id": 1, "vertices": [1, "a"]}'
PLAIN = [EVENT, b"[%b, %b]" % (EVENT, EVENT), EVENT + b"\r"]
ODD = [b"", b" ", b"[]", b"{", None, EVENT + b"\n", EVENT + b"\n" + EVENT, b'{"vertices":\n[1, 2]}']


@pytest.mark.parametrize("value", [*PLAIN, *ODD, b'{"vertices": [1, "%b"]}' % (b"x" * 900)])
def test_values_that_are_read_as_lines_give_the_same_batch(value):
    values = [EVENT, value, EVENT]
    (encoded,) = build_batches(Topic("", b"", 1, 10_000, False, False, 0, 0), 0, [b"1"] * 3, values)
    data = bytes(encoded.body)
    records = Records(0, 3, False, data, locate(data, [(3, 0, 0, False)]))
    decoder = TopicDecoder(Mapping(), None, timed=False, max_delta_bytes=1000)
    batch = decoder.batch(records)
    expected = RecordDecoder(Mapping(), max_delta_bytes=1000).records(values, [b"1"] * 3)
    assert (len(batch), batch.refusals) == (3, expected.refusals)
    assert bytes(batch.data[slice(*batch.span)]) == bytes(expected.data[slice(*expected.span)])
    assert (decoder._as_lines(records) is not None) == (value in PLAIN)
