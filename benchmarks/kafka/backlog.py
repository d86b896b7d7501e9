"""`run` through a backlog, one event a record: against another commit, and two instances against one."""

import numpy as np

from benchmarks.kafka.rig import Rig, basket_stream, parse_arguments, program_in, time_backlog
from deploy.harness.pipeline import PROGRAM

ONE = "one instance, one partition"
OTHER = "the same, at the other commit"
ONE_ON_TWO = "one instance, two partitions"
TWO_ON_TWO = "two instances, two partitions"


def trial(rig, file, partitions, instances, program):
    timing, running = time_backlog(rig, rig.pipeline(partitions), file, instances=instances, program=program)
    for instance in running:
        instance.stop()
    return timing


def main():
    arguments = parse_arguments(__doc__, "baskets", compares=True)
    cases = {ONE: (1, 1, PROGRAM), ONE_ON_TWO: (2, 1, PROGRAM), TWO_ON_TWO: (2, 2, PROGRAM)}
    if arguments.against:
        cases[OTHER] = 1, 1, program_in(arguments.against)
    with Rig(arguments.bootstrap_servers) as rig:
        file = arguments.data or rig.file(basket_stream(arguments.scale))
        events = file.read_bytes().count(b"\n")
        trial(rig, file, *cases[ONE])  # The broker's code is compiled as it runs.
        timings = {name: [] for name in cases}
        for _ in range(arguments.rounds):
            for name, case in cases.items():
                timings[name].append(trial(rig, file, *case))
    print(f"{events:,} events; medians of {arguments.rounds} rounds, with processor time an event")
    medians = {}
    for name, rounds in timings.items():
        seconds, service, broker = np.median(rounds, axis=0)
        medians[name] = seconds
        spread = f"({min(rounds).seconds:.2f} to {max(rounds).seconds:.2f})"
        print(f"{name:<30} {seconds:5.2f} s {spread} {events / seconds:>9,.0f} events/s", end="; ")
        print(f"service {service / events * 1e6:.2f} µs, broker {broker / events * 1e6:.2f} µs", end="; ")
        print(f"{(service + broker) / seconds:.2f} cores busy")
    print(f"two instances have {medians[ONE_ON_TWO] / medians[TWO_ON_TWO]:.2f} times the throughput of one")
    if arguments.against:
        print(f"this commit takes {medians[ONE] / medians[OTHER]:.2f} of the other's time (target: at most 0.5)")


if __name__ == "__main__":
    main()
