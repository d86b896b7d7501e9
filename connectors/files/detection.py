"""The one place that decides how a file is read, from the evidence that each format's recogniser gives."""

import importlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import msgspec

from connectors.files.description import show_hyperedge
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats import BY_NAME, CONTAINERS, FORMATS, Format
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source, suffix_of
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Label

_MOST_SHOWN = 4
Trial = list[dict[str, Any]]
"""The events that a reading makes of the file's start."""


def choose_reading(source: Source, options: ReadOptions) -> Evidence:
    """Takes the strongest evidence. Stops if another reading is as strong, and warns if one is worth a mention."""
    best, *others = sorted(_gather(source, options), key=lambda evidence: -evidence.strength)
    rivals = [other for other in others if other.strength == best.strength]
    if rivals and len(readings := _distinct_readings(source, [best, *rivals])) > 1:
        raise InputError(f"{source.name}: {_ask_to_choose(readings)}")
    weaker = [other for other in others if other.strength < best.strength]
    if best.strength == Strength.LIKELY or (best.strength < Strength.LIKELY and weaker):
        source.description.warn(_explain_guess(best, weaker))
    return best


def detect_format(source: Source, options: ReadOptions) -> str:
    """The name of the file's format, as `--format` takes it."""
    return choose_reading(source, options).format


def _gather(source: Source, options: ReadOptions) -> list[Evidence]:
    formats = _eligible_formats(source, options)
    found: list[Evidence] = []
    for format in formats:
        module = importlib.import_module(f"connectors.files.formats.{format.module}")
        given = list(module.recognise(source, options))
        if not given and len(formats) == 1:
            given = [CERTAIN]
        for evidence in given:
            found.append(
                evidence._replace(
                    title=evidence.title or format.title,
                    choice=evidence.choice or f"--format {format.name}",
                    read=evidence.read or partial(module.read, options=options),
                    format=evidence.format or format.name,
                )
            )
        if any(format.has_signature or evidence.strength == Strength.CERTAIN for evidence in given):
            break
    if not found:
        raise InputError(
            f"{source.name}: fields are named in JSON records, and this is not JSON. "
            "For a table, use --edge-column and --vertex-column"
        )
    return found


def _eligible_formats(source: Source, options: ReadOptions) -> tuple[Format, ...]:
    """An option or the file's name can leave just one."""
    if options.format and options.format not in BY_NAME:
        raise InputError(f"the format is one of {', '.join(sorted(BY_NAME))}, not {options.format!r}")
    if source.container:
        if options.format not in (None, source.container):
            raise InputError(f"{source.name}: not {options.format}, but {BY_NAME[source.container].title}")
        return (BY_NAME[source.container],)
    if options.format:
        if BY_NAME[options.format] in CONTAINERS:
            raise InputError(f"{source.name}: does not begin as {BY_NAME[options.format].title} does")
        return (BY_NAME[options.format],)
    if options.records:
        return BY_NAME["json"], BY_NAME["jsonl"]
    if named := tuple(format for format in FORMATS if suffix_of(source.path) in format.suffixes):
        return named
    return (BY_NAME["csv"],) if options.is_about_a_table else FORMATS


def _distinct_readings(source: Source, candidates: list[Evidence]) -> list[tuple[Evidence, Trial]]:
    """Readings that agree on the whole start of the file leave nothing to choose."""
    readings: dict[object, tuple[Evidence, Trial]] = {}
    for evidence in candidates:
        trial = list(_try_reading(source, evidence))
        hyperedges = tuple((frozenset(event["vertices"]), event.get("weight") or 1) for event in trial)
        readings.setdefault(hyperedges or evidence.choice, (evidence, trial))
    return list(readings.values())


def _try_reading(source: Source, evidence: Evidence) -> Iterator[dict[str, Any]]:
    assert evidence.read
    try:
        for block in evidence.read(source.copy_of_start()):
            for number, line in enumerate(block.data.splitlines()):
                if number not in block.unreadable:
                    event = msgspec.json.decode(line)
                    yield event | {"vertices": msgspec.convert(event["vertices"], list[Label])}
    except (InputError, msgspec.DecodeError):
        return


def _ask_to_choose(readings: list[tuple[Evidence, Trial]]) -> str:
    sentences = [f"this can be read in {len(readings)} ways, so choose one"]
    for evidence, trial in readings[:_MOST_SHOWN]:
        first = next((event for event in trial if len(set(event["vertices"])) > 1), trial[0] if trial else None)
        outcome = f"the first hyperedge is {show_hyperedge(first)}" if first else "its start has no hyperedge"
        reason = f" ({evidence.reason})" if evidence.reason else ""
        sentences.append(f"With {evidence.choice} it is {evidence.title}{reason}, and {outcome}")
    return ". ".join(sentences)


def _explain_guess(best: Evidence, weaker: list[Evidence]) -> str:
    message = f"read as {best.title}" + (f", since {best.reason}" if best.reason else "")
    message += f"; {best.choice} confirms that"
    for other in sorted(weaker, key=lambda other: other.format != best.format)[:2]:
        reason = f" ({other.reason})" if other.reason else ""
        message += f". Use {other.choice} if it is {other.title}{reason}"
    return message
