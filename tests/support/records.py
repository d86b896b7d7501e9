"""Short ways to a mapping, and to what it makes of records."""

import json
import shlex
from contextlib import suppress

import click

from connectors.cli.options.records import mapping_options
from connectors.kafka.service.state.format import SavedState, decode_chunk
from connectors.records.decoder import RecordDecoder
from connectors.records.errors import SchemaPending
from connectors.records.formats.registry import Registry, RegistrySettings
from connectors.records.rows.sparsifier import RowSparsifier
from stream_sparsifier.decoding import packed

_OPS = {packed.INSERT: "insert", packed.DELETE: "delete", packed.FORGET: "forget", packed.PROBE: "probe"}


def mapping_of(options):
    """From options as they are typed."""
    command = click.command()(mapping_options(lambda mapping: mapping))
    return command.main(shlex.split(options), standalone_mode=False)


def registry_at(url, **settings):
    return Registry(RegistrySettings(url=url, **settings))


def encoded(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def outcomes(batch):
    """For each record: its refusal's message, or its events as tuples without the parts that are at their defaults."""
    refused = {refusal.record: refusal.message for refusal in batch.refusals}
    results = []
    for record in range(len(batch)):
        start, end = batch.part(record, record + 1).span
        results.append(
            refused.get(record) or [_plain(*event) for event in packed.unpack(batch.data[start:end].tobytes())]
        )
    return results


def _plain(op, identifier, labels, weight, time):
    event = [
        _OPS.get(op, "clear"),
        identifier and identifier.decode(),
        list(dict.fromkeys(map(json.loads, labels))),
        weight,
        time,
    ]
    for default in (None, 1.0, [], None):
        if event[-1] != default:
            break
        event.pop()
    return tuple(event)


def read(options, *values, keys=None, headers=None, times=None, registry=None, **settings):
    """The outcomes of these values, which are bytes, None or anything that JSON can hold."""
    decoder = RecordDecoder(mapping_of(options), registry, **settings)
    keys = [None] * len(values) if keys is None else list(map(encoded, keys))
    while True:
        with suppress(SchemaPending):
            return outcomes(decoder.records(list(map(encoded, values)), keys, times, headers and headers.__getitem__))


def read_one(options, value, key=None, **settings):
    return read(options, value, keys=[key], **settings)[0]


def hyperedges(hypergraph):
    return {frozenset(vertices): weight for vertices, weight in hypergraph}


def saved_row_sparsifiers(pipeline):
    """The service's own sparsifiers, from its state topic."""
    states = {}
    for record in pipeline.records(pipeline.state):
        states.setdefault(record.partition(), SavedState()).add(decode_chunk(record.value()))
    return [RowSparsifier.load(state.snapshot, state.journals()) for state in states.values()]
