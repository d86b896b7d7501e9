"""Fills the kernel cache with all that the service needs, so that a container starts without compiling."""

from connectors.kafka.client.warmup import warm_up_client
from connectors.records.warmup import warm_up_all_mappings
from stream_sparsifier import audit, warmup
from stream_sparsifier.settings import ENGINES

if __name__ == "__main__":
    for engine in ENGINES:
        warmup.warm_up(engine)
    warm_up_client()
    warm_up_all_mappings()
    audit.warm_up()
