"""How soon, and in how much memory, `replay` refuses a file that is past a limit."""

import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from stream_sparsifier.warmup import warm_up

MAX_SECONDS, MAX_MIB = 5, 1024
MIB = 2**20


def cases() -> Iterator[tuple[str, bytes]]:
    yield "weight.jsonl", b'{"vertices":[1,2],"weight":1e101}\n'
    yield "label.jsonl", b'{"vertices":[1,"%b"]}\n' % (b"x" * 15 * MIB)
    yield "integer.jsonl", b'{"vertices":[1,%b]}\n' % (b"7" * 15 * MIB)
    yield "depth.jsonl", b'{"vertices":[1,2],"x":%b}\n' % (b"[" * 7 * MIB + b"]" * 7 * MIB)
    yield "depth.hif", b'{"incidences":[],"metadata":' + b'{"a":' * MIB
    yield "depth.json", b"[\n" * 4 * MIB
    many = range(1, 2_000_000)
    yield "vertices.jsonl", json.dumps({"vertices": list(many)}, separators=(",", ":")).encode()
    yield "vertices.txt", " ".join(map(str, many)).encode()
    yield "quoted-vertices.txt", " ".join(f'"{vertex}"' for vertex in many[:1_500_000]).encode()
    yield "vertices.hgr", f"1 {len(many)}\n{' '.join(map(str, many))}".encode()
    yield "vertices.csv", b"edge,node\n" + b"".join(b"1,%d\n" % vertex for vertex in range(100_001))
    yield "vertices.hif", json.dumps({"incidences": [{"edge": 1, "node": node} for node in range(100_001)]}).encode()
    for suffix in "jsonl", "txt", "csv", "hgr":
        yield f"line.{suffix}", b"1 " * 32 * MIB
    yield "header.hgr", b"1000000000000 1000000000000\n1 2\n"
    for suffix, filling in ("jsonl", b"\n"), ("txt", b"1 2\n"), ("hif", b" "), ("csv", b"\0"):
        yield f"10-GiB-bomb.{suffix}.gz", gzip.compress(filling * (16 * MIB // len(filling))) * 640


def replay(path: Path, *options: str) -> tuple[int, float, float, float, str]:
    """The exit code, wall and CPU seconds, peak MiB and the error or else the summary."""
    # The child reports its own peak, because ru_maxrss would include what it inherits from this process.
    program = (
        "import atexit; from connectors.cli.main import main\n"
        "atexit.register(lambda: print(*(line for line in open('/proc/self/status') if 'VmHWM' in line))); main()"
    )
    started, before = time.perf_counter(), os.times()
    done = subprocess.run(
        [sys.executable, "-c", program, "replay", path.name, *options], cwd=path.parent, capture_output=True
    )
    wall, cpu = time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
    message = done.stderr.decode().splitlines()[-1] if done.returncode else done.stderr.decode()
    return done.returncode, wall, cpu, int(done.stdout.split()[-2]) / 1024, message


def main() -> None:
    warm_up()
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "good.txt")).write_text("a b c\n")
        print(f"a file of one good line, for comparison: {replay(path)[1]:.1f} s")
        for name, content in cases():
            (path := Path(folder, name)).write_bytes(content)
            code, wall, cpu, mib, message = replay(path)
            path.unlink()
            met = code == 2 and wall <= MAX_SECONDS and mib <= MAX_MIB
            missed |= not met
            print(f"{'ok' if met else 'MISSED':6} {wall:4.1f} s ({cpu:4.1f} CPU) {mib:5.0f} MiB  {message[:140]}")
    sys.exit(missed)


if __name__ == "__main__":
    main()
