import re

import pytest

from tests.support.records import read, read_one

ORDER = {"order": {"no": 7}, "customer": "ann", "lines": [{"quantity": 2, "sku": "tea"}, {"quantity": 1, "sku": "jam"}]}
LINE = {"id": 1, "order_id": 5, "quantity": 2, "product_id": 9}


@pytest.mark.parametrize(
    ("value", "options"),
    [
        (ORDER, "--id-field order.no --vertices-field 'lines[].sku'"),
        ({"postId": 1, "tags": ["a", "b"]}, "--id-field postId --vertices-field 'tags[]'"),
        ({"src": 1, "dst": 2, "ts": 1_700_000_000}, "--vertices-field dst,src --timestamp-field ts --timestamp-unit s"),
        ({"session": "s1", "page": "/a", "user": 3}, "--edge-field session --vertex-field page"),
        ({"user": 1, "device": 1, "amount": 5}, "--vertices-field device=device,user=user"),
        ({"a; b": [1, 2]}, "--vertices-field 'a; b[]'"),
        (
            {"op": "c", "before": None, "after": LINE},
            "--envelope debezium --id-field id --edge-field order_id --vertex-field product_id",
        ),
        (
            {"schema": {}, "payload": LINE | {"__deleted": "false"}},
            "--envelope debezium --id-field id --edge-field order_id --vertex-field product_id",
        ),
    ],
)
def test_a_foreign_record_is_refused_with_options_that_read_it(value, options):
    assert re.search("try (.*), and check", read_one("", value))[1] == options
    ((op, _, labels, *_),) = read_one(options, value)
    assert (op, len(labels)) == ("insert", 2)


@pytest.mark.parametrize(
    ("value", "advice"),
    [
        (b"\0\0\0\0\x07\x02", "(schema id 7): add --schema-registry URL"),
        (b"\x0e\x06tea\x00", "a schema id in a header, add --schema-registry"),
        (b"Obj\x01\x04", "Avro container file"),
        (b"<order/>", "XML"),
        (b"7,tea,milk", "plain text"),
        ({"op": "c", "before": None, "after": {"vertices": [1, 2]}}, "change event: add --envelope debezium"),
        ({"total": 1.5}, "name the vertices with --vertices-field"),
    ],
)
def test_a_refusal_says_what_the_record_looks_like(value, advice):
    assert advice in read_one("", value)


@pytest.mark.parametrize("value", [{"id": 1}, {"vertices": [1, 2], "weight": "x", "note": 1}, b'{"vertices": [1'])
def test_a_faulty_event_of_our_own_gets_no_advice(value):
    assert "looks like" not in read_one("", value)


def test_a_path_that_leads_nowhere_is_warned_of(caplog):
    read("--vertices-field customer,lines[].sku,devise --weight-field totl", ORDER, ORDER)
    assert caplog.messages == [
        "None of the first 2 record(s) has `devise`: check --vertices-field",
        "None of the first 2 record(s) has `totl`: check --weight-field",
    ]


@pytest.mark.parametrize(
    ("options", "time", "warns"),
    [
        ("--timestamp-field at", 1_700_000_000, True),
        ("--timestamp-field at", 1_700_000_000.5, True),
        ("--timestamp-field at", 1_700_000_000_000, False),
        ("--timestamp-field at --timestamp-unit s", 1_700_000_000, False),
    ],
)
def test_times_in_seconds_get_the_option_that_reads_them(options, time, warns, caplog):
    read(f"--vertices-field lines[].sku {options}", ORDER | {"at": time}, ORDER, timed=True)
    assert ("add --timestamp-unit s" in caplog.text) == warns


def test_delete_values_with_a_comma_between_them_are_warned_of(caplog):
    read("--vertices-field lines[].sku --op-field customer --delete-value ann,bob", ORDER)
    assert caplog.messages == ["--delete-value 'ann,bob' is one value: repeat the option for several"]
