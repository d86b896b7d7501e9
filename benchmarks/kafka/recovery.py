"""What a restart costs: with a million live hyperedges, after ten turnovers of a window, and before a backlog."""

import sys
import time

import numpy as np

from benchmarks.kafka.rig import Rig, logged, parse_arguments, process_status, produce, start, time_backlog
from stream_sparsifier.workloads import Workload

STEPS_A_TURNOVER = 4


def inserts(rows, first=0, last=None):
    return Workload(rows, np.ones(len(rows)), np.arange(first, len(rows) if last is None else last))


def restart(pipeline, *options):
    """The instance, and the seconds from being given its partition until it has computed its first commit."""
    instance = start(pipeline, *options).wait_ready()
    instance.wait_until(lambda: logged(instance, "restored"), "its restore")
    return instance, logged(instance, "restored")[0]["seconds"]


def many_live(rig, count):
    rows = np.random.default_rng(0).integers(0, 1000, (count + 1, 3))
    for pack in (1, 100):
        pipeline = rig.pipeline()
        consuming, (instance,) = time_backlog(rig, pipeline, rig.file(inserts(rows, 0, count)), pack)
        size = instance.metric("sparsifier_output_hyperedges")
        instance.stop()
        pipeline.truncate(pipeline.input)
        instance, seconds = restart(pipeline)
        produce(pipeline, rig.file(inserts(rows, count)))
        instance.wait_until(lambda i=instance: i.metric("sparsifier_updates_total"), "one more event")
        changed = instance.metric("sparsifier_deltas_total")
        instance.stop()
        print(f"{count:,} live hyperedges, {pack} a record, and the input deleted before the restart")
        print(f"  consumed in {consuming.seconds:.2f} s, restored in {seconds:.2f} s", end=": ")
        print(f"{seconds / consuming.seconds:.2f} of it (target: at most 0.5)")
        print(f"  the restart and one event changed {changed:.0f} of {size:,.0f} hyperedges", end=": ")
        print(f"{changed / size:.2%} (target: at most 5%)", flush=True)


def turnovers(rig, window):
    """Samples the first two turnovers and the last two, since the state's size swings between snapshots."""
    rows = np.random.default_rng(1).integers(0, 500, (11 * window, 3))
    step = window // STEPS_A_TURNOVER
    pipeline = rig.pipeline()
    options = ("--window", window)
    done = 0
    instance = start(pipeline, *options)
    samples = {"first two": [], "ninth and tenth": []}
    for name, first in zip(samples, (window, 9 * window), strict=True):  # Turning over begins once it is full.
        for end in range(first + step, first + 2 * window + 1, step):
            produce(pipeline, rig.file(inserts(rows, done, end)), pack=100)
            pipeline.wait_consumed()
            instance.stop()
            done = end
            retained = sum(len(record.value()) for record in pipeline.records(pipeline.state))
            time.sleep(0 if rig.kafka is None else 2.5)  # The broker removes deleted segments a little later.
            files = rig.kafka.folder.glob(f"data/{pipeline.state}-0/*.log") if rig.kafka else ()
            on_disk = sum(file.stat().st_size for file in files)
            instance, seconds = restart(pipeline, *options)
            samples[name].append((retained, on_disk, seconds))
    instance.stop()
    early, late = (np.max(each, axis=0) for each in samples.values())
    print(f"a window of {window:,}: the peak in the first two turnovers, and in the ninth and tenth")
    for what, before, after in zip(("retained bytes", "bytes on disk", "restore seconds"), early, late, strict=True):
        if before:
            print(f"  {what:<16} {before:>14,.2f} {after:>14,.2f} {after / before:>6.2f} times (target: at most 1.5)")


def backlog(rig, count):
    """Events of 1 KiB, a small window, and no commit but those that the service forces on itself."""
    options = ("--window", 1000, "--commit-every", 10**9, "--commit-interval", "1h")
    peaks = []
    for events in (count // 5, count):
        pipeline = rig.pipeline()
        event = b'{"vertices":[%d,%d],"note":"' + b"x" * 1000 + b'"}'
        pipeline.send((event % (n % 47, 47 + n % 53) for n in range(events)), **{"compression.type": "lz4"})
        instance = start(pipeline, *options)
        instance.wait_until(lambda i=instance, n=events: i.metric("sparsifier_updates_total") > n - 70_000, "the end")
        peaks.append(process_status(instance.process.pid, "VmHWM") / 2**20)
        instance.stop()
        print(f"a backlog of {events / 1024:,.0f} MiB: peak memory {peaks[-1]:.0f} MiB")
    print(f"  {peaks[1] / peaks[0]:.2f} times the memory for 5 times the backlog")


def main():
    arguments = parse_arguments(__doc__)
    with Rig(arguments.bootstrap_servers) as rig:
        many_live(rig, int(1_000_000 * arguments.scale))
        turnovers(rig, int(100_000 * arguments.scale))
        if sys.platform == "linux":
            backlog(rig, int(1_000_000 * arguments.scale))


if __name__ == "__main__":
    main()
