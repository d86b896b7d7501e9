import pytest

from tests.support.records import read, read_one

ORDER = {"order": {"no": 7}, "lines": [{"sku": "tea"}, {"sku": 42}], "total": "2.50", "at": "1970-01-01T00:00:01Z"}
ORDERS = "--id-field order.no --vertices-field lines[].sku"
CHANGES = "--envelope debezium --edge-field order_id --vertex-field sku"
LINES = f"{CHANGES} --id-field id"
LINE = {"id": 1, "order_id": 5, "sku": "tea"}
KEY_ONLY = {"id": 1, "order_id": 0, "sku": "", "column_with_a_default": 1}


def change(op, before=None, after=None):
    return {"op": op, "before": before, "after": after, "source": {}}


def wrapped(payload, **types):
    """In Connect's wrapper, with these types for the fields of the row."""
    fields = [{"field": name, **schema} for name, schema in types.items()]
    if "op" in payload:
        fields = [{"field": side, "type": "struct", "fields": fields} for side in ("before", "after")]
    return {"schema": {"type": "struct", "fields": fields}, "payload": payload}


def test_an_order_becomes_an_event():
    options = f"{ORDERS} --weight-field total --timestamp-field at"
    assert read_one(options, ORDER) == [("insert", "7", ["tea", 42], 2.5, 1000)]


def test_fields_that_no_option_names_keep_their_usual_names():
    values = {"ID": 1, "tags": [1, 2], "Weight": 3}, {"id": 1, "op": "DELETE"}
    assert read("--vertices-field tags", *values) == [[("insert", "1", [1, 2], 3)], [("delete", "1")]]
    assert read_one("--vertices-field tags --id-field '' --weight-field ''", values[0]) == [("insert", None, [1, 2])]


def test_named_values_delete_and_all_others_insert():
    values = [ORDER | {"status": status} for status in ("Cancelled", True, "paid", None)]
    results = read(f"{ORDERS} --op-field status --delete-value cancelled --delete-value true", *values)
    assert [events[0][0] for events in results] == ["delete", "delete", "insert", "insert"]
    assert "--delete-value" in read_one(f"{ORDERS} --op-field status", values[0])


def test_several_fields_make_one_id_and_different_values_different_ids():
    pairs = [("a|b", "c"), ("a", "b|c"), ("a\\", "b|c"), (1, 2), ("1", "2")]
    results = read("--id-field x,y --vertices-field x,y", *({"x": x, "y": y} for x, y in pairs))
    assert [events[0][1] for events in results] == ["a\\|b|c", "a|b\\|c", "a\\\\|b\\|c", "1|2", "1|2"]


def test_prefixes_keep_equal_values_apart_and_a_null_adds_no_vertex():
    value = {"payer": 7, "payee": 8, "card": 7, "device": None}
    expected = ["user:7", "user:8", "card:7"]
    assert read_one("--vertices-field user=payer,user=payee,card=card,device", value) == [("insert", None, expected)]


def test_paths_reach_the_key_and_the_headers():
    options = "--id-field @key.shop,@key.no --vertices-field @header.user,@header.context.device,item"
    headers = [[(b"user", b"old"), (b"user", b"ann"), (b"context", b'{"device": 3}')], []]
    results = read(options, {"item": "tea"}, None, keys=[{"no": 7, "shop": "x"}] * 2, headers=headers)
    assert results == [[("insert", "x|7", ["ann", 3, "tea"])], [("delete", "x|7")]]


@pytest.mark.parametrize(
    ("options", "value", "complaint"),
    [
        (ORDERS, {"order": {"number": 7}}, "no `order.no` (--id-field): `order` has number"),
        ("--vertices-field lines.sku", ORDER, "`lines` is a list, so write [] after it"),
        ("--vertices-field lines[].item", ORDER, "`lines[]` has sku"),
        ("--vertices-field lines", ORDER, "name one of its fields, such as 'sku'"),
        ("--vertices-field v", {"v": [1.5]}, "not a string or an integer"),
        (ORDERS, ORDER | {"order": {"no": None}}, "is null"),
        (f"{ORDERS} --weight-field total", ORDER | {"total": "AOI="}, "--decimal-scale"),
        (f"{ORDERS} --weight-field total", ORDER | {"total": "NaN"}, "not a finite number"),
        (f"{ORDERS} --weight-field total", ORDER | {"total": "1e-999"}, "outside the limit"),
        (f"{ORDERS} --weight-field total", ORDER | {"total": -1}, "outside the limit"),
        (f"{ORDERS} --timestamp-field when", ORDER, "no `when`"),
        (ORDERS, [ORDER, 3], "item 2 of the array"),
    ],
)
def test_a_refusal_names_the_field(options, value, complaint):
    assert complaint in read_one(options, value, timed=True, times=[5])


@pytest.mark.parametrize(
    ("unit", "time"),
    [
        ("", 1_700_006_400_000),
        ("", 1_700_006_400_000_999),
        ("", "1700006400000000999"),
        ("--timestamp-unit s", 1_700_006_400.0),
        ("--timestamp-unit us", 1_700_006_400_000_000),
        ("--timestamp-unit d", 19_676),
    ],
)
def test_times_in_every_unit(unit, time):
    assert read_one(f"{ORDERS} --timestamp-field at {unit}", ORDER | {"at": time})[0][-1] == 1_700_006_400_000


@pytest.mark.parametrize(
    ("options", "key", "expected"),
    [
        ("--vertices-field v", {"id": 7}, [("delete", "7")]),
        (ORDERS, {"order": {"no": 7}}, [("delete", "7")]),
        ("--vertices-field v --id-field @key", b"7", [("delete", "7")]),
        (ORDERS, b"7", [("probe", "7")]),
        (ORDERS, None, []),
        ("", {"id": 7}, [("probe", "7")]),
        ("", "7", [("probe", "7")]),
        ("", b"{7", [("probe", "{7")]),
        ("", {"schema": None, "payload": {"id": 7}}, [("probe", "7")]),
    ],
)
def test_tombstones(options, key, expected):
    assert read_one(options, None, key) == expected


def test_a_tombstone_that_names_no_id_is_refused_and_one_with_a_record_time_leaves_the_clock_alone():
    assert "--id-field @key.FIELD" in read_one(ORDERS, None, {"customer": 7})
    assert "--id-field" in read_one("", None, {"shop": 1, "no": 7})
    assert read_one(ORDERS, None, b"7", id_from_key=True, times=[9]) == [("delete", "7", [], 1, 9)]
    assert read_one(f"{ORDERS} --timestamp-field at", None, b"7", id_from_key=True, times=[9]) == [("delete", "7")]


def test_the_wrapper_is_recognised_with_no_option_and_its_schema_decodes_decimals():
    decimal = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
    event = {"id": 1, "vertices": [1, 2]}
    values = event, wrapped(event | {"weight": "APo="}, weight=decimal), wrapped({"id": 1}), event | {"payload": 1}
    inserted = [("insert", "1", [1, 2])]
    assert read("", *values) == [inserted, [("insert", "1", [1, 2], 2.5)], "an insert needs `vertices`", inserted]
    assert read_one("--vertices-field payload.vertices", values[1]) == [("insert", None, [1, 2])]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (change("c", after=LINE), [("insert", "1", ["5", "tea"])]),
        (change("r", after=LINE), [("insert", "1", ["5", "tea"])]),
        (change("u", after=LINE), [("insert", "1", ["5", "tea"])]),
        (change("u", LINE | {"id": 2}, LINE), [("delete", "2"), ("insert", "1", ["5", "tea"])]),
        (change("u", after=LINE | {"sku": None}), [("insert", "1")]),
        (change("d", KEY_ONLY), [("delete", "1")]),
        (change("d"), [("delete", "1")]),
        (change("t"), [("clear",)]),
        (change("m"), []),
        (None, [("forget", "1")]),
        (LINE | {"__deleted": "false"}, [("insert", "1", ["5", "tea"])]),
        (KEY_ONLY | {"__deleted": "true"}, [("delete", "1")]),
        (wrapped(change("d", KEY_ONLY)), [("delete", "1")]),
    ],
)
def test_every_kind_of_change(value, expected):
    assert read_one(LINES, value, {"id": 1}) == expected


def test_without_an_id_a_change_needs_the_whole_old_row():
    moved = LINE | {"order_id": 6}
    expected = [("delete", None, ["5", "tea"]), ("insert", None, ["6", "tea"])]
    assert read_one(CHANGES, change("u", LINE, moved), {"id": 1}) == expected
    assert read_one(CHANGES, change("d", LINE | {"sku": 0}), {"id": 1}) == [("delete", None, ["5", 0])]
    for value in change("u", after=moved), change("d", KEY_ONLY), change("d", KEY_ONLY | {"sku": 0}):
        assert "REPLICA IDENTITY FULL" in read_one(CHANGES, value, {"id": 1})
    assert "--id-field" in read_one(CHANGES, LINE, {"id": 1})


def test_an_id_that_the_old_row_lacks_is_not_taken_for_zero():
    options = "--envelope debezium --id-field order_id --vertices-field sku"
    assert "REPLICA IDENTITY FULL" in read_one(options, change("d", KEY_ONLY), {"id": 1})
    assert read_one(LINES, change("d", KEY_ONLY | {"id": 0}), {"id": 0}) == [("delete", "0")]


def test_a_tombstone_keyed_by_the_hyperedge_passes_only_after_its_delete():
    values = change("c", after=LINE), None, change("d", LINE), None
    _, alone, _, after_delete = read(LINES, *values, keys=[{"order_id": 5}] * 4)
    assert "does not hold the id" in alone
    assert after_delete == []


def test_changes_that_would_be_silently_wrong_are_refused():
    assert "only one of the topic's 3 partitions" in read_one(LINES, change("t"), partitions=3)
    left_out = change("u", after={"id": 1, "vertices": ["__debezium_unavailable_value"]})
    assert "long and unchanged" in read_one("--envelope debezium", left_out)
    for options in "", "--id-field id":
        assert "--envelope debezium" in read_one(options, {"id": 1, "vertices": [1, 2], "__deleted": "true"})


def test_decimals_and_times_of_a_change_event():
    options = f"{LINES} --weight-field price --timestamp-field at"
    days = {"type": "int32", "name": "io.debezium.time.Date"}
    micros = {"type": "int64", "name": "io.debezium.time.MicroTimestamp"}
    row = LINE | {"price": {"scale": 1, "value": "GQ=="}, "at": 2_000_000}
    assert read_one(options, wrapped(change("c", after=row), at=micros))[0][3:] == (2.5, 2000)
    assert read_one(options, wrapped(change("c", after=row | {"at": 2}), at=days))[0][4] == 2 * 86_400_000
    assert read_one(f"{options} --decimal-scale 2", change("c", after=row | {"price": "APo="}))[0][3] == 2.5
    assert read_one(LINES, change("c", after=LINE) | {"source": {"ts_ms": 8}}, times=[9])[0][4] == 8


@pytest.mark.parametrize("mark", [{"__deleted": "true"}, {"__op": "d"}])
def test_a_row_marked_as_deleted_is_not_inserted_because_another_field_is_the_op(mark):
    options = f"{ORDERS} --op-field status --delete-value cancelled"
    assert "--envelope debezium" in read_one(options, ORDER | mark | {"status": "paid"})
    assert read_one(options, ORDER | mark | {"status": "cancelled"}) == [("delete", "7")]
    ((name, value),) = mark.items()
    assert read_one(f"{ORDERS} --op-field {name} --delete-value {value}", ORDER | mark) == [("delete", "7")]


def test_a_change_to_a_row_that_a_column_marks_as_deleted_needs_an_id():
    soft_deletes = "--op-field status --delete-value cancelled"
    live = LINE | {"status": "paid"}
    marked = LINE | {"status": "cancelled"}
    for value in (change("u", live, marked), change("u", marked, live), change("r", None, marked), change("d", marked)):
        assert "--id-field" in read_one(f"{CHANGES} {soft_deletes}", value)
    assert read_one(f"{LINES} {soft_deletes}", change("u", live, marked)) == [("delete", "1")]


def test_base64_that_consists_of_digits_is_not_taken_for_that_number():
    options = f"{ORDERS} --weight-field total --decimal-scale 2"
    assert "-26588.24" in read_one(options, ORDER | {"total": "1234"})
    assert read_one(options, ORDER)[0][3] == 2.5


def test_a_weight_that_no_option_named_can_be_turned_off():
    parcel = ORDER | {"weight": "2 kg"}
    assert "--weight-field ''" in read_one(ORDERS, parcel)
    assert "--weight-field ''" not in read_one(f"{ORDERS} --weight-field weight", parcel)
    assert read_one(f"{ORDERS} --weight-field ''", parcel) == [("insert", "7", ["tea", 42])]
