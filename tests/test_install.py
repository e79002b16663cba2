"""nlsw as a user gets it: in a fresh environment, far from this checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import plugin
from tests.support import ROOT, command, write_study

pytestmark = pytest.mark.system


def python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for candidate in [f"python{version}", *pyenv.glob(f"versions/{version}.*/bin/python")]:
        if (
            shutil.which(candidate)
            and not subprocess.run([candidate, "-V"], capture_output=True).returncode
        ):
            return candidate
    return pytest.fail(f"Python {version} is needed: put python{version} on the PATH")


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize(("version", "source"), [("3.11", "wheel"), ("3.13", "git")])
def test_a_read_only_install_runs_a_study_and_a_users_method(version, source, tmp_path):
    environment, folder, own = tmp_path / "mon env é", tmp_path / "mes études", tmp_path / "lawson"
    subprocess.run([python(version), "-m", "venv", environment], check=True)
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT],
            check=True,
        )
        (target,) = tmp_path.glob("*.whl")
    own.mkdir()
    for name, text in zip(("lawson.py", "pyproject.toml"), plugin.example(), strict=True):
        (own / name).write_text(text)
    # One install has the tested versions, and the other the newest that this Python gets.
    pins = ["--constraint", ROOT / "envs/constraints.txt"] * (source == "wheel")
    subprocess.run(
        [environment / "bin/python", "-m", "pip", "install", "-q", *pins, target, own], check=True
    )
    assert list(environment.glob("lib/*/site-packages/nlsw/py.typed"))
    subprocess.run(["chmod", "-R", "a-w", environment], check=True)
    before = files(environment)  # root ignores permissions, so look for changes as well
    folder.mkdir()
    (tmp_path / "no cache").touch()
    bare = {"PATH": "/usr/bin:/bin", "NUMBA_CACHE_DIR": str(tmp_path / "no cache")}
    try:
        command(environment / "bin/nlsw", "init", cwd=folder, env=bare)
        output = command(environment / "bin/nlsw", "run", "--strict", cwd=folder, env=bare)
        assert "Warning" not in output
        assert json.loads((folder / "results/study/run.json").read_text())["computed"] > 50
        script = "import xarray; xarray.open_datatree('results/study/results.zarr').load()"
        assert command(environment / "bin/python", "-W", "error", "-c", script, cwd=folder) == ""
        write_study(folder, "method: lawson, eps: 1/2, M: 16, tau: 2^-(4:7)")
        assert "sharp in τ" in command(environment / "bin/nlsw", "run", cwd=folder, env=bare)
        assert files(environment) == before
    finally:
        subprocess.run(["chmod", "-R", "u+w", environment], check=True)
        shutil.rmtree(environment)
