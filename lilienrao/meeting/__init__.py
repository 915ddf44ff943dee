"""The planning meeting of section 6: managers question the plan, and it is solved again.

Each question has a module of its name, with its logic, its tables and its view.
"""

# Five functions have the names of their modules. Importing them here, and not lazily, is what makes
# ``meeting.why`` the function for good: Python binds a module's name only at its first import.
from .comparison import Comparison
from .review import review
from .revision import revise
from .roll import roll
from .sensitivity import Sensitivity, sensitivity
from .what_if import budget_curve, budget_figure, what_if
from .why import Why, why

__all__ = [
    "Comparison",
    "Sensitivity",
    "Why",
    "budget_curve",
    "budget_figure",
    "review",
    "revise",
    "roll",
    "sensitivity",
    "what_if",
    "why",
]
