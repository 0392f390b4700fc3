"""The methods for several cameras, or for colour alone."""

from handtake.tracking.views.anisotropic import ANISOTROPIC, ISOTROPIC
from handtake.tracking.views.auto import VIEWS_AUTO
from handtake.tracking.views.contour import CONTOUR

VIEW_METHODS = {method.name: method for method in (VIEWS_AUTO, ANISOTROPIC, ISOTROPIC, CONTOUR)}
