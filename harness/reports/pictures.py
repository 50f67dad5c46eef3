"""Pictures for the HTML report."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dryport.harness.decoding import open_source
from dryport.harness.errors import InputError
from dryport.harness.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_png(figure: Figure, dpi: int = 110) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi)
    return file.getvalue()


def picture_of(path: Path, format: str | None, options: Mapping[str, Any]) -> bytes | None:
    """A data file's plot, if it has data and matplotlib is there."""
    try:
        figure = new_figure(path.name, (11, 5))
        with open_source(str(path), format, options) as source:
            source.format.draw(source.decoder, source.chunks, figure)
    except InputError:
        return None
    return as_png(figure, dpi=84)
