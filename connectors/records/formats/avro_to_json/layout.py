"""What the Avro kernels read and write: a schema as a tree of nodes, and the arrays of one batch."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array

NODE = np.dtype(
    [
        ("kind", np.int64),
        ("is_written", np.int64),  # Otherwise it is only stepped over.
        ("first_child", np.int64),  # Fields, branches, symbols and the parts of an item stand side by side.
        ("children", np.int64),
        ("text_start", np.int64),  # in `strings`: a field's name and its colon, or a symbol, as JSON
        ("text_length", np.int64),
        ("size", np.int64),  # of a fixed, a float or a double; otherwise VARIABLE
        ("scale", np.int64),  # of a decimal; or the nanoseconds in a time's unit
    ]
)
NULL, BOOLEAN, INTEGER, TIME, FLOAT, STRING, BYTES, DECIMAL, ENUM, UNION, RECORD, BLOCKS = range(12)
VARIABLE = -1
DEEPEST = 32
NUMBER_WIDTH = 24  # The longest that a double can be as text.
ROOM_FOR_A_VALUE = 64
SPACE = ord(" ")


class Job(NamedTuple):
    nodes: Array  # NODE; the first is the record itself
    strings: Array
    data: Array  # uint8: the records back to back, then padding
    starts: Array
    text: Array  # uint8: a line for each record, which is empty if it is declined
    stack: Array  # for each open record or list: its node, its next child, and the items left in its block
    floats: Array  # for each number that Python is to spell: its place in `text`, its place in `data`, and its size
    counts: Array  # of `floats`
