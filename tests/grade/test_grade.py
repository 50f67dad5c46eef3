"""`dryport grade`: sound programs pass without a warning, and a failure explains itself."""

import json
import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import pytest

import dryport as package
from support import DRYPORT, ROOT, dryport, long_except, program

EXAMPLES = ROOT / "examples"
CLIENTS = [
    ("fm300", "clients/fm300.py"),
    ("fm300", "clients/fm300.js"),
    ("fvm400", "logger.py"),
    ("maccs", "clients/maccs.c"),
    ("gpscard", "clients/gpscard.py"),
    ("grad601", "clients/grad601.py"),
    ("logr53", "clients/logr53.py"),
    ("logr53", "clients/logr53_dump.py"),
]
DECODERS = {"fmd": "fmd.py", "maccs": "maccs.py", "gpscard": "gpscard.py", "logr53": "logr53.c", "mgr": "mgr.js"}
UNSIGNED = (
    (EXAMPLES / "decoders/fmd.py")
    .read_text()
    .replace("map(int, row.groups()[1:])", "(abs(int(each)) for each in row.groups()[1:])")
)


def command_for(path, folder, *flags):
    if path.suffix == ".c":
        subprocess.run([program("gcc"), "-Wall", "-Werror", *flags, "-o", folder / path.stem, path], check=True)
        return [folder / path.stem]
    return [program("node") if path.suffix == ".js" else sys.executable, path]


def graded(folder, *arguments, status=0):
    """The report on the terminal, and each case's result by its short name."""
    split = arguments.index("--")
    done = dryport("grade", *arguments[:split], "--json", folder / "r.json", *arguments[split:], status=status)
    results = json.loads((folder / "r.json").read_text())["results"]
    return done.stdout.decode() + done.stderr, {each["name"].rpartition(".")[2]: each for each in results}


def assert_clean(report, results):
    statuses = [each["status"] for each in results.values()]
    assert set(statuses) <= {"passed", "skipped"}, report
    assert statuses.count("passed") >= 9


@pytest.mark.parametrize("client", long_except(CLIENTS, *CLIENTS[:2]), ids=" ".join)
def test_the_example_clients_pass_without_a_warning(tmp_path, client):
    kind, name = client
    address = ["{host}", "{port}"] if kind == "fm300" else ["{port}"]
    assert_clean(*graded(tmp_path, "client", kind, "-j1", "--", *command_for(EXAMPLES / name, tmp_path), *address))


@pytest.mark.parametrize("name", long_except(DECODERS, "fmd"))
def test_the_example_decoders_and_our_own_pass_without_a_warning(tmp_path, name):
    for command in (
        command_for(EXAMPLES / "decoders" / DECODERS[name], tmp_path),
        [*DRYPORT, "decode", "--format", name],
    ):
        assert_clean(*graded(tmp_path, "decoder", name, "--", *command, "{file}"))


def test_a_failure_explains_itself_in_every_report_and_its_command_repeats_it_alone(tmp_path):
    (tmp_path / "decoder.py").write_text(UNSIGNED)
    reports = "--junit", tmp_path / "r.xml", "--html", tmp_path / "r.html"
    report, results = graded(
        tmp_path, "decoder", "fmd", *reports, "--", sys.executable, tmp_path / "decoder.py", "{file}", status=1
    )
    for text in report, (tmp_path / "r.xml").read_text(), (tmp_path / "r.html").read_text():
        assert "46023.500000, -20011,   1502,  45013" in text
        assert "it printed: 2026-01-01T12:00:00+00:00,20011,1502,45013" in text
        assert "x_nt=-20011, y_nt=1502, z_nt=45013" in text
        assert "the sign of x_nt is lost" in text
    assert int(ElementTree.parse(tmp_path / "r.xml").getroot().get("failures")) >= 2
    command = results["negative"]["repeat"].replace("dryport", f"{sys.executable} -m dryport.harness", 1)
    again = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (again.returncode, again.stdout.splitlines()[-1][:18]) == (1, "0 passed, 1 failed")


@pytest.mark.parametrize(
    "arguments", [("decoder", "fmd", "--", "cat", "{file}"), ("client", "maccs", "--", "echo", "{port}")]
)
def test_a_program_that_prints_nothing_usable_is_told_the_contract(tmp_path, arguments):
    report, results = graded(tmp_path, *arguments, status=1)
    assert list(results) == ["samples"]
    assert "a header that names any of the columns" in report
    assert "the other cases were not run" in report


def test_a_client_that_does_not_connect_again_is_only_warned(tmp_path):
    source = (EXAMPLES / "clients/fm300.py").read_text().replace("    time.sleep(2)", "    sys.exit(1)")
    _, results = graded(tmp_path, "client", "fm300", "--", sys.executable, "-c", source, "{host}", "{port}")
    assert {name for name, each in results.items() if each["status"] == "warned"} == {"denied", "shutdown", "reset"}


@pytest.mark.long
def test_a_program_that_cannot_be_held_to_the_clock_is_graded_by_the_wall_clock(tmp_path):
    command = *command_for(EXAMPLES / "clients/maccs.c", tmp_path, "-static"), "{port}"
    report, results = graded(tmp_path, "client", "maccs", "--case", "samples", "--", *command)
    assert "by the wall clock" in report
    assert results["samples"]["status"] == "passed"
    assert (
        "statically linked" in dryport("grade", "client", "maccs", "--time", "virtual", "--", *command, status=2).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("client", "fm30", "--", "true", "{port}"), "fm300"),
        (("client", "maccs", "--", "true"), "put {port} among its arguments"),
        (("client", "maccs", "--case", "nois", "--", "true", "{port}"), "noise"),
        (("decoder", "fmd", "--", "no-such-program", "{file}"), "cannot run no-such-program"),
    ],
)
def test_mistakes_are_named(arguments, message):
    assert message in dryport("grade", *arguments, status=2).stderr


@pytest.mark.parametrize("name", DECODERS)
def test_the_edge_files_can_be_generated_with_their_truth(tmp_path, name):
    dryport("generate", name, "--edges", "-o", tmp_path)
    (file,) = (path for path in (tmp_path / "negative").iterdir() if path.name != "truth.jsonl")
    truth = [json.loads(line) for line in (tmp_path / "negative/truth.jsonl").read_text().splitlines()]
    rows = [json.loads(line) for line in dryport("decode", file, "--format", name, "--to", "jsonl").stdout.splitlines()]
    assert len(rows) == len(truth) > 0
    column = {"gpscard": "log", "logr53": "we", "mgr": "value"}.get(name, "x_nt")
    assert [row[column] for row in rows] == [row[column] for row in truth]


def test_the_awkward_server_is_one_argument_away():
    with package.FakeServer(awkward=True, field=[1, -2, 3], interval=0.25) as server, server.client() as client:
        assert {client.sample().values for _ in range(4)} == {(1, -2, 3)}
        with server.connection_fault("error_reply", code=504), pytest.raises(package.FM300Error, match="504"):
            client.sample()
        sent = b"".join(message.data for message in server.traffic() if message.kind == "out" and "#" in message.link)
    assert b"Net Server.\r\n" in sent
    assert b",+000001,-000002,+000003\r\n" in sent
