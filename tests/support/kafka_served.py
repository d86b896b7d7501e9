"""The service on a thread: quicker to start than a process, and open to monkeypatching."""

from collections import Counter
from concurrent.futures import wait

import pytest

from connectors.errors import OperationError
from connectors.kafka.background import in_background
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.service import Service
from connectors.observability.monitor import Monitor
from deploy.harness.pipeline import PATIENCE, wait_until


class Witness(Monitor):
    """Also keeps what tests ask about."""

    def __init__(self):
        super().__init__()
        self.sparsifiers, self.restores, self.aborts, self.commits = {}, Counter(), [], []

    def restored(self, partition, sparsifier):
        self.sparsifiers[partition] = sparsifier
        self.restores[partition] += 1
        super().restored(partition, sparsifier)

    def handed_over(self, partition):
        self.sparsifiers.pop(partition, None)
        super().handed_over(partition)

    def committed(self, commits, seconds):
        self.commits.extend(commits)
        super().committed(commits, seconds)

    def aborted(self, reason):
        self.aborts.append(str(reason))
        super().aborted(reason)


class Served:
    def __init__(self, pipeline, **settings):
        names = {"input": pipeline.input, "output": pipeline.output, "group": pipeline.group}
        settings = {"client": ClientSettings(pipeline.servers), **names, "commit_interval": 0.1} | settings
        self.pipeline, self.monitor = pipeline, Witness()
        self.service = Service(RunSettings(**settings), self.monitor)
        self.running = in_background("service", self.service.run)

    @property
    def ready(self):
        return not self.monitor.health.why_not_ready()

    def wait_until(self, condition, what="the condition"):
        def met():
            ended = self.running.done()
            result = condition()
            assert result or not ended, f"the service ended while waiting for {what}: {self.running.result()}"
            return result

        return wait_until(met, what)

    def wait_ready(self):
        """Until its first commit, which follows each restore."""
        self.wait_until(lambda: self.ready and self.monitor.commits, "readiness")
        return self

    def consume(self, events=()):
        self.pipeline.send(events)
        self.wait_ready()
        self.pipeline.wait_consumed(self)
        return self

    def stop(self):
        self.service.stop()
        self.running.result(PATIENCE)
        return self

    def refusal(self, kind=OperationError):
        with pytest.raises(kind) as caught:
            self.running.result(PATIENCE)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    def close(self):
        self.service.stop()
        wait([self.running], PATIENCE)
