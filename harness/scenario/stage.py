"""What steps act on: the rig, its clients and the run's folder."""

from collections import Counter
from pathlib import Path

from dryport.harness.rig import Rig
from dryport.harness.scenario.client import Client


class Stage:
    def __init__(self, rig: Rig, folder: Path, clients: dict[str, Client]) -> None:
        self.rig = rig
        self.folder = folder
        self.clients = clients
        self.tally: Counter[str] = Counter()

    def append(self, path: str, data: bytes) -> None:
        target = self.folder / path
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("ab") as file:
            file.write(data)
