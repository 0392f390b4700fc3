"""The errors that handtake raises on purpose."""


class HandtakeError(Exception):
    """A problem with the input. The message names the file, the cause and the mend."""


class HandtakeWarning(UserWarning):
    """Something in the input was skipped or assumed, and the work went on."""


class AssumedWarning(HandtakeWarning):
    """Footage left something unsaid. It is said when the footage is tracked, and not again for the take."""
