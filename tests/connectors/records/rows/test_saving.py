import base64
from pathlib import Path

from connectors.records.decoder import RecordDecoder
from connectors.records.rows.saving import restore_rows
from stream_sparsifier import Window
from tests.support.records import mapping_of, outcomes


def test_stored_rows_can_be_read():
    """The snapshot has basket 1 with two copies of tea and the row "a" of milk. The journal adds a row of jam."""
    snapshot, journal = map(base64.b64decode, Path(__file__).with_name("rows-v2.base64").read_text().split())
    rows = restore_rows(snapshot, [journal])
    assert rows.window == Window(1000, timed=True)
    decoder = RecordDecoder(mapping_of("--edge-field basket --vertex-field item"))
    rows.apply(decoder.lines(b'{"op": "delete", "basket": 1, "item": "tea"}\n{"basket": 1, "item": 7}'))
    (batch,) = rows.changes()
    assert outcomes(batch) == [[("insert", '"1"', [7, "jam", "milk", "tea"], 1, 600)]]
