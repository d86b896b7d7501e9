"""Two stages at ε = 0.15 each over four partitions: the size and the audited error after each."""

import json

from benchmarks.kafka.rig import Rig, dense_stream, parse_arguments, produce, start
from deploy.harness.checks import copy_from, input_of
from stream_sparsifier.audit import audit

EPSILON = 0.15


def main():
    arguments = parse_arguments(__doc__, "dense stream")
    with Rig(arguments.bootstrap_servers) as rig:
        file = arguments.data or rig.file(dense_stream(arguments.scale))
        first = rig.pipeline(4)
        second = rig.pipeline()
        second.input = first.output
        produce(first, file, pack=100)
        start(first, "--epsilon", EPSILON).wait_ready()
        start(second, "--epsilon", EPSILON, "--id-from-key")
        first.wait_consumed()
        first.instances[0].stop()
        second.wait_consumed()
        second.instances[0].stop()
        full = input_of(map(json.loads, file.read_bytes().splitlines()))
        print(f"input: {len(full):,} distinct vertex sets")
        for name, stage, allowed in (("first", first, EPSILON), ("second", second, (1 + EPSILON) ** 2 - 1)):
            copy = copy_from(stage.deltas())
            print(f"{name} stage: {len(copy):,} sets, error {audit(full, copy).error:.3f} (allowed: {allowed:.4f})")


if __name__ == "__main__":
    main()
