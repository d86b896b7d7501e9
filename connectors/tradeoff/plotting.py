"""Draws the error and the ridge of each setting against its size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from connectors.files.formats.extras import import_extra
from connectors.files.output import open_output
from connectors.tradeoff.measuring import Outcome
from stream_sparsifier.errors import InputError

_FORMATS = ("png", "svg", "pdf")


@contextmanager
def open_plot(path: str | None) -> Iterator[Callable[[list[Outcome]], None]]:
    """A function that draws into this file, if there is one. What would stop it is refused now, before the work."""
    if path is None:
        yield lambda outcomes: None
        return
    image_format = Path(path).suffix.lower().removeprefix(".")
    if image_format not in _FORMATS:
        raise InputError(f"the name of a plot ends in .png, .svg or .pdf, and {path} does not")
    import_extra("matplotlib", "plot", "--plot")
    with open_output(path) as file:
        yield lambda outcomes: _draw(outcomes, file, image_format)


def _draw(outcomes: list[Outcome], file: BinaryIO, image_format: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), dpi=110, layout="constrained")
    errors, ridges = figure.subplots(1, 2, sharex=True)
    plain = [outcome for outcome in outcomes if outcome.max_size is None]
    _line(errors, plain, "error", label="plain promise", color="black")
    for epsilon in sorted({outcome.epsilon for outcome in outcomes if outcome.max_size}):
        # A budget that the plain promise fits in changes nothing, so the plain row stands for it.
        rows = [each for each in outcomes if each.epsilon == epsilon and (each.ridge or each.max_size is None)]
        _line(errors, [each for each in rows if each.ridge], "error", label=f"budgets at ε = {epsilon:g}, with their γ")
        _line(ridges, rows, "ridge")
    errors.set(ylabel="error found", title="Error against each setting's promise")
    ridges.set(ylabel="ridge γ", title="What a budget costs")
    errors.legend()
    for panel in errors, ridges:
        panel.set_xlabel("vertex sets kept (%)")
        panel.margins(0.12)
        panel.set_xlim(left=0)
        panel.set_ylim(bottom=0)
        panel.grid(alpha=0.25)
    figure.savefig(file, format=image_format)  # type: ignore[arg-type, unused-ignore]


def _line(panel: Any, outcomes: list[Outcome], column: str, **style: Any) -> None:
    outcomes = sorted(outcomes, key=lambda outcome: outcome.share)
    points = [(100 * outcome.share, getattr(outcome, column)) for outcome in outcomes]
    panel.plot([share for share, _ in points], [value for _, value in points], marker="o", clip_on=False, **style)
    for outcome, point in zip(outcomes, points, strict=True):
        name = str(outcome.max_size or f"ε = {outcome.epsilon:g}")
        panel.annotate(name, point, xytext=(5, 5), textcoords="offset points", fontsize=8)
