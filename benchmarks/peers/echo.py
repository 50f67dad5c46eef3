"""A bare asyncio echo on a pty and a TCP port: echo.py LINK PORT."""

import asyncio
import os
import sys
import tty
from typing import cast


class Echo(asyncio.BufferedProtocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.buffer = bytearray(4096)

    def get_buffer(self, sizehint: int) -> bytearray:
        return self.buffer

    def buffer_updated(self, nbytes: int) -> None:
        self.transport.write(self.buffer[:nbytes])


async def main() -> None:
    loop = asyncio.get_running_loop()
    master, slave = os.openpty()
    tty.setraw(slave)
    loop.add_reader(master, lambda: os.write(master, os.read(master, 4096)))
    os.symlink(os.ttyname(slave), sys.argv[1])
    await (await loop.create_server(Echo, "127.0.0.1", int(sys.argv[2]))).serve_forever()


asyncio.run(main())
