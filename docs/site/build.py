"""Build the manual as a site: ``python docs/site/build.py``, which is what ``make docs`` runs.

The pages are plain Markdown, and know nothing of Sphinx. So they are first copied to
``build/site-sources/``, where they gain what only a site needs:

- The README becomes the front page, and its tables of pages become the navigation. Sphinx then
  warns of any page that those tables leave out, and a warning fails the build.
- Each source file, folder or notebook that a page links to gets a page that shows it.
- Each module in the table of ``docs/api.md`` gets a page, drawn from its docstrings.
"""

import base64
import importlib
import inspect
import json
import os
import re
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# A link's or an image's target. Code is matched first, so that nothing inside it is taken for one.
LINK = re.compile(r"(?P<ticks>`+)(?s:.*?)(?P=ticks)|\]\((?!\w+:)(?P<file>[^)#\s]+)")
PAGE_ROW = re.compile(r"^\| \[(.*?)\]\(([^)#]+\.md)\)", re.MULTILINE)
API_ROW = re.compile(r"^\| `(lilienrao[\w.]*)` \| (.*) \|$", re.MULTILINE)
# The files that get a page, and the language of each. Any other file is offered as a download.
LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".cpp": "cpp", "": "text"}


class Sources:
    """The folder that Sphinx reads. Each page stands where it does in the repository."""

    def __init__(self, root, folder):
        self.root, self.folder = root, folder
        self.added = set()

    def add(self, path):
        """Bring in a file or folder and all that it links to. Returns what a link should name."""
        shown = self._shown_as(path)
        if path not in self.added:
            self.added.add(path)
            shown.parent.mkdir(parents=True, exist_ok=True)
            if path.is_file() and path.suffix != ".md":
                shutil.copy(path, self._copy_of(path))
            if shown.suffix == ".md":
                shown.write_text(self._page_for(path), "utf-8")
        return shown

    def _copy_of(self, path):
        return self.folder / path.relative_to(self.root)

    def _shown_as(self, path):
        copy = self._copy_of(path)
        if path == self.root / "README.md":
            return self.folder / "index.md"
        if path.is_dir():
            return copy / "folder.md"
        if path.suffix in (*LANGUAGES, ".ipynb"):
            return copy.with_name(f"{path.name.lstrip('.')}.source.md")
        return copy

    def _page_for(self, path):
        name = path.relative_to(self.root).as_posix()
        if path.is_dir():
            return self._with_links(folder_page(path, name), path)
        if path.suffix == ".ipynb":
            return self._with_links(notebook_page(path, self._copy_of(path).parent), path.parent)
        if path.suffix != ".md":
            return source_page(path, name)

        text = path.read_text("utf-8")
        if name == "README.md":
            text += navigation(text)
        if name == "docs/api.md":
            text = with_reference(text, self.folder / "docs")
        return self._with_links(text, path.parent)

    def _with_links(self, text, folder):
        """The text, with each link leading to the site's own page for its target."""

        def relinked(link):
            if link["file"] is None:
                return link[0]
            target = (folder / link["file"]).resolve()
            if not (target.exists() and target.is_relative_to(self.root)):
                return link[0]  # Sphinx reports a broken link, with its page and line.
            shown = os.path.relpath(self.add(target), self._copy_of(folder))
            return f"]({Path(shown).as_posix()}"

        return LINK.sub(relinked, text)


def navigation(readme):
    """A group in the sidebar for each table of pages in the README, named by its first heading."""
    groups = []
    for table in re.findall(r"(?:^\|.*\n)+", readme, re.MULTILINE):
        caption = table.split("|")[1].strip()
        rows = PAGE_ROW.findall(table)
        if rows:
            entries = [f"{title.replace('`', '')} <{file}>" for title, file in rows]
            groups.append(fenced("{toctree}", ":hidden:", f":caption: {caption}", *entries))
    return "".join(groups)


def fenced(opening, *lines):
    """A block of code or a directive. Its fence is long, since the lines may hold a short one."""
    return "\n".join(["", f"````{opening}", *lines, "````", ""])


def with_reference(api_page, folder):
    """Write a page for each public module, and link the table of public names to those pages."""

    def linked(row):
        names = re.sub(r"`(\w+)`", rf"{{py:obj}}`~{row[1]}.\1`", row[2])
        return f"| {{py:mod}}`{row[1]}` | {names} |"

    modules = [module for module, _ in API_ROW.findall(api_page)]
    (folder / "reference").mkdir(exist_ok=True)
    for module in modules:
        (folder / f"reference/{module}.rst").write_text(reference_page(module), "utf-8")
    # The full names are too long for the sidebar.
    entries = [f"{module.removeprefix('lilienrao.')} <reference/{module}>" for module in modules]
    return API_ROW.sub(linked, api_page) + fenced("{toctree}", ":hidden:", *entries)


def reference_page(name):
    """A table of a module's public names, and then each one in full."""
    module = importlib.import_module(name)
    # A module's own docstring is left out, because it is a guide to the code for its developers.
    lines = [name, "=" * len(name), "", f".. py:module:: {name}", ""]
    names = sorted(module.__all__, key=lambda public: (public.startswith("_"), public.lower()))
    code = [public for public in names if callable(getattr(module, public))]
    lines += [".. autosummary::", "   :signatures: none", "", *(f"   {each}" for each in code), ""]
    for public in names:
        thing = getattr(module, public)
        if public not in code:
            lines += [f".. py:data:: {public}", f"   :value: {thing!r}", ""]
        elif inspect.isclass(thing):
            kind = "exception" if issubclass(thing, Exception) else "class"
            bases = ["   :show-inheritance:"] if kind == "exception" else []
            lines += [f".. auto{kind}:: {public}", *bases, ""]
        else:
            lines += [f".. autofunction:: {public}", ""]
    return "\n".join(lines)


def outside_the_navigation(text, searched):
    return f"---\norphan: true\n{'' if searched else 'no-search: true'}\n---\n{text}\n"


def source_page(path, name):
    listing = fenced(f"{{literalinclude}} {path.name}", f":language: {LANGUAGES[path.suffix]}")
    text = f"# `{name}`\n\n{{download}}`Download <{path.name}>`\n\n{listing}"
    return outside_the_navigation(text, searched=False)


def folder_page(path, name):
    files = sorted(file.name for file in path.iterdir() if not file.name.startswith("."))
    items = [f"- [`{file}`]({file})" for file in files if file != "__pycache__"]
    return outside_the_navigation("\n".join([f"# `{name}/`", "", *items]), searched=False)


def notebook_page(path, folder):
    """A notebook with the output that it was committed with. Its figures go into ``folder``."""
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] != "code":
            parts.append(source)
            continue
        # Highlighting is forced, because IPython's `!command` and `%magic` are not Python.
        parts.append(fenced("{code-block} python", ":force:", "", source))
        for output in cell["outputs"]:
            parts.append(shown_output(output, folder / f"{path.stem}-{len(parts)}.png"))
    parts.append(f"{{download}}`Download this notebook <{path.name}>`")
    return outside_the_navigation("\n\n".join(parts), searched=True)


def shown_output(output, figure):
    forms = output.get("data", {"text/plain": output.get("text", "")})
    forms = {kind: "".join(lines) for kind, lines in forms.items()}
    if "image/png" in forms:
        figure.write_bytes(base64.b64decode(forms["image/png"]))
        return f"![The figure that this cell draws]({figure.name})"
    if "text/html" in forms:
        table = f'<div class="notebook-table">{forms["text/html"]}</div>'
        return fenced("{raw} html", table)
    return forms.get("text/markdown") or fenced("text", forms["text/plain"].rstrip())


def gather(root, folder):
    """Fill an empty folder with what Sphinx reads."""
    sources = Sources(root, folder)
    for page in pages(root):
        sources.add(page)


def pages(root):
    return sorted([*root.glob("*.md"), *root.glob("docs/*.md")])


def pages_left_out(root):
    """The pages that no table of the README lists, and that the navigation would therefore lack."""
    listed = {file for _, file in PAGE_ROW.findall((root / "README.md").read_text("utf-8"))}
    names = [page.relative_to(root).as_posix() for page in pages(root)]
    return [name for name in names if name not in {"README.md", *listed}]


def main():
    from sphinx.cmd.build import build_main

    sources, site = ROOT / "build/site-sources", ROOT / "build/site"
    # Sphinx warns only of the pages that it reads again, so every build starts from nothing.
    for folder in (sources, site):
        shutil.rmtree(folder, ignore_errors=True)
    gather(ROOT, sources)
    options = ["--fail-on-warning", "--quiet", "--conf-dir", Path(__file__).parent]
    folders = ["--doctree-dir", sources / ".doctrees", sources, site]
    failed = build_main([str(word) for word in options + folders])
    for page in pages_left_out(ROOT):  # Sphinx has failed on these, but speaks only of toctrees.
        print(f"{page} needs a row in one of the README's tables of pages", file=sys.stderr)
    if not failed:
        print(f"The manual: {site / 'index.html'}")
    return failed


if __name__ == "__main__":
    sys.exit(main())
