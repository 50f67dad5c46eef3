"""One client's connection: its commands in order, whole replies, and limits that protect the other clients."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine, Iterator
from typing import cast

from dryport.server import peers
from dryport.server.fm300 import replies
from dryport.server.fm300.commands import Commands
from dryport.server.fm300.driver import NotResponding
from dryport.server.fm300.eventlog import EventLog
from dryport.server.fm300.framing import TIMING_MARK_REPLY, CommandReader

MAX_UNSENT_SAMPLES = 4096
_INPUT_SIZE = 2048
_COMMANDS_PER_TURN = 16
_LINGER_SECONDS = 2.0
_PATIENCE_SECONDS = 60.0


class Session(asyncio.BufferedProtocol):
    """Answers one client's commands in the order in which they came.

    Commands wait in a queue, and broadcast samples in a list. `_work` alone takes from either, and finishes a download
    before it does, so nothing lands in the middle of a reply. It is called whenever something may have become possible.

    No client can make the server hold much for it. While its commands wait, no more are read; while it does not read
    its replies, no more are made; and once too many broadcast samples have piled up, it is dropped.
    """

    def __init__(
        self,
        commands: Commands,
        events: EventLog,
        admit: Callable[["Session"], bool],
        release: Callable[["Session"], None],
        sockets: set["Session"],
    ) -> None:
        self.broadcast = False
        self.leaving = False
        self.half_closed = False
        self.awaits_its_turn = False  # to write its samples, behind many other clients
        self._commands = commands
        self._events = events
        self._admit = admit
        self._release = release
        self._sockets = sockets  # all that hold a descriptor, the ended ones too
        self._input = bytearray(_INPUT_SIZE)
        self._reader = CommandReader()
        self._queue: deque[bytes | None] = deque()
        self._samples: list[bytes] = []
        self._task: asyncio.Task[None] | None = None
        self._download: Iterator[bytes] | None = None
        self._linger: asyncio.TimerHandle | None = None
        self._can_write = True
        self._reading = True
        self._ended = False

    @property
    def is_owed_a_reply(self) -> bool:
        """A command of this client's is still queued, running, or being answered in pieces."""
        return bool(self._queue or self._task or self._download)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Greet the client if the server admits it."""
        self._transport = cast(asyncio.Transport, transport)
        peer = transport.get_extra_info("peername")
        self._address = peer[0] if peer else "unknown"
        self._socket = transport.get_extra_info("socket")
        if self._socket:
            peers.keep_alive(self._socket)
        self._sockets.add(self)
        if self._admit(self):
            self._events.client(self._address, "connected")
            self._transport.write(replies.GREETING)

    def get_buffer(self, sizehint: int) -> bytearray:
        """Offer a small buffer, which limits how many commands one read can queue."""
        return self._input

    def buffer_updated(self, nbytes: int) -> None:
        """Queue the commands that the new bytes complete, and begin to answer them."""
        if self._ended:
            return
        commands = self._reader.feed(bytes(self._input[:nbytes]))
        self._queue.extend(commands)
        if self._reader.marks_owed:
            self._send_between_replies(TIMING_MARK_REPLY * self._reader.marks_owed)
            self._reader.marks_owed = 0
        self._work()

    def eof_received(self) -> bool:
        """A client that has only finished sending, as `nc` does, still gets its replies."""
        self.half_closed = True
        if self._ended:
            return False
        self._work()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        """Give up this client's place, and abandon whatever was being done for it."""
        self._sockets.discard(self)
        self._stop("connection lost")
        if self._linger:
            self._linger.cancel()

    def pause_writing(self) -> None:
        """Hold back replies and samples, since the client is not keeping up."""
        self._can_write = False

    def resume_writing(self) -> None:
        """Go on with what was held back, on the loop's next turn."""
        self._can_write = True
        asyncio.get_running_loop().call_soon(self._work)

    def publish(self, sample: bytes) -> None:
        """Send a broadcast sample now or when its turn comes, or drop a client that is too far behind."""
        self._send_between_replies(sample)

    def take_turn(self) -> None:
        """Write the samples that have waited for other clients."""
        self.awaits_its_turn = False
        self._work()

    def _send_between_replies(self, data: bytes) -> None:
        if self._can_write and not (self._download or self._samples or self.awaits_its_turn):
            self._transport.write(data)
        elif len(self._samples) < MAX_UNSENT_SAMPLES:
            self._samples.append(data)
        else:
            self._stop("dropped: it does not read its broadcast")
            self._transport.abort()

    def drop_if_vanished(self) -> None:
        """Give up a client whose computer no longer acknowledges what it is sent."""
        if self._socket and peers.is_unanswered(self._socket):
            self._stop("connection lost")
            self._transport.abort()

    def end(self, event: str, farewell: bytes = b"", linger: bool = True) -> None:
        """Send what is owed, and close."""
        if self._ended:
            return
        if not self._download:
            if self.awaits_its_turn:
                self._write_samples()
            self._transport.write(farewell)
        self._stop(event)
        # Closing with unread input would reset the connection, and the client could lose the last reply.
        self._wait_for_client(None)
        try:
            self._transport.write_eof()
        except OSError:
            self._transport.abort()
        if self.half_closed or not linger:
            self._transport.close()
        else:
            self._transport.resume_reading()

    def _wait_for_client(self, owed_before: int | None) -> None:
        """For as long as it goes on reading what it is owed, and a moment more."""
        owed = self._transport.get_write_buffer_size()
        if owed == owed_before:
            self._transport.abort()
        else:
            seconds = _PATIENCE_SECONDS if owed else _LINGER_SECONDS
            self._linger = asyncio.get_running_loop().call_later(seconds, self._wait_for_client, owed)

    def _stop(self, event: str) -> None:
        if not self._ended:
            self._ended = True
            self._download = None
            if self._task:
                self._task.cancel()
            self._events.client(self._address, event)
            self._release(self)

    def _work(self) -> None:
        """Do a fair share of what is waiting, and read no more from this client until all of it is done."""
        for _ in range(_COMMANDS_PER_TURN):
            if self._ended or self._transport.is_closing():
                return
            if not self._can_write:
                break
            if self._download:
                self._continue_download(self._download)
            elif self._samples:
                self._write_samples()
            elif self._task:
                break
            elif self.leaving:
                self.end("disconnected")
            elif self._queue:
                self._run(self._queue.popleft())
            else:
                if self.half_closed and not self.broadcast:
                    self.end("connection lost")
                break
        else:
            asyncio.get_running_loop().call_soon(self._work)
        self._throttle_input()

    def _write_samples(self) -> None:
        samples = b"".join(self._samples)
        self._samples.clear()
        self._transport.write(samples)

    def _throttle_input(self) -> None:
        if self._ended or self.half_closed:
            return
        if self._queue and self._reading:
            self._reading = False
            self._transport.pause_reading()
        elif not self._queue and not self._reading:
            self._reading = True
            self._transport.resume_reading()

    def _run(self, command: bytes | None) -> None:
        text = "(too long, or more than one line)" if command is None else command.decode("ascii", "backslashreplace")
        self._events.client(self._address, text)
        try:
            if command is None:
                raise replies.Refusal(400)
            reply = self._commands.run(self, text)
        except Exception as error:
            reply = self._explain(error)
        if isinstance(reply, bytes):
            self._transport.write(reply)
        elif isinstance(reply, Iterator):
            self._download = reply
        else:
            self._await(reply)

    def _await(self, reply: Coroutine[None, None, bytes]) -> None:
        async def finish() -> None:
            try:
                data = await reply
            except Exception as error:
                data = self._explain(error)
            self._task = None
            self._transport.write(data)
            self._work()

        self._task = asyncio.create_task(finish())
        self._task.add_done_callback(lambda _: reply.close())  # in case it is cancelled before it begins

    def _continue_download(self, download: Iterator[bytes]) -> None:
        try:
            piece = next(download, None)
        except Exception as error:
            piece = self._explain(error)
        if piece is None:
            self._download = None
        else:
            self._transport.write(piece)

    def _explain(self, error: Exception) -> bytes:
        if isinstance(error, replies.Refusal):
            code = error.code
        elif isinstance(error, NotResponding):
            code = 505
        else:
            code = 504
            self._events.server(f"internal error: {error!r}")
        self._events.client(self._address, f"error {code} {replies.ERRORS[code]}")
        return replies.error(code)
