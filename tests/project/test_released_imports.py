"""Every import that the manual or the examples of a release showed keeps working."""

import importlib

import pytest

RELEASED = {
    "connectors.cli.file_options": "read_options",
    "connectors.cli.options": "epsilon_option",
    "connectors.errors": "OperationError",
    "connectors.files.delta_file": "read_mirror",
    "connectors.files.hmetis": "integer_weights",
    "connectors.files.options": "ReadOptions",
    "connectors.files.reading": "open_batches",
    "connectors.files.refusals": "Refusals",
    "connectors.files.replaying": "replay_batches",
    "connectors.kafka.client_settings": "ClientSettings",
    "connectors.kafka.options": "KAFKA_NAME client_options client_settings",
    "connectors.kafka.run_settings": "RunSettings",
    "connectors.kafka.service": "Service",
    "connectors.kafka.topic_mirror": "TopicMirror",
    "stream_sparsifier": "Batch Commit Decoder Delta Edge EventError Hypergraph InputError Mirror Refusal Sparsifier "
    "StateError Window",
    "stream_sparsifier.audit": "audit",
    "stream_sparsifier.mirror": "GapError",
    "stream_sparsifier.warmup": "warm_up",
}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_import_works(module):
    imported = importlib.import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(imported, name)] == []
