"""Fills the kernel cache with all that the service needs, so that a container starts without compiling."""

import argparse

from connectors.kafka.client.warmup import warm_up_client
from connectors.records.warmup import warm_up_all_mappings
from stream_sparsifier import audit, warmup
from stream_sparsifier.settings import ENGINES

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--library-only", action="store_true", help="leave out the kernels of the connectors")
    options = parser.parse_args()
    for engine in ENGINES:
        warmup.warm_up(engine)
    audit.warm_up()
    if not options.library_only:
        warm_up_client()
        warm_up_all_mappings()
