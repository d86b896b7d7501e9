"""Protobuf schemas as a registry returns them, as `.proto` text or a descriptor in base64, into descriptors."""

import base64
import importlib
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import grpc_tools  # noqa: F401 (It runs as a program. Importing it shows early that it is missing.)
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet

_MAIN_FILE = "stream-sparsifier-record.proto"
_IMPORT = re.compile(r"""\bimport\s*(?:public|weak)?\s*["']([^"']+)["']""")
_GOOGLE_FILE = re.compile(r"(google/(?:protobuf|type)/[a-z_]+)\.proto")

# Serializers register no reference for Google's files or for Confluent's. These declare what a reader needs of the
# latter: the options that schemas carry, and the layout of a decimal.
_OPTION_HOLDERS = {"file": "File", "message": "Message", "field": "Field", "enum": "Enum", "enum_value": "EnumValue"}
_CONFLUENT_FILES = {
    "confluent/meta.proto": 'syntax = "proto3"; package confluent; import "google/protobuf/descriptor.proto"; '
    "message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; } "
    + " ".join(
        f"extend google.protobuf.{holder}Options {{ Meta {name}_meta = 1088; }}"
        for name, holder in _OPTION_HOLDERS.items()
    ),
    "confluent/type/decimal.proto": 'syntax = "proto3"; package confluent.type; '
    "message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }",
    "confluent/types/decimal.proto": 'syntax = "proto3"; import public "confluent/type/decimal.proto";',
}


def file_descriptors(text: str, imports: dict[str, str]) -> Iterator[FileDescriptorProto]:
    """Every file that the schema needs, each after those that it imports. The schema itself comes last."""
    files = _Files(_CONFLUENT_FILES | imports | {_MAIN_FILE: text})
    files.load(_MAIN_FILE)
    return iter(files.loaded.values())


class _Files:
    def __init__(self, texts: dict[str, str]) -> None:
        self.loaded: dict[str, FileDescriptorProto] = {}
        self._texts = texts

    def load(self, name: str) -> None:
        """A file that is not at hand is passed over. If it is needed, the compiler or the pool will say so."""
        if name in self.loaded:
            return
        # Taking the text out ends any circle of imports.
        text = self._texts.pop(name, None)
        file = _google_file(name) if text is None else _from_base64(text)
        for imported in file.dependency if file else _IMPORT.findall(text or ""):
            self.load(imported)
        if file is None and text is not None:
            file = self._compile(text)
        if file is not None:
            file.name = name
            self.loaded[name] = file

    def _compile(self, text: str) -> FileDescriptorProto:
        """Imports reach the compiler as descriptors, so no name from the registry is ever used as a path."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "source").mkdir()
            (folder / "source" / _MAIN_FILE).write_text(text, encoding="utf-8")
            (folder / "imports").write_bytes(FileDescriptorSet(file=self.loaded.values()).SerializeToString())
            arguments = ["protoc", "-Isource", "--descriptor_set_in=imports", "--descriptor_set_out=result", _MAIN_FILE]
            program = "import sys; from grpc_tools import protoc; sys.exit(protoc.main(sys.argv[1:]))"
            result = subprocess.run([sys.executable, "-c", program, *arguments], cwd=folder, capture_output=True)
            complaint = result.stderr.decode(errors="replace").strip()
            if result.returncode and _MAIN_FILE in complaint:
                raise ValueError(complaint.replace(_MAIN_FILE, "line")[:300])
            if result.returncode:
                raise OSError(f"the Protobuf compiler failed with exit code {result.returncode}: {complaint[-300:]}")
            return FileDescriptorSet.FromString((folder / "result").read_bytes()).file[0]


def _from_base64(text: str) -> FileDescriptorProto | None:
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError:
        return None
    return FileDescriptorProto.FromString(data)


def _google_file(name: str) -> FileDescriptorProto | None:
    if not (match := _GOOGLE_FILE.fullmatch(name)):
        return None
    try:
        module = importlib.import_module(match[1].replace("/", ".") + "_pb2")
    except ImportError:
        return None
    return FileDescriptorProto.FromString(module.DESCRIPTOR.serialized_pb)
