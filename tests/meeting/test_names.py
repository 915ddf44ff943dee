"""A question's module and its function have the same name."""

import importlib
import inspect

import pytest

from lilienrao import meeting


@pytest.mark.parametrize("name", ["why", "what_if", "sensitivity", "review", "roll"])
def test_the_name_gives_the_function_even_after_its_module_is_imported(name):
    module = importlib.import_module(f"lilienrao.meeting.{name}")
    assert inspect.isfunction(getattr(meeting, name))
    assert getattr(meeting, name) is getattr(module, name)
