"""What each input format costs against JSON Lines, and how its memory grows. An argument sets the input's size."""

import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.readers.file_limits import replay
from connectors.files.writing import open_writer
from stream_sparsifier import Hypergraph

VERTICES = 2000


def write_files(folder: Path, count: int) -> list[Path]:
    """The same hyperedges of three vertices, in every format."""
    pins = np.cumsum(np.random.default_rng(0).integers(1, VERTICES // 3, (count, 3)), axis=1, dtype=np.int32).ravel()
    starts, paths = np.arange(0, len(pins) + 1, 3), []
    for name in "a.jsonl", "numbers.txt", "words.txt", "a.hgr", "a.csv", "a.hif", "array.json", "a.parquet":
        labels = [f"v{vertex}" if name == "words.txt" else vertex for vertex in range(VERTICES)]
        with open_writer(str(folder / name), "json" if name == "array.json" else None) as write:
            write(Hypergraph(labels, starts, pins, np.ones(count)))
        paths.append(folder / name)
    header, *rows = (folder / "a.csv").read_bytes().splitlines(keepends=True)
    random.Random(0).shuffle(rows)
    paths.append(folder / "shuffled.csv")
    paths[-1].write_bytes(b"".join([header, *rows]))
    for part, column in ("nverts", np.diff(starts)), ("simplices", pins), ("times", np.arange(count)):
        (folder / f"a-{part}.txt").write_text("\n".join(map(str, column.tolist())))
    return [*paths, folder / "a-nverts.txt"]


def main(count: int) -> None:
    # A small window leaves the reader as the only thing that grows.
    options = "--window", "1000", "--output", "/dev/null"
    peaks: dict[str, list[str]] = {}
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        replay(write_files(Path(folder), 5000)[0], *options)
        for size in count // 2, count:
            for path in write_files(Path(folder), size):
                code, _, seconds[path.name], mib, message = replay(path, *options)
                assert code == 0 and f"{size:,} events" in message, message
                peaks.setdefault(path.name, []).append(f"{mib:5.0f}")
    print(f"file, CPU seconds for {count:,} hyperedges, ratio to JSON Lines, peak MiB at half that size and at all")
    for name, cpu in seconds.items():
        print(f"{name:13} {cpu:5.1f} {cpu / seconds['a.jsonl']:5.1f}", *peaks[name])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
