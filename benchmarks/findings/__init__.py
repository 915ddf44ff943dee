"""The measurements behind our verdicts on the paper's claims. They involve no timing."""

from .decomposition import GapParts, split_gap
from .study import Findings, measure

__all__ = ["Findings", "GapParts", "measure", "split_gap"]
