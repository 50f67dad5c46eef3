"""More clients than one turn of the loop serves."""

import contextlib
import os
import re
import selectors
import socket

from dryport import FakeServer
from dryport.harness.clock.poller import FairPoller
from support import read_until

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
