"""Kernels that follow a record's unions, fields and lists, and write its JSON."""

from connectors.records.formats.avro_to_json.layout import BLOCKS, RECORD, ROOM_FOR_A_VALUE, UNION, Job
from connectors.records.formats.avro_to_json.scalars import read_long, write_scalar, write_text
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.decoding.scanning.tokens import COMMA, ODD

_OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_LIST, _CLOSE_LIST, _NEWLINE = b"{}[]\n"


@kernel
def transcode(job: Job) -> int:
    """Fills `text` and `floats`, and returns the text's length."""
    out = 0
    for record in range(len(job.starts) - 1):
        start = job.starts[record]
        end = job.starts[record + 1]
        floats = job.counts[0]
        written = _write_record(job, start, end, out, out + 8 * (end - start) + len(job.strings) + ROOM_FOR_A_VALUE)
        if written == ODD:
            job.counts[0] = floats
            written = out + 1
        job.text[written - 1] = _NEWLINE
        out = written
    return out


@subkernel(forceinline=True)
def _write_record(job: Job, at: int, end: int, out: int, limit: int) -> int:
    """Every value is written with a comma after it. Returns where the last comma ends, or ODD."""
    depth = node = 0
    while True:
        # Here a value of `node` begins.
        while job.nodes[node].kind == UNION:
            at, branch = read_long(job.data, at, end)
            if at == ODD or not 0 <= branch < job.nodes[node].children:
                return ODD
            node = job.nodes[node].first_child + branch
        row = job.nodes[node]
        if out > limit:
            return ODD
        if row.kind >= RECORD:
            job.stack[depth, 0] = node
            job.stack[depth, 1] = 0 if row.kind == RECORD else row.children
            job.stack[depth, 2] = 0
            depth += 1
            job.text[out] = _OPEN_OBJECT if row.kind == RECORD else _OPEN_LIST
            out += row.is_written
        else:
            at, out = write_scalar(job, node, at, end, out, limit)
            if at == ODD:
                return ODD
        # Find the next value, and close all that has ended before it.
        while depth:
            parent = job.nodes[job.stack[depth - 1, 0]]
            if parent.kind == BLOCKS and job.stack[depth - 1, 1] == parent.children:
                at = _begin_item(job, depth - 1, at, end)
                if at == ODD:
                    return ODD
            if job.stack[depth - 1, 1] < parent.children:
                node = parent.first_child + job.stack[depth - 1, 1]
                job.stack[depth - 1, 1] += 1
                break
            depth -= 1
            if parent.is_written:
                if out > limit:
                    return ODD
                out -= job.text[out - 1] == COMMA
                job.text[out] = _CLOSE_OBJECT if parent.kind == RECORD else _CLOSE_LIST
                job.text[out + 1] = COMMA
                out += 2
        if depth == 0:
            return out if at == end else ODD
        if job.nodes[node].is_written:
            out = write_text(job, node, out, limit)
            if out == ODD:
                return ODD


@subkernel(forceinline=True)
def _begin_item(job: Job, level: int, at: int, end: int) -> int:
    """Goes back to the first part of an item, if the list or map has another. Items come in counted blocks."""
    if job.stack[level, 2] == 0:
        at, count = read_long(job.data, at, end)
        if at != ODD and count < 0:
            at = read_long(job.data, at, end)[0]  # The block's size in bytes follows a negative count.
        job.stack[level, 2] = abs(count)
    if job.stack[level, 2]:
        job.stack[level, 2] -= 1
        job.stack[level, 1] = 0
    return at
