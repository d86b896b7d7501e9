"""`schema`: the JSON Schema of an event or a delta."""

import click


@click.command()
@click.argument("name", type=click.Choice(["event", "delta"]))
def schema(name: str) -> None:
    """Print the JSON Schema of an event or of a delta, for programs in other languages."""
    from connectors.files.schemas import schema_text

    click.echo(schema_text(name), nl=False)
