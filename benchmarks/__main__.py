"""Runs benchmarks one after another, each in a process of its own. With no names, those that have a target."""

import argparse
import subprocess
import sys
from pathlib import Path

TARGETS = (
    "speed.replay_speed",
    "speed.update_cost",
    "speed.memory",
    "speed.one_call",
    "speed.pauses",
    "speed.state_pauses",
    "speed.first_run",
    "kafka.throughput",
    "kafka.backlog",
    "kafka.latency",
    "kafka.monitoring",
)
COMPARISONS = (
    "accuracy",
    "comparisons.size_against_error",
    "comparisons.break_even",
    "speed.work_scaling",
    "comparisons.consumers",
    "comparisons.size_budget",
    "comparisons.audit",
)
OTHERS = (
    "readers.record_formats",
    "readers.file_formats",
    "readers.file_limits",
    "readers.json_spellings",
    "kafka.stages",
    "kafka.recovery",
    "kafka.soak",
    "kafka.scale",
)
GROUPS = {"targets": TARGETS, "comparisons": COMPARISONS, "all": TARGETS + COMPARISONS + OTHERS}
GENERATED_ONLY = {
    "speed.pauses",
    "speed.state_pauses",
    "readers.record_formats",
    "speed.update_cost",
    "speed.memory",
    "speed.one_call",
    "speed.first_run",
    "readers.json_spellings",
    "readers.file_formats",
    "readers.file_limits",
    "kafka.recovery",
    "kafka.soak",
    "kafka.scale",
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*GROUPS, *GROUPS["all"]]))
    parser.add_argument("--data", type=Path, help="JSON Lines events, in place of generated ones")
    options = parser.parse_args()
    choices = {name.rpartition(".")[2]: [name] for name in GROUPS["all"]} | GROUPS  # The folder may be left out.
    names = [name for given in options.names or ["targets"] for name in choices.get(given, [given])]
    if unknown := [name for name in names if name not in GROUPS["all"]]:
        parser.error(f"there is no benchmark {unknown[0]}; --help lists them")
    if options.data and not options.data.is_file():
        parser.error(f"{options.data} is not a file")
    failed = []
    for name in names:
        data = ["--data", options.data] if options.data and name not in GENERATED_ONLY else []
        print(f"\n## {name}, on {options.data.name if data else 'generated data'}\n", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *data]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"did not finish: {', '.join(failed)}")


if __name__ == "__main__":
    main()
