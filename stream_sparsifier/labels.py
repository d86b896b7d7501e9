"""What names a vertex or a hyperedge, and the order of such names."""

Label = int | str


def label_order(label: Label) -> tuple[bool, Label]:
    """A sort key: integers, then strings."""
    return isinstance(label, str), label
