"""What the projection's kernels read and write: the plan for one mapping, and the arrays of one batch."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array

# The paths form a tree. A node is the value under one name of an object, or every item of a list.
NODE = np.dtype(
    [
        ("first_child", np.int64),  # among the fields of this object, or NONE
        ("next_sibling", np.int64),
        ("items", np.int64),  # the node of this list's items, or NONE
        ("name_start", np.int64),  # in `strings`
        ("name_length", np.int64),
        ("case_bits", np.int64),  # set in every byte of a name that matches in any letter case
        ("role", np.int64),
        ("next_use", np.int64),  # a node that gives this field another role, or NONE
        ("part", np.int64),  # its place in an id of several fields
        ("prefix_start", np.int64),
        ("prefix_length", np.int64),
        ("seen_at", np.int64),  # where in the text it was last found
    ]
)
NONE = -1
# A node's role. The first is only on the way to other nodes, and the last makes the kernel decline the record.
PASSED_THROUGH, VERTEX, ID, EDGE, WEIGHT, TIME, OP, FOR_THE_MAPPER = range(8)
MOST_PARTS = 8
MOST_VERTICES = 4096
AUTOMATIC = 99
"""In place of `digits_added`: the length of each number tells its unit."""
OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST, NEWLINE, SPACE = b"{}[]\n "


class Plan(NamedTuple):
    nodes: Array  # NODE; the first is the record itself
    strings: Array  # uint8: names, prefixes and the values that delete
    delete_values: Array  # the start and the length of each
    id_parts: int
    edge_parts: int
    needs_id: bool
    needs_time: bool
    digits_added: int  # to a number, to make it milliseconds


class Job(NamedTuple):
    text: Array  # uint8: the records, each followed by a newline, then padding
    starts: Array
    times: Array  # one a record, or empty
    highest_byte: int  # HIGHEST_ASCII unless the whole text is valid UTF-8
    events: Array  # uint8: a line for each record, which is empty if it is declined
    line_starts: Array
    stack: Array  # the node and the start of each open object or list
    tokens: Array  # by role and part: the start and the end of that field's value, or 0
    vertices: Array  # the node, the start and the end of each
