"""A new environment outside the checkout, with only what the package asks for."""

import os
import re
import subprocess
import sys

import pytest

from support import ROOT, examples, lacking, module, program


def run(*command, cwd, status=0, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PYTEST"))}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment | variables, capture_output=True, text=True, timeout=900
    )
    if re.search("Failed to establish a new connection|Temporary failure in name resolution", done.stderr):
        lacking("no package index can be reached")
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr


def wheel(folder):
    module("build")
    run(sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT, cwd=folder)
    return next(folder.glob("dist/*.whl"))


def git_url(folder):
    program("git")
    return f"git+{ROOT.as_uri()}" if (ROOT / ".git").exists() else lacking("this is not a git checkout")


@pytest.mark.long
@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_works_once_installed(tmp_path, source):
    tools, project = tmp_path / "env/bin", tmp_path / "project"
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run(tools / "pip", "install", "--constraint", ROOT / "constraints.txt", source(tmp_path), cwd=tmp_path)
    project.mkdir()
    assert re.search(r"\b\d{3} passed, 0 failed in", run(tools / "dryport", "run", "--html", "r.html", cwd=project))

    hour = ["exec", "fvm400", "--", "sh", "-c", "sleep 3600; date -u +%T"]
    assert run(tools / "dryport", *hour, cwd=project) == "13:00:00\n"

    (project / "server.py").write_text("MINE = True\n")
    example = next(text for language, text in examples(ROOT / "README.md") if language == "python")
    (project / "test_example.py").write_text(f"import server\nassert server.MINE\n{example}")
    assert "2 passed" in run(tools / "python", "-m", "pytest", cwd=project)
    run(tools / "dryport", "generate", "fmd", "-o", "a.fmd", cwd=project)
    assert "needs matplotlib" in run(tools / "dryport", "plot", "a.fmd", "-o", "a.png", cwd=project, status=2)

    (plugin := tmp_path / "plugin").mkdir()
    for _, text in examples(ROOT / "docs/devices.md"):
        if named := re.match(r"# (\S+)\n", text):
            assert text.count("\n") < 60
            (plugin / named[1]).write_text(text)
    assert "1 passed" in run(tools / "dryport", "run", plugin / "thermometer.yaml", cwd=project)
    (plugin / "thermometer.yaml").write_text((plugin / "thermometer.yaml").read_text().replace(".py,", ","))
    run(tools / "pip", "install", plugin, cwd=tmp_path)
    assert "1 passed" in run(tools / "dryport", "run", plugin / "thermometer.yaml", cwd=project)
    assert "open_circuit" in run(tools / "dryport", "devices", "thermometer", cwd=project)


@pytest.mark.long
def test_without_a_compiler_all_but_virtual_time_for_programs_is_installed(tmp_path):
    tools = tmp_path / "env/bin"
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    install = [tools / "pip", "install", "--constraint", ROOT / "constraints.txt", git_url(tmp_path)]
    run(*install, cwd=tmp_path, CC="no-such-compiler")
    assert " 0 failed" in run(tools / "dryport", "run", "fvm400", cwd=tmp_path)
    assert "no working C compiler" in run(tools / "dryport", "exec", "fvm400", "--", "true", cwd=tmp_path, status=2)
