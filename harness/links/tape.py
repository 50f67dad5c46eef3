"""All that happened on one serial cable or TCP connection, kept for the audit."""

from bisect import bisect_right

from msgspec import Struct

from dryport.harness.links.wire import Passage, Wire


class Message(Struct, frozen=True, order=True, gc=False):
    """The bytes of one write, and when they were handed to the cable."""

    time: float
    data: bytes


class Tape:
    """Unlike a transcript, it tells what each end meant to send apart from what the other end got.

    On a connection, the server is the device. Whoever feeds the wires adds to the two lists of messages.
    """

    def __init__(self, outward: Wire, inward: Wire) -> None:
        self.from_device: list[Message] = []
        self.to_client: list[Passage] = []
        self.from_client: list[Message] = []
        self.to_device: list[Passage] = []
        outward.observers.append(self.to_client.append)
        inward.observers.append(self.to_device.append)


def time_of_request(tape: Tape, answered: float) -> float:
    """When the client wrote the last request that had reached the device by then."""
    index = bisect_right(tape.to_device, answered + 1e-6, key=lambda passage: passage.time) - 1
    return tape.to_device[index].written if index >= 0 else answered
