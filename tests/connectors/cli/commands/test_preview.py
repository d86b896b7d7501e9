import json

from click.testing import CliRunner

from connectors.cli.main import cli

ORDER = {"order": {"no": 17}, "lines": [{"sku": "tea"}, {"sku": "milk\x1b[2J\u202e"}]}
EVENT = '  event   {"op": "insert", "id": "17", "vertices": ["tea", "milk\\u001b[2J\\u202e"], "weight": 1.0}\n'


def preview(*arguments, text=None):
    result = CliRunner().invoke(cli, ["preview", *map(str, arguments)], input=text)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_foreign_records_get_options_and_what_those_would_give():
    shown = preview("-", text=f"{json.dumps(ORDER)}\n\n{json.dumps(ORDER)}\n")
    assert "standard input:3\n  record  {" in shown
    assert "  refused an insert needs `vertices`" in shown
    assert "0 of the first 2 records can be read" in shown
    assert "\n    --id-field order.no --vertices-field 'lines[].sku'\n" in shown
    assert EVENT in shown


def test_given_options_are_shown_at_work_and_nothing_is_written(tmp_path):
    file = tmp_path / "orders.jsonl"
    file.write_text(f"{json.dumps(ORDER)}\n" * 9 + "[\n")
    shown = preview(file, "--id-field", "order.no", "--vertices-field", "lines[].sku", "-n", 2)
    assert shown.count(EVENT) == 2
    assert "9 of the first 10" in shown
    assert "orders.jsonl:10: not valid JSON" in shown
    assert "guessed" not in shown
    assert list(tmp_path.iterdir()) == [file]


def test_a_table_is_described(tmp_path):
    (tmp_path / "baskets.csv").write_text("basket,item\n1,tea\n1,milk\n2,tea\n2,jam\n")
    shown = preview(tmp_path / "baskets.csv")
    assert '"vertices": ["tea", "milk"]' in shown
    assert "2 hyperedges on 3 vertices" in shown


def test_a_topic_is_read_without_a_trace(pipeline):
    topic = ["--bootstrap-servers", pipeline.servers, "--input", pipeline.input]
    missing = CliRunner().invoke(cli, ["preview", *topic])
    assert (missing.exit_code, "does not exist" in missing.stderr) == (1, True)
    pipeline.create(partitions=2)
    assert "no records yet" in preview(*topic)
    change = {"op": "c", "after": {"line": 1, "order_id": 5, "sku": "tea"}}
    pipeline.send([('{"line": 1}', change), ('{"line": 1}', None)])
    shown = preview(*topic)
    assert "--envelope debezium --id-field line --edge-field order_id --vertex-field sku\n" in shown
    assert '{"op": "insert", "row": "1", "hyperedge": "5", "vertex": "tea", "weight": 1.0}' in shown
    assert '{"op": "delete", "row": "1"}' in shown
    assert [name for name in pipeline.admin.list_topics().topics if pipeline.group in name] == [pipeline.input]


def test_it_needs_a_file_or_a_topic():
    assert CliRunner().invoke(cli, ["preview"]).exit_code == 2
