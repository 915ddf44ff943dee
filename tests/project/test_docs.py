"""The README and the docs do what they say."""

import importlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from release.interface import MODULES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:<!-- (file|not run): (.*) -->\n)?```(\w+)\n((?s:.*?))```")


def runnable(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [b for b in blocks if b[0] == "file" or (not b[0] and b[2] in ("sh", "python"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("ignore::lilienrao.InputNotice")
def test_snippets_run(page, cli, tmp_path):
    namespace = {}
    for marker, name, language, code in runnable(page):
        if marker == "file":
            (tmp_path / name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            for line in code.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "lilienrao":
                    done = cli(*arguments)
                else:
                    done = subprocess.run(
                        [sys.executable, "-m", program, *arguments], capture_output=True
                    )
                assert done.returncode == 0, (line, done.stderr)


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
    return anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_marked_tables_are_filled(page):
    text = page.read_text("utf-8")
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", text)
    assert [link for link in links if not leads_somewhere(page, link)] == []
    assert "-->\n<!-- end -->" not in text


def test_the_documented_api_is_exactly_the_exported_one():
    rows = re.findall(
        r"^\| `(lilienrao[\w.]*)` \| (.*) \|$", (ROOT / "docs/api.md").read_text(), re.M
    )
    assert dict(rows).keys() >= set(MODULES)
    for name, listed in rows:
        module = importlib.import_module(name)
        assert sorted(re.findall(r"`(\w+)`", listed)) == sorted(module.__all__)
        assert all(getattr(module, public).__doc__ for public in module.__all__)
