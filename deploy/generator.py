"""Sends made-up shopping baskets to a topic at a steady rate, to give a trial pipeline something to do."""

import itertools
import random
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import click

from connectors.cli.options.kafka import KAFKA_NAME, client_options, client_settings
from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.errors import explained
from connectors.kafka.client.producer import Producer
from connectors.kafka.event_sender import EventSender
from stream_sparsifier import InputError

AISLES = 5
PRODUCTS_AN_AISLE = 60
_SENDS_A_SECOND = 10


def baskets(live: int, seed: int) -> Iterator[dict[str, Any]]:
    """Inserts until `live` are, then deletes the oldest before each insert. Ids repeat, so a restart leaks none."""
    coins = random.Random(seed)
    for number in itertools.count():
        basket_id = f"basket-{number % live}"
        if number >= live:
            yield {"op": "delete", "id": basket_id}
        # The busiest aisle changes with each turnover, and one basket in 200 joins two aisles.
        aisle = (int(coins.triangular(0, AISLES, 0)) + number // live) % AISLES
        products = [aisle * PRODUCTS_AN_AISLE + i for i in coins.sample(range(PRODUCTS_AN_AISLE), coins.randint(2, 5))]
        if coins.random() < 0.005:
            products.append(coins.randrange(AISLES * PRODUCTS_AN_AISLE))
        yield {"op": "insert", "id": basket_id, "vertices": [f"product-{product}" for product in products]}


def send_paced(sender: EventSender, events: Iterator[dict[str, Any]], rate: int) -> None:
    due = time.monotonic()
    while chunk := list(itertools.islice(events, max(rate // _SENDS_A_SECOND, 1))):
        for event in chunk:
            sender.add([event])
        sender.send()
        due = max(due + len(chunk) / rate, time.monotonic() - 1)  # After a stall, no more than a second's burst.
        time.sleep(max(due - time.monotonic(), 0))
    sender.finish()


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--topic", type=KAFKA_NAME, required=True, help="It is created if it is missing.")
@click.option("--partitions", type=click.IntRange(min=1), default=2, help="Of the topic, if it is created.")
@click.option("--rate", type=click.IntRange(min=1), default=5000, help="Events a second.")
@click.option("--live", type=click.IntRange(min=1), default=200_000, help="Baskets that are live at once.")
@click.option("--events", type=click.IntRange(min=0), help="Stop after so many.  [default: never]")
@click.option("--seed", type=int, default=0)
@client_options()
def generate(topic: str, partitions: int, rate: int, live: int, events: int | None, seed: int, **options: Any) -> None:
    try:
        client = client_settings(options)
        assert client
        with explained(), closing(Admin(client)) as admin, closing(Producer(client)) as producer:
            target = admin.describe(topic, need_configs=False) or admin.create(topic, partitions, None, {})
            send_paced(EventSender(producer, target, pack=100), itertools.islice(baskets(live, seed), events), rate)
    except (InputError, OperationError) as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    generate()
