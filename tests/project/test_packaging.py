"""An installed copy works outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ("lilienrao", "formulations", "benchmarks")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A clean copy, so that building leaves nothing in the checkout."""
    for folder in SOURCES:
        shutil.copytree(
            ROOT / folder,
            tmp_path / "source" / folder,
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path / "source")
    return tmp_path / "source"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_is_complete_and_runs_a_benchmark(source, tmp_path, origin):
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", source)
        [requirement] = source.glob("dist/*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
            run("git", *step, cwd=source)
        requirement = f"git+{source.as_uri()}"
    site = tmp_path / "site"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement)

    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {
        "bin",
        "lilienrao",
    }
    wanted = {
        str(path.relative_to(source)).removeprefix("lilienrao/")
        for folder in SOURCES
        for path in (source / folder).rglob("*")
        if path.is_file() and not {"results", "publishing"} & set(path.relative_to(source).parts)
    }
    assert [file for file in wanted if not (site / "lilienrao" / file).exists()] == []

    (empty := tmp_path / "empty").mkdir()
    there = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(
        sys.executable, "-c", "import lilienrao.formulations as f; print(f)", **there
    )
    assert "milp" in run(
        site / "bin/lilienrao", "bench", "retail-170x1x600-s0", "--out", "results", **there
    )
