"""A stretch of time."""

import math
from typing import NamedTuple


class Span(NamedTuple):
    """Both ends are in UTC seconds. A span that is not over yet ends at infinity."""

    begin: float
    end: float = math.inf

    def widened(self, before: float, after: float) -> "Span":
        """The span with so many seconds added at each end."""
        return Span(self.begin - before, self.end + after)
