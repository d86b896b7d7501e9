"""Hunts for a commit whose error is above ε, in streams drawn at random. Exits with 1 if it finds one."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.accuracy.profiles import PROFILES
from benchmarks.accuracy.streams import draw
from benchmarks.accuracy.structures import STRUCTURES
from benchmarks.accuracy.trial import run_events, run_stream
from benchmarks.comparing import print_header, print_row
from stream_sparsifier.settings import DEFAULT_EPSILON, ENGINES

QUANTILES = {"median": 0.5, "90%": 0.9, "99%": 0.99, "largest": 1.0}


def seeds(text):
    chosen = []
    for part in text.split(","):
        first, _, end = part.partition(":")
        chosen += range(int(first), int(end or int(first) + 1))
    if not chosen:
        raise ValueError(text)
    return chosen


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", "--seed", type=seeds, default="0:100", help="such as 7, 7,12 or 0:100 (the default)")
    parser.add_argument("--engine", choices=ENGINES, default=ENGINES[0])
    parser.add_argument("--epsilon", type=float, help="in place of the drawn one")
    parser.add_argument("--structure", choices=STRUCTURES, help="in place of the drawn one")
    parser.add_argument(
        "--limited", action=argparse.BooleanOptionalAction, help="give every stream a size budget or a ridge, or none"
    )
    parser.add_argument(
        "--spread", action=argparse.BooleanOptionalAction, help="spread the refreshes of every stream, or of none"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the size of the streams")
    parser.add_argument("--coins", type=int, default=0, help="added to the engine's seed: the same stream, other coins")
    parser.add_argument("--audits", type=int, default=6, help="for each stream")
    parser.add_argument("--steps", type=int, default=50, help="for each audit; a step takes a few milliseconds")
    parser.add_argument("--trace", action="store_true", help="print a line for every commit")
    parser.add_argument("--data", type=Path, help="JSON Lines events, in place of drawn streams")
    parser.add_argument("--commit-every", type=int, help="with --data")
    return parser.parse_args()


def print_commit(sparsifier, finding, audited):
    sizes = f"{len(sparsifier):,} of {sparsifier.stats.distinct_sets:,}, ridge {sparsifier.ridge:.3g}"
    audit = "" if audited is None else f"; audited {audited:.2f}"
    print(f"  commit {finding.commit}: {sizes}; {finding.share:.2f} at a {finding.witness}{audit}")


def trials(options):
    """Yields each stream's seed, ε, description and outcome."""
    if options.data:
        epsilon = options.epsilon or DEFAULT_EPSILON
        settings = {"epsilon": epsilon, "seed": options.coins, "engine": options.engine}
        outcome = run_events(options.data.read_bytes(), options.audits, options.steps, options.commit_every, **settings)
        yield options.coins, epsilon, options.data.name, outcome
        return
    for seed in options.seeds:
        fixed = {name: getattr(options, name) for name in ("epsilon", "structure", "limited", "spread")}
        stream = draw(seed, PROFILES[options.engine], scale=options.scale, **fixed)
        settings = {"seed": seed + options.coins, "engine": options.engine}
        outcome = run_stream(stream, options.audits, options.steps, print_commit if options.trace else None, **settings)
        yield seed, stream.epsilon, stream.description, outcome


def print_summary(outcomes):
    shares = np.concatenate([outcome.audited for outcome in outcomes])
    commits = sum(outcome.commits for outcome in outcomes)
    above = (shares > 1).sum()
    print(f"\n{len(outcomes):,} streams, {commits:,} commits, {len(shares):,} audited, {above} of those above ε")
    if len(shares):
        quantiles = (f"{name} {np.quantile(shares, at, method='higher'):.3f}" for name, at in QUANTILES.items())
        print("error / ε of the audited commits:", ", ".join(quantiles))
        kept = np.exp(np.mean([np.log(max(outcome.kept, 1) / max(outcome.sets, 1)) for outcome in outcomes]))
        deltas = np.exp(np.mean([np.log(max(outcome.deltas, 1) / max(outcome.events, 1)) for outcome in outcomes]))
        print(f"geometric means: {kept:.1%} kept, {deltas:.3f} deltas an event; {time.process_time():.0f} s in all")


def main():
    options = parse_options()
    print_header("seed", "ε", "stream", "sets", "kept", "deltas an event", "error / ε", "witness", "commit", "seconds")
    outcomes = []
    broken = []
    started = time.process_time()
    for seed, epsilon, description, outcome in trials(options):
        share, witness, commit = outcome.worst
        for fault, commits in ("over", outcome.over_budget), ("under 3/4 of", outcome.under_budget):
            if commits:
                witness += f"; **{fault} the budget** in {len(commits)} commits, from {commits[0]}"
        sets = f"{outcome.sets // max(len(outcome.audited), 1):,}"
        kept = f"{outcome.kept / max(outcome.sets, 1):.0%}"
        deltas = f"{outcome.deltas / max(outcome.events, 1):.2f}"
        error = f"**{share:.3f}**" if share > 1 else f"{share:.3f}"
        seconds = f"{time.process_time() - started:.1f}"
        print_row(seed, epsilon, description, sets, kept, deltas, error, witness, commit, seconds)
        started = time.process_time()
        outcomes.append(outcome)
        if share > 1 or outcome.over_budget or outcome.under_budget:
            broken.append(seed)
    print_summary(outcomes)
    if broken:
        sys.exit(f"above ε or off the budget: --seeds {','.join(map(str, broken))}")


if __name__ == "__main__":
    main()
