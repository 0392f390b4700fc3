"""The methods for several cameras, or for colour alone."""

from handtake.tracking.views.auto import VIEWS_AUTO

VIEW_METHODS = {method.name: method for method in (VIEWS_AUTO,)}
