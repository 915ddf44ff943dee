"""Every public name explains itself, and every example in a docstring gives what it shows."""

import dataclasses
import doctest
import importlib
import inspect
from functools import cached_property
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString
from release.interface import MODULES

ROOT = Path(__file__).parents[2]


def public_objects(module):
    """Each public function and class, and the methods and properties that we wrote for a class."""
    for name in module.__all__:
        public = getattr(module, name)
        if callable(public):
            yield name, public
        if inspect.isclass(public):
            ours = [base for base in public.__mro__ if base.__module__.startswith("lilienrao")]
            for member in sorted({member for base in ours for member in vars(base)}):
                found = getattr(public, member)
                is_code = inspect.isroutine(found) or isinstance(found, property | cached_property)
                if is_code and not member.startswith("_"):
                    yield f"{name}.{member}", found


def explained(docstring, *sections):
    """The names that have a description. One entry may serve several: ``at_least, at_most``."""
    entries = [entry for section in sections for entry in docstring[section] if entry.desc]
    return {name.strip(" \\*") for entry in entries for name in entry.name.split(",")}


def gaps_in(public):
    """What a docstring leaves unsaid, or says of a parameter that is not there."""
    is_class = inspect.isclass(public)
    text = inspect.cleandoc(public.__doc__ or "") if is_class else inspect.getdoc(public)
    # A dataclass without a docstring is given its signature as one.
    if not text or (is_class and text.startswith(f"{public.__name__}(")):
        return ["no docstring"]
    docstring = NumpyDocString(text)
    gaps = [] if docstring["Summary"] else ["no summary"]
    if not callable(public) or (is_class and issubclass(public, Exception)):
        return gaps  # A property's summary says what it returns.

    signature = inspect.signature(public)
    names = set(signature.parameters)
    if dataclasses.is_dataclass(public):
        names |= {field.name for field in dataclasses.fields(public)}
    parameters = explained(docstring, "Parameters", "Other Parameters")
    unexplained = names - parameters - explained(docstring, "Attributes") - {"self"}
    gaps += [f"{name} is not explained" for name in sorted(unexplained) if name[0] != "_"]
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        gaps += [f"{name} is no parameter" for name in sorted(parameters - names)]

    returns = not is_class and signature.return_annotation not in (None, "None")
    if returns and not any(entry.desc for entry in docstring["Returns"] + docstring["Yields"]):
        gaps.append("what it returns is not explained")
    return gaps


@pytest.mark.parametrize("module", MODULES)
def test_public_names_explain_their_parameters_and_what_they_return(module):
    found = public_objects(importlib.import_module(module))
    gaps = [f"{name}: {gap}" for name, public in found for gap in gaps_in(public)]
    assert not gaps, "\n".join(gaps)


def test_the_gaps_in_a_docstring_are_found():
    def halve(number, rounded=False) -> float:
        """Half of a number.

        Parameters
        ----------
        number
            Any number.
        rounded
        digits
            How many to keep.
        """

    @dataclasses.dataclass
    class Bare:
        size: int

    assert gaps_in(Bare) == ["no docstring"]
    assert gaps_in(halve) == [
        "rounded is not explained",
        "digits is no parameter",
        "what it returns is not explained",
    ]


def modules_with_examples():
    for folder in ("lilienrao", "formulations", "benchmarks"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                parts = path.relative_to(ROOT).with_suffix("").parts
                inside = [part for part in parts if part not in ("lilienrao", "__init__")]
                yield ".".join(["lilienrao", *inside])


@pytest.mark.parametrize("module", list(modules_with_examples()))
@pytest.mark.filterwarnings("ignore::lilienrao.InputNotice")
def test_examples_give_what_they_show(module, tmp_path_factory, monkeypatch):
    # As for a reader who pastes one, each starts in an empty folder with nothing imported.
    found = doctest.DocTestFinder().find(importlib.import_module(module), globs={})
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    for docstring in filter(lambda docstring: docstring.examples, found):
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        runner.run(docstring, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)
