import json
from itertools import product

import pytest
from jsonschema import Draft202012Validator

from stream_sparsifier import Decoder
from tests.support.files import delta, json_lines, parse_lines, run
from tests.support.programs import ROOT

ABSENT = object()


def validator(name):
    schema = json.loads(run("schema", name).stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("name", ["event", "delta"])
def test_the_published_schema_is_the_generated_one(name):
    path = f"docs/schemas/{name}.schema.json"
    published = json.loads((ROOT / path).read_bytes())
    assert published == validator(name).schema, f"run: stream-sparsifier schema {name} > {path}"


def test_the_event_schema_and_the_decoder_agree():
    choices = {
        "op": [ABSENT, None, "insert", "delete", "add", "remove", "upsert"],
        "id": [ABSENT, None, 0, "", 1.5, "x" * 1025],
        "vertices": [ABSENT, None, [], [1, "a"], [True], ["x" * 1025], "ab"],
        "weight": [ABSENT, 0, 2.5, -1, 1e-101, 1e101, 1e151, "2"],
    }
    events = [
        {n: v for n, v in zip(choices, row, strict=True) if v is not ABSENT} for row in product(*choices.values())
    ]
    refused = {refusal.record for refusal in Decoder().lines(json_lines(events).encode()).refusals}
    is_valid = validator("event").is_valid
    assert 0 < len(refused) < len(events)
    for number, event in enumerate(events):
        # The decoder does not look at the other fields of a delete by id, so there the schema may be stricter.
        is_lenient = event.get("op") in ("delete", "remove") and event.get("id") is not None
        assert is_valid(event) == (number not in refused) or (is_lenient and number not in refused), event
    assert is_valid([{"vertices": [1, 2]}, {"op": "delete", "id": 1}]) and not is_valid([{"op": "delete"}])


def test_real_deltas_meet_both_schemas_and_wrong_ones_do_not():
    events = [{"id": 1, "vertices": [1, "a"]}, {"id": 1, "vertices": [1, "a"], "weight": 9}, {"op": "delete", "id": 1}]
    deltas = parse_lines(run("replay", "-", "--commit-every", 1, input=json_lines(events)).stdout)
    assert [value["op"] for value in deltas] == ["add", "update", "remove"]
    assert all(map(validator("delta").is_valid, deltas)) and all(map(validator("event").is_valid, deltas))
    for fault in {"weight": 0}, {"previous_weight": 1}, {"commit": 0}, {"vertices": [1]}, {"last": None}:
        assert not validator("delta").is_valid(delta("ab", 2) | fault)
