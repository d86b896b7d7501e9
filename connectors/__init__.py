"""The outside world: Kafka, files, Prometheus and the command line."""

import sys

from connectors.moved import MovedModules

sys.meta_path.append(MovedModules())
