"""The adapter around kafka-python: every workaround, and every use of its private parts, is in this package.

The library's connections, group protocol, retries and transactions are used as they are. Its handling of single
records is not, since that costs many times what the sparsifier does: record batches are read and built in bulk.

    admin, positions    ask about topics and offsets, and whether a log has lost records
    membership          joins the consumer group
    reader              reads a topic, with `fetched`, `decompression` and `records` to parse what comes
    producer            writes the record batches that `batches` builds
    network             opens the connections of all of these

The layout of batches and records is that of "Message Format" in Kafka's documentation, in its version 2.
"""
