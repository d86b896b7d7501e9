"""Keeps the module names of earlier releases working after the modules have moved."""

import importlib
import importlib.abc
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_RELEASED_COMMANDS = ("audit", "demo", "export", "produce", "replay", "run", "schema", "sparsify")

NEW_NAMES = {
    **{f"connectors.cli.{command}": f"connectors.cli.commands.{command}" for command in _RELEASED_COMMANDS},
    "connectors.cli.file_options": "connectors.cli.options.files",
    "connectors.files.columns": "connectors.files.formats.tables.names",
    "connectors.files.compression": "connectors.files.text.compression",
    "connectors.files.encoding": "connectors.files.text.encoding",
    "connectors.files.hif": "connectors.files.formats.json.hif",
    "connectors.files.hmetis": "connectors.files.formats.hmetis",
    "connectors.files.json_events": "connectors.files.formats.json.event_lines",
    "connectors.files.labels": "connectors.files.text.labels",
    "connectors.files.laplacian": "connectors.files.formats.graphs.laplacian",
    "connectors.files.line_syntax": "connectors.files.text.line_syntax",
    "connectors.files.lines": "connectors.files.formats.lines",
    "connectors.files.numbers": "connectors.files.text.numbers",
    "connectors.files.nverts": "connectors.files.formats.nverts",
    "connectors.files.nverts_names": "connectors.files.formats.nverts_names",
    "connectors.files.progress": "connectors.files.text.progress",
    "connectors.files.source": "connectors.files.text.source",
    "connectors.files.spill": "connectors.files.formats.spill",
    "connectors.files.text_detection": "connectors.files.detection",
    "connectors.files.table": "connectors.files.formats.tables.delimited",
    "connectors.files.table_rows": "connectors.files.formats.tables.reading.rows",
    "connectors.kafka.options": "connectors.cli.options.kafka",
    "connectors.kafka.client_settings": "connectors.kafka.config.client_settings",
    "connectors.kafka.dead_letters": "connectors.kafka.service.dead_letters",
    "connectors.kafka.names": "connectors.kafka.config.names",
    "connectors.kafka.partition": "connectors.kafka.service.partition",
    "connectors.kafka.properties": "connectors.kafka.config.properties",
    "connectors.kafka.publisher": "connectors.kafka.service.commit.publisher",
    "connectors.kafka.restore": "connectors.kafka.service.state.restore",
    "connectors.kafka.run_settings": "connectors.kafka.service.run_settings",
    "connectors.kafka.session": "connectors.kafka.service.session",
    "connectors.kafka.state_format": "connectors.kafka.service.state.format",
    "connectors.kafka.state_writer": "connectors.kafka.service.state.writer",
    "connectors.kafka.topics": "connectors.kafka.service.topics",
    "connectors.kafka.watcher": "connectors.kafka.service.watcher",
    "connectors.observability.options": "connectors.cli.options.monitoring",
}


class MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Answers an import of an old name with the module that now does the job."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in NEW_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        # The import system returns whatever stands under the name once this has run.
        sys.modules[module.__name__] = importlib.import_module(NEW_NAMES[module.__name__])
