"""The manual's example, from a PostgreSQL table through Debezium and Kafka to deltas, and its variants."""

import json
import random
import re
import shlex
import uuid
from contextlib import closing

import pytest

from connectors.kafka.config.properties import read_properties
from deploy.harness.checks import copy_from, weights
from deploy.harness.pipeline import Pipeline, wait_until
from stream_sparsifier import Hypergraph, InputError, Window
from stream_sparsifier.audit import audit
from tests.support.kafka_served import Served
from tests.support.programs import ROOT
from tests.support.records import mapping_of, read, saved_row_sparsifiers
from tests.support.servers.debezium import debezium
from tests.support.servers.postgres import postgres

EXAMPLE = ROOT / "examples" / "debezium"
PREFIX = f"shop{uuid.uuid4().hex[:8]}"
EPSILON = 0.3
FULL_TABLE = {"table.include.list": "public.full_lines"}
VARIANTS = {
    "manual": {},
    "keyed": FULL_TABLE | {"topic.creation.default.partitions": 3, "message.key.columns": "public.full_lines:order_id"},
    "split": FULL_TABLE | {"topic.creation.default.partitions": 3},
    "unwrapped": FULL_TABLE
    | {
        "transforms": "unwrap",
        "transforms.unwrap.type": "io.debezium.transforms.ExtractNewRecordState",
        "transforms.unwrap.delete.tombstone.handling.mode": "rewrite-with-tombstone",
        **{f"{part}.converter": "org.apache.kafka.connect.json.JsonConverter" for part in ("key", "value")},
        **{f"{part}.converter.schemas.enable": "false" for part in ("key", "value")},
    },
}


def manual_options():
    """The field options of the manual's own command."""
    page = (ROOT / "docs" / "records.md").read_text().replace("\\\n", " ")
    command = re.search(r"stream-sparsifier run .*--input shop\.public\.order_lines .*?(--envelope .*)", page)
    return shlex.split(command[1])


class Shop:
    """Changes a table at random. An order's value follows from its id, so all its lines agree on it."""

    def __init__(self, database, table):
        self.database = database
        self.table = table
        self._random = random.Random(table)
        self._ids = []
        self._next_id = 0

    def change(self, count):
        statements = [self._statement() for _ in range(count)]
        self.database.run(
            "".join(f"BEGIN; {'; '.join(statements[at : at + 20])}; COMMIT;" for at in range(0, count, 20))
        )

    def _statement(self):
        source, table = self._random, self.table
        order = source.randrange(900)
        value = f"{1 + order % 7}.25"
        sku = f"'sku-{source.randrange(25)}'"
        kind = source.random() if self._ids else 0
        self._next_id += 1
        if kind < 0.7:
            self._ids.append(self._next_id)
            return f"INSERT INTO {table} VALUES ({self._next_id}, {order}, {sku}, 1, {value})"
        old = source.choice(self._ids)
        if kind < 0.8:
            return f"DELETE FROM {table} WHERE id = {old}"
        moved = f"order_id = {order}, order_value = {value}"
        update = source.choice([f"sku = {sku}", "quantity = quantity + 1", moved, f"id = {self._next_id}"])
        return f"UPDATE {table} SET {update} WHERE id = {old}"

    def finish(self, pipeline):
        """Waits until Debezium has written all the changes. An order of one line, in every partition, marks the end."""
        last = [f"({-order}, {-order}, 'last', 1, 1)" for order in range(1, 31)]
        self.database.run(f"INSERT INTO {self.table} VALUES {', '.join(last)} ON CONFLICT DO NOTHING")

        def has_all():
            return sum(b'"last"' in (record.value() or b"") for record in pipeline.records(pipeline.input)) >= len(last)

        wait_until(has_all, "Debezium")

    def hypergraph(self):
        query = f"""SELECT json_build_array(array_agg(DISTINCT sku), max(order_value))
                    FROM {self.table} GROUP BY order_id HAVING count(DISTINCT sku) > 1"""
        return Hypergraph.from_edges(map(json.loads, self.database.run(query)))


@pytest.fixture(scope="module")
def shops(bootstrap_servers, tmp_path_factory):
    with postgres() as database:
        database.run((EXAMPLE / "order_lines.sql").read_text())
        database.run("CREATE TABLE full_lines (LIKE order_lines INCLUDING ALL)")
        database.run("ALTER TABLE full_lines REPLICA IDENTITY FULL; CREATE PUBLICATION dbz_publication FOR ALL TABLES")
        shops = Shop(database, "order_lines"), Shop(database, "full_lines")
        for shop in shops:
            shop.change(400)  # These reach the topics as the reads of a snapshot.
        example = read_properties(str(EXAMPLE / "connector.properties")) | {"database.port": database.port}
        connectors = [
            example | {"name": name, "slot.name": name, "topic.prefix": f"{PREFIX}{name}"} | changes
            for name, changes in VARIANTS.items()
        ]
        with debezium(tmp_path_factory.mktemp("debezium"), bootstrap_servers, connectors):
            shops[1].change(1500)
            yield shops


def pipeline_for(variant, shop, servers, folder):
    pipeline = Pipeline(servers, f"{PREFIX}-{variant}", folder)
    pipeline.input = f"{PREFIX}{variant}.public.{shop.table}"
    pipeline.end_offsets()  # Waits for the topic.
    return pipeline


def assert_matches(pipeline, shop):
    full = shop.hypergraph()
    assert weights(*(each.input_hypergraph() for each in saved_row_sparsifiers(pipeline))) == weights(full)
    assert audit(full, copy_from(pipeline.deltas()), seconds=3).error <= EPSILON
    assert pipeline.records(pipeline.rejected) == []
    return full


def test_the_manuals_example_ends_within_epsilon_of_the_table_through_kills(shops, bootstrap_servers, tmp_path):
    shop = shops[0]
    options = [*manual_options(), "--commit-every", 150]
    with pipeline_for("manual", shop, bootstrap_servers, tmp_path) as pipeline:
        for turn in range(2):
            before = pipeline.committed()
            instance = pipeline.start(*options)
            shop.change(600)
            if not turn:
                shop.database.run("TRUNCATE order_lines")
            shop.change(1500)
            instance.wait_until(lambda before=before: pipeline.committed() != before, "a commit")
            instance.kill()
        pipeline.start(*options)
        shop.change(1000)
        shop.finish(pipeline)
        pipeline.wait_consumed()
        full = assert_matches(pipeline, shop)
        assert 0 < len(copy_from(pipeline.deltas())) < len(full)
        ops = {
            json.loads(record.value())["payload"]["op"] for record in pipeline.records(pipeline.input) if record.value()
        }
        assert ops == set("rcudt")
        assert_old_rows_are_not_believed(pipeline.records(pipeline.input))


def assert_old_rows_are_not_believed(records):
    """Without an id, no delete can be applied: this table logs only the primary key, and Debezium fills in the rest."""
    deletes = [record for record in records if b'"op":"d"' in (record.value() or b"")]
    options = "--envelope debezium --edge-field order_id --vertex-field sku"
    results = read(options, *(record.value() for record in deletes), keys=[record.key() for record in deletes])
    assert results
    assert all("REPLICA IDENTITY FULL" in result for result in results)


@pytest.mark.parametrize(
    ("variant", "field_options", "window"),
    [("keyed", "--timestamp-field ordered_at", Window.parse("1d")), ("unwrapped", "--decimal-scale 2", None)],
)
def test_other_setups_of_the_connector(shops, bootstrap_servers, tmp_path, variant, field_options, window):
    mapping = mapping_of(f"{shlex.join(manual_options())} {field_options}")
    with pipeline_for(variant, shops[1], bootstrap_servers, tmp_path) as pipeline:
        shops[1].finish(pipeline)
        with closing(Served(pipeline, mapping=mapping, window=window)) as served:
            served.consume().stop()
        assert_matches(pipeline, shops[1])


def test_partitions_by_primary_key_are_refused(shops, bootstrap_servers, tmp_path):
    mapping = mapping_of(shlex.join(manual_options()))
    with (
        pipeline_for("split", shops[1], bootstrap_servers, tmp_path) as pipeline,
        closing(Served(pipeline, mapping=mapping)) as served,
    ):
        assert "message.key.columns=SCHEMA.TABLE:order_id" in served.refusal(InputError)
