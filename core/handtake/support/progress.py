"""How long work reports, and how it is stopped."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all, or 0 if the work has no set end.

It may raise KeyboardInterrupt to stop the work.
"""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
