"""What the site is built from. The build itself is `make docs`, which takes too long for a test."""

import base64
import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
build = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/site/build.py")))

README = """# Tiny

| to begin | |
| --- | --- |
| [The `first` page](docs/first.md) | read it first |

| solver | time |
| --- | --- |
| exact | 1 s |
"""


@pytest.fixture
def gathered(tmp_path):
    """Gather a repository of these files, and give the folder that Sphinx would read."""

    def gather(files):
        for name, text in ({"README.md": README} | files).items():
            (tmp_path / "repo" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "repo" / name).write_text(text)
        build.gather(tmp_path / "repo", tmp_path / "sources")
        return tmp_path / "sources"

    return gather


def test_the_readmes_tables_of_pages_are_the_navigation(gathered, tmp_path):
    front = (gathered({"docs/first.md": "", "docs/lost.md": ""}) / "index.md").read_text()
    assert front.startswith(README)
    assert front.count("{toctree}") == 1
    assert ":caption: to begin\nThe first page <docs/first.md>\n" in front
    assert build.pages_left_out(tmp_path / "repo") == ["docs/lost.md"]


@pytest.mark.parametrize(
    ("link", "in_the_site"),
    [
        ("../README.md#tiny", "../index.md#tiny"),
        ("../LICENSE", "../LICENSE.source.md"),
        ("../code/tool.py", "../code/tool.py.source.md"),
        ("../code", "../code/folder.md"),
        ("../code/runs.csv", "../code/runs.csv"),
    ],
)
def test_a_link_out_of_the_docs_leads_to_a_page_or_a_copy(gathered, link, in_the_site):
    files = {"LICENSE": "", "code/tool.py": "", "code/runs.csv": ""}
    docs = gathered(files | {"docs/first.md": f"See [`this`]({link})."}) / "docs"
    assert (docs / "first.md").read_text() == f"See [`this`]({in_the_site})."
    assert (docs / in_the_site.partition("#")[0]).is_file()


def test_code_and_broken_links_are_left_as_they_are(gathered):
    page = "`a[0](../README.md)`\n\n```python\nb[0](../README.md)\n```\n\n[gone](../gone.py)\n"
    assert (gathered({"docs/first.md": page}) / "docs/first.md").read_text() == page


def test_a_notebook_is_shown_with_its_output(gathered):
    picture = {"data": {"image/png": base64.b64encode(b"picture").decode()}}
    cells = [
        {"cell_type": "markdown", "source": ["# Tour\n", "[Home](../README.md)"]},
        {"cell_type": "code", "source": "6 * 7", "outputs": [{"text": ["42\n"]}, picture]},
    ]
    notebook = json.dumps({"cells": cells})
    sources = gathered({"docs/first.md": "[tour](../tour)", "tour/a.ipynb": notebook})
    page = (sources / "tour/a.ipynb.source.md").read_text()
    [figure] = sources.glob("tour/*.png")
    assert figure.read_bytes() == b"picture"
    for part in ("[Home](../index.md)", "6 * 7", "\n42\n", f"]({figure.name})"):
        assert part in page
