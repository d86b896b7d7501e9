"""Fills a topic with made-up orders in a shop's own JSON, to stand in for a topic that you already have.

python examples/shop_orders.py --bootstrap-servers localhost:9092 --topic shop.orders
"""

import json
import random
from contextlib import closing
from typing import Any

import click
from kafka import KafkaAdminClient, KafkaProducer

AISLES = ("bakery", "dairy", "garden")
ITEMS_AN_AISLE = 40
SHARE_FROM_ANY_AISLE = 0.1


def make_order(number: int) -> dict[str, Any]:
    """Two to four items, mostly from one aisle. The same number gives the same order."""
    source = random.Random(number)
    usual_aisle = source.choice(AISLES)
    lines = []
    for _ in range(source.randint(2, 4)):
        aisle = source.choice(AISLES) if source.random() < SHARE_FROM_ANY_AISLE else usual_aisle
        lines.append({"sku": f"{aisle}-{source.randrange(ITEMS_AN_AISLE)}", "quantity": source.randint(1, 3)})
    return {"order": {"no": number}, "lines": lines}


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--bootstrap-servers", envvar="SPARSIFIER_BOOTSTRAP_SERVERS", required=True, help="Where Kafka is.")
@click.option("--topic", required=True, help="It is created if it is missing.")
@click.option("--first", default=0, help="The number of the first order.")
@click.option("--count", default=30_000, help="How many orders to send.")
def main(bootstrap_servers: str, topic: str, first: int, count: int) -> None:
    servers = bootstrap_servers.split(",")
    with closing(KafkaAdminClient(bootstrap_servers=servers)) as admin:
        if topic not in admin.list_topics():
            admin.create_topics({topic: {"num_partitions": 1}})
    with closing(KafkaProducer(bootstrap_servers=servers, linger_ms=50)) as producer:
        receipts = [
            producer.send(topic, json.dumps(make_order(number)).encode(), key=str(number).encode())
            for number in range(first, first + count)
        ]
        for receipt in receipts:
            receipt.get()
    print(f"Sent {count:,} orders to {topic}")


if __name__ == "__main__":
    main()
