"""The least that any sparsifier must do, in plain Python: decode the events, and merge the live hyperedges."""

import gc
import sys

import msgspec


class Line(msgspec.Struct):
    op: str
    id: str
    vertices: list[int | str] = []
    weight: float = 1.0


def merge(lines):
    by_id, copies, totals = {}, {}, {}
    for line in map(msgspec.json.Decoder(Line).decode, lines):
        if old := by_id.pop(line.id, None):
            copies[old[0]] -= 1
            totals[old[0]] -= old[1]
            if not copies[old[0]]:
                del copies[old[0]], totals[old[0]]
        if line.op == "insert":
            members = frozenset(line.vertices)
            by_id[line.id] = members, line.weight
            copies[members] = copies.get(members, 0) + 1
            totals[members] = totals.get(members, 0.0) + line.weight
    return totals


if __name__ == "__main__":
    gc.disable()
    with open(sys.argv[1], "rb") as file:
        print(len(merge(file)), "distinct vertex sets")
