"""The same mapping in `replay`, `sparsify` and `audit`."""

import json
import random

import pytest
from click.testing import CliRunner

from connectors.cli.main import cli

ORDERS = ["--id-field", "order.no", "--vertices-field", "lines[].sku"]
ROWS = ["--envelope", "debezium", "--id-field", "id", "--edge-field", "order_id", "--vertex-field", "sku"]


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)))


def write(path, records, **options):
    path.write_text("".join(f"{json.dumps(record)}\n" for record in records), **options)
    return path


@pytest.fixture
def baskets():
    source = random.Random(0)
    return [source.sample(range(30), source.randrange(2, 5)) for _ in range(1500)]


def test_orders_give_the_bytes_that_the_same_events_give(tmp_path, baskets):
    events = write(tmp_path / "events.jsonl", ({"id": no, "vertices": items} for no, items in enumerate(baskets)))
    orders = [{"order": {"no": no}, "lines": [{"sku": sku} for sku in items]} for no, items in enumerate(baskets)]
    lines = write(tmp_path / "orders.jsonl", orders, encoding="utf-16", newline="\r\n")
    (tmp_path / "orders.json").write_text(json.dumps(orders, indent=1))
    expected = run("replay", events, "--commit-every", 500).stdout
    assert expected
    for file in lines, tmp_path / "orders.json":
        assert run("replay", file, "--commit-every", 500, *ORDERS).stdout == expected
    refused = run("replay", lines)
    assert refused.exit_code == 2
    assert "orders.jsonl:1: an insert needs `vertices`" in refused.stderr
    assert "--id-field order.no --vertices-field 'lines[].sku'" in refused.stderr


def test_rows_are_replayed_audited_and_sparsified(tmp_path, baskets):
    changes = [{"op": "c", "after": {"id": "gone", "order_id": 1499, "sku": "gone"}}, {"op": "t", "source": {}}, None]
    for no, items in enumerate(baskets):
        changes += [{"op": "c", "after": {"id": f"{no}-{sku}", "order_id": no, "sku": sku}} for sku in items]
    file = write(tmp_path / "changes.jsonl", changes)
    options = [*ROWS, "--window", 1000]
    assert "1,000 live hyperedges" in run("replay", file, "-o", tmp_path / "deltas.jsonl", *options).stderr
    report = json.loads(run("audit", file, tmp_path / "deltas.jsonl", "--json", *options).stdout)
    assert report["passed"]
    assert report["input_sets"] == len(set(map(frozenset, baskets[500:])))
    assert run("sparsify", file, tmp_path / "small.jsonl", *options).exit_code == 0
    kept = {frozenset(json.loads(line)["vertices"]) for line in (tmp_path / "small.jsonl").read_text().splitlines()}
    assert kept
    assert kept <= set(map(frozenset, baskets[500:]))


def test_options_that_cannot_fit_a_file_are_named(tmp_path, caplog):
    file = write(tmp_path / "rows.jsonl", [{"a": 1, "b": 2}])
    assert "no keys or headers" in run("replay", file, "--vertices-field", "@key").stderr
    assert "--edge-column" in run("replay", file, "--format", "csv", *ORDERS).stderr
    run("replay", file, "--edge-field", "a", "--vertex-field", "b")
    assert "check --edge-field" in caplog.text
