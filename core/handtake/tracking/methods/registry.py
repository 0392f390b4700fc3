"""The methods by name, and which footage each one suits."""

from handtake.detect.detectors import Detectors
from handtake.errors import HandtakeError
from handtake.tracking.methods.auto import AUTO
from handtake.tracking.methods.gaussians import ANISOTROPIC, ISOTROPIC
from handtake.tracking.methods.method import Method
from handtake.tracking.methods.mixture import MIXTURE
from handtake.tracking.methods.papers import CONTOUR, MESH, SKELETON

METHODS = {method.name: method for method in (AUTO, MESH, MIXTURE, SKELETON, ANISOTROPIC, ISOTROPIC, CONTOUR)}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise HandtakeError(f"There is no method called {name!r}. Choose from {', '.join(sorted(METHODS))}.")
    return METHODS[name]


def methods_for(
    name: str, source: object, cameras: int, has_depth: bool, has_color: bool, detectors: Detectors
) -> tuple[Method, Method | None]:
    """The variant of `auto` that suits such footage, and the paper's method if one is named."""
    named = _variant(name, source, cameras, has_depth, has_color, detectors)
    if name == AUTO.name:
        return named, None
    return _variant(AUTO.name, source, cameras, has_depth, has_color, detectors), named


def _variant(name: str, source: object, cameras: int, has_depth: bool, has_color: bool, detectors: Detectors) -> Method:
    method = method_named(name)
    if not (method.led_by_depth or has_color):
        raise HandtakeError(
            f"The method {name} needs colour, and {source} has none, or --no-color leaves it out. Use --method auto."
        )
    if not method.led_by_depth or (has_depth and cameras == 1):
        return method
    if method.multi_view is None:
        has = f"{cameras} cameras. Give one camera's folder, or use" if has_depth else "colour only. Use"
        raise HandtakeError(f"The method {name} needs one depth camera, and {source} has {has} --method auto.")
    if method.monocular and cameras == 1 and detectors.color_follower():
        return method.monocular
    return method.multi_view
