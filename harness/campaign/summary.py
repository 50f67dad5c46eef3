"""A campaign's values against the fault rate, as a table and as a picture."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from dryport.decoders.text import printable
from dryport.harness.campaign.trial import Trial
from dryport.harness.config.errors import InputError
from dryport.harness.datafiles.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"recovered": "#1f77b4", "lost": "#8c8c8c", "wrong": "#d55e00"}


class Line(NamedTuple):
    """All runs of one rig at one fault rate add up to this. The last three fields count values."""

    rig: str
    rate: float
    runs: int
    failed: int
    recovered: int
    lost: int
    wrong: int

    def share(self, column: str) -> float:
        """Return the percentage of all values that were "recovered", "lost" or "wrong"."""
        total = self.recovered + self.lost + self.wrong
        count: int = getattr(self, column)
        return 100 * count / max(total, 1)

    def cells(self) -> list[str]:
        """Return a text for each field, as the terminal and the HTML report show it."""
        values = [f"{getattr(self, column)} ({self.share(column):.1f}%)" for column in _COLOURS]
        return [printable(self.rig), f"{self.rate:g}", str(self.runs), str(self.failed), *values]


def summarise(trials: Sequence[Trial]) -> list[Line]:
    """Add up the trials by rig and rate, and sort them that way."""
    totals: dict[tuple[str, float], Counter[str]] = {}
    for trial in trials:
        total = totals.setdefault((trial.subject, trial.rate), Counter())
        total.update(trial.outcome.tally, runs=1, failed=int(trial.outcome.is_bad))
    return [
        Line(rig, rate, total["runs"], total["failed"], total["recovered"], total["lost"], total["wrong"])
        for (rig, rate), total in sorted(totals.items())
    ]


def as_table(lines: Sequence[Line]) -> str:
    """Lay the lines out in columns under a heading, for a terminal."""
    rows = [list(Line._fields), *(line.cells() for line in lines)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(_aligned(row, widths) for row in rows)


def _aligned(row: Sequence[str], widths: Sequence[int]) -> str:
    name = row[0].ljust(widths[0])
    numbers = map(str.rjust, row[1:], widths[1:])
    return "  ".join([name, *numbers])


def losses_by_cause(trials: Sequence[Trial]) -> list[str]:
    """A line for each rig, on what explains the records that its sound runs lack."""
    totals: dict[str, Counter[str]] = {}
    for trial in trials:
        for loss in trial.outcome.excused:
            totals.setdefault(trial.subject, Counter())[loss.cause] += loss.records
    lines = []
    for rig, causes in totals.items():
        counts = ", ".join(f"{cause} {records}" for cause, records in causes.most_common())
        lines.append(printable(f"excused losses of {rig}: {counts}"))
    return lines


def prepare_to_draw() -> None:
    """Load matplotlib, which takes most of a second, while the workers are busy anyway."""
    with contextlib.suppress(InputError):
        new_figure("")


def as_figure(lines: Sequence[Line]) -> Figure:
    """Draw a panel for each rig, with the rates evenly spaced whatever their values."""
    rigs = list(dict.fromkeys(line.rig for line in lines))
    rates = sorted({line.rate for line in lines})
    figure = new_figure("Stored values against the fault rate", (max(2.6 * len(rigs), 6), 3.8))
    panels = figure.subplots(1, len(rigs), sharey=True, squeeze=False)[0]
    for panel, rig in zip(panels, rigs, strict=True):
        own = [line for line in lines if line.rig == rig]
        places = [rates.index(line.rate) for line in own]
        for column, colour in _COLOURS.items():
            panel.plot(places, [line.share(column) for line in own], "o-", color=colour, label=column, clip_on=False)
        panel.set_xticks(range(len(rates)), [f"{rate:g}" for rate in rates], fontsize=8)
        panel.set_title(printable(rig), fontsize=10, pad=9, parse_math=False)
        panel.set_xlabel("faults a byte")
        panel.set_ylim(0, 100)
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("% of values")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
