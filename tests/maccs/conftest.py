"""News servers for the tests: Debian's INN as a private instance, and our own."""

import grp
import os
import pwd
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from support import DEADLINE, lacking, running, wait_until

FOLDERS = (
    *("archive", "articles", "control", "db", "etc", "filter", "http"),
    *("incoming", "log", "outgoing", "overview", "run", "spool", "tmp"),
)
GROUPS = ("control", "control.cancel", "junk", "transport.maccs.hires")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def configure_inn(folder, programs, port, user):
    for name in FOLDERS:
        (folder / name).mkdir()
    settings = {
        **{f"path{name}": folder / name for name in FOLDERS},
        "pathnews": folder,
        "pathbin": programs,
        "pathhost": "news.example.com",
        "domain": "example.com",
        "bindaddress": "127.0.0.1",
        "port": port,
        "runasuser": user.pw_name,
        "runasgroup": grp.getgrgid(user.pw_gid).gr_name,
        "mta": '"/bin/true %s"',
        "hismethod": "hisv6",
        "ovmethod": "tradindexed",
        "rlimitnofile": 1024,
    }
    files = {
        "etc/inn.conf": "".join(f"{key}: {value}\n" for key, value in settings.items()),
        "etc/newsfeeds": "ME:!*::\nnobody:!*:Tl:\n",
        "etc/incoming.conf": "",
        "etc/storage.conf": "method tradspool {\n newsgroups: *\n class: 0\n}\n",
        "etc/readers.conf": "auth all {\n hosts: *\n default: all\n}\naccess all {\n users: all\n newsgroups: *\n}\n",
        "db/active": "".join(f"{group} 0000000000 0000000001 y\n" for group in GROUPS),
        "db/newsgroups": "",
        "db/history": "",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    for path in (folder, *folder.rglob("*")):
        os.chown(path, user.pw_uid, user.pw_gid)


@pytest.fixture
def inn_folder():
    """INN will not run as root, and no other user can enter pytest's folders."""
    with tempfile.TemporaryDirectory(prefix="dryport-inn-") as folder:
        yield Path(folder)


@pytest.fixture
def inn(inn_folder):
    """DRYPORT_INN names a folder with inn2, inn2-inews and libcanlock3 unpacked, if they are not installed."""
    root = Path(os.environ.get("DRYPORT_INN", "/"))
    programs = root / "usr/lib/news/bin"
    if not (programs / "innd").exists():
        lacking("INN is neither installed nor unpacked under DRYPORT_INN")
    folder, port = inn_folder, free_port()
    user = pwd.getpwuid(os.getuid()) if os.getuid() else pwd.getpwnam("news")
    configure_inn(folder, programs, port, user)
    libraries = os.pathsep.join(map(str, [programs.parent, *root.glob("usr/lib/*-linux-*")]))
    environment = {"INNCONF": folder / "etc/inn.conf", "INN_HOSTNAME": "news.example.com", "LD_LIBRARY_PATH": libraries}
    options = {"env": environment, "cwd": folder, "user": user.pw_uid, "group": user.pw_gid}
    subprocess.run([programs / "makedbz", "-i", "-o", "-s", "10000"], check=True, timeout=DEADLINE, **options)
    with subprocess.Popen([programs / "innd", "-d"], start_new_session=True, **options) as server:

        def answers():
            assert server.poll() is None, "innd has ended"
            with socket.socket() as probe:
                return not probe.connect_ex(("127.0.0.1", port)) and probe.recv(3) == b"200"

        try:
            wait_until(answers, "INN")
            yield f"127.0.0.1:{port}"
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)  # it can take minutes to obey SIGTERM


@pytest.fixture
def ours(tmp_path):
    with running(tmp_path, "news", "serve", "--port", 0) as server:
        yield server.ready["tcp"][0]


@pytest.fixture(params=["ours", pytest.param("inn", marks=pytest.mark.long)])
def news(request):
    return request.getfixturevalue(request.param)
