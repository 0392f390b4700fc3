"""The one definition of confidence."""

from dataclasses import dataclass

from handtake.numeric.logistic import sigmoid


@dataclass(frozen=True)
class ConfidenceModel:
    """A logistic model, whose weights are each modality's own."""

    bias_logit: float
    per_error: float = 0.0  # between a render and the image
    per_disagreement: float = 0.0  # with a detector, for a hand of size 1
    per_view: float = 0.0  # for each camera that sees it
    per_hidden: float = 0.0  # times the square of the share that is out of sight

    def __call__(
        self, error: float = 0.0, disagreement: float = 0.0, size: float = 1.0, views: float = 0.0, hidden: float = 0.0
    ) -> float:
        logit = self.bias_logit + self.per_view * views - self.per_error * error
        logit -= self.per_disagreement * disagreement / size
        return sigmoid(logit - self.per_hidden * hidden**2)
