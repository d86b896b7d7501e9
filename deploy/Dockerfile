# Build from the repository's root: docker build -f deploy/Dockerfile -t stream-sparsifier:0.2.0 .
FROM python:3.11-slim-bookworm AS base

# Cached kernels fit one processor model. "generic" fits all; if every node has AVX2, "x86-64-v3" may be faster.
ARG KERNEL_CPU=generic
ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels \
    NUMBA_CPU_NAME=$KERNEL_CPU \
    NUMBA_CPU_FEATURES=""

FROM base AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY stream_sparsifier stream_sparsifier
COPY connectors connectors
COPY deploy/compile_kernels.py deploy/
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir '.[avro,protobuf]' \
    && /opt/venv/bin/python deploy/compile_kernels.py \
    && chmod -R a+rX /opt/kernels

FROM base
COPY --from=build /opt/venv /opt/venv
COPY --from=build /opt/kernels /opt/kernels
COPY --chmod=644 deploy/generator.py /opt/generator.py
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin sparsifier
USER 10001:10001
ENV SPARSIFIER_METRICS_ADDRESS=0.0.0.0
EXPOSE 9464
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('SPARSIFIER_METRICS_PORT', 9464))); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["stream-sparsifier"]
CMD ["run"]
