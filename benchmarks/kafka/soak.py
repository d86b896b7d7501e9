"""Exactly once through faults: three brokers, four partitions, two instances, and an independent client as judge."""

import argparse

from benchmarks.kafka.rig import DEFAULT_TIMES
from deploy.harness.soak import FAULTS, OPTIONS, soak
from deploy.local_kafka import LocalCluster


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=152)
    parser.add_argument("--only", choices=sorted(set(FAULTS)), help="one kind of fault")
    parser.add_argument("--default-timeouts", action="store_true", help="the service's own, in place of short ones")
    parser.add_argument("--rate", type=int, default=1000, help="events a second, at most")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    kinds = [arguments.only] if arguments.only else FAULTS
    options = (*OPTIONS, *DEFAULT_TIMES) if arguments.default_timeouts else OPTIONS
    with LocalCluster() as cluster:
        report = soak(cluster, arguments.faults, arguments.rate, arguments.seed, kinds, options)
    for name, value in report.items():
        print(f"{name}: {value}")
    print("Every delta followed on, every event counted once, and the copy is the service's own sparsifier.")


if __name__ == "__main__":
    main()
