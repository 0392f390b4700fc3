"""The errors that handtake raises on purpose."""

from typing import Any


class HandtakeError(Exception):
    """A problem with the input. The message names the file, the cause and the mend."""


class FootageLost(HandtakeError):
    """Footage that could be read no longer can. From `track`, `take` holds the frames so far, if they have a hand."""

    take: Any = None


class HandtakeWarning(UserWarning):
    """Something in the input was skipped or assumed, and the work went on."""


class AssumedWarning(HandtakeWarning):
    """Footage left something unsaid. It is said when the footage is tracked, and not again for the take."""
