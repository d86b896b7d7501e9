"""Two new groups on one empty output."""

import threading
from concurrent.futures import FIRST_COMPLETED, wait

import pytest

from connectors.kafka.service.commit.claim import Claim
from deploy.harness.checks import assert_exactly_once, churn
from deploy.harness.pipeline import PATIENCE

EVENTS = churn(600)


@pytest.mark.parametrize("partitions", [1, 2])
def test_of_two_that_write_at_the_same_moment_one_is_refused(pipeline, serve, monkeypatch, partitions):
    pipeline.create(partitions=partitions)
    groups = [pipeline.group, f"{pipeline.group}-2"]
    rivals = [
        serve(group=group, output_partitions=partitions, transaction_timeout=300).wait_ready() for group in groups
    ]
    look = Claim.check_before_writing
    check = Claim.check_before_committing
    both_have_looked = threading.Barrier(2)
    both_have_written = threading.Barrier(2, monkeypatch.undo)

    def look_together(claim):
        # Otherwise the slower one would wait for the other's open transaction, which waits for it below.
        look(claim)
        both_have_looked.wait(PATIENCE)

    def check_together(claim):
        both_have_written.wait(PATIENCE)
        check(claim)

    monkeypatch.setattr(Claim, "check_before_writing", look_together)
    monkeypatch.setattr(Claim, "check_before_committing", check_together)
    pipeline.send(EVENTS)
    wait([rival.running for rival in rivals], PATIENCE, FIRST_COMPLETED)
    loser, winner = (0, 1) if rivals[0].running.done() else (1, 0)
    assert "already holds deltas" in rivals[loser].refusal()
    pipeline.group = groups[winner]
    pipeline.state = f"{pipeline.group}.state"
    rivals[winner].consume()
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)


def test_a_group_that_was_idle_is_refused_once_it_has_something_to_publish(pipeline, serve):
    other_input = f"{pipeline.input}-2"
    pipeline.create().create(other_input)
    late = serve(group=f"{pipeline.group}-2", input=other_input).wait_ready()
    serve().consume(EVENTS)
    pipeline.send(EVENTS[:50], other_input)
    assert f"already holds deltas of the group {pipeline.group}:" in late.refusal()
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)
