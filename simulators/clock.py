"""An instrument's own idea of the time."""


class DeviceClock:
    """Follows true time until it is set, jumps or drifts."""

    def __init__(self) -> None:
        self._since = 0.0
        self._offset = 0.0
        self._drift = 0.0

    def read(self, now: float) -> float:
        return now + self._offset + (now - self._since) * self._drift

    def when(self, reading: float) -> float:
        """The true time at which the clock will show `reading`."""
        undrifted = reading - self._offset
        return undrifted - (undrifted - self._since) * self._drift / (1 + self._drift)

    def set(self, reading: float, now: float) -> None:
        self._since, self._offset = now, reading - now

    def set_drift(self, ppm: float, now: float) -> None:
        self.set(self.read(now), now)
        self._drift = ppm / 1e6
