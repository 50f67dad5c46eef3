"""More clients than one turn of the loop serves."""

import asyncio
import contextlib
import os
import re
import selectors
import socket
from unittest import mock

from dryport import FakeServer
from dryport.harness.clock.poller import FairPoller
from dryport.server.fm300.service import FM300Server
from dryport.server.fm300.settings import Settings
from dryport.server.machine import Machine
from support import START, read_until

CROWD = 300


def test_each_gets_every_sample_in_order_and_its_replies_between_them():
    with FakeServer(interval=0.25, max_clients=CROWD) as server, contextlib.ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(server.address, timeout=60)) for _ in range(CROWD)]
        for client in clients:
            client.sendall(b"broadcast on\r\n\r\n")
        heard = [read_until(client, b"sample\r\n") + read_until(client, b"sample\r\n") for client in clients]
        for client in clients:
            client.sendall(b"disconnect\r\n\r\n")
        heard = [text + client.makefile("rb").read() for text, client in zip(heard, clients, strict=True)]
        (log,) = server.data_dir.glob("*.fmd")
        logged = log.read_bytes()
    sample = rb"200 OK\r\nsample\r\ncoord 0\r\n(.*\r\n)\r\n"
    for text in heard:
        assert re.fullmatch(rb"200 OK Welcome.*\r\n\r\n200 OK\r\n\r\n(?:%b){2,}200 OK\r\n\r\n" % sample, text)
        assert b"".join(re.findall(sample, text)) in logged


def test_a_line_goes_ahead_of_a_crowd_of_sockets_and_they_all_get_their_turn():
    with contextlib.ExitStack() as stack:
        poller = stack.enter_context(FairPoller())
        sockets = set()
        for _ in range(CROWD):
            ours, theirs = map(stack.enter_context, socket.socketpair())
            theirs.send(b"x")
            sockets.add(poller.register(ours.fileno(), selectors.EVENT_READ).fd)
        line, far_end = os.pipe()
        stack.callback(os.close, line)
        os.close(far_end)
        poller.register(line, selectors.EVENT_READ)
        turns = [{key.fd for key, _ in poller.select(0)} for _ in range(3)]
    assert all(line in turn and len(turn) < CROWD / 2 for turn in turns)
    assert set().union(*turns) == {line, *sockets}


def test_a_server_that_stops_first_sends_the_samples_that_wait_their_turn():
    async def stop_in_mid_broadcast():
        machine = Machine(lambda: START, lambda text: None)
        server = FM300Server(Settings(device="loop://", event_log=False), machine)
        transports = [mock.NonCallableMock(get_extra_info=lambda name: None) for _ in range(CROWD)]
        for transport in transports:
            session = server.session()
            session.connection_made(transport)
            session.broadcast = True
        server._publish(b"a sample\r\n\r\n")
        server.stop()
        return {b"".join(call.args[0] for call in transport.write.call_args_list) for transport in transports}

    (heard,) = asyncio.run(stop_in_mid_broadcast())
    assert heard.endswith(b"Server\r\n\r\na sample\r\n\r\n503 the server has shut down\r\n\r\n")
