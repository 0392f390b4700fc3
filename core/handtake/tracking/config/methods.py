"""The weights of each method's terms."""

from dataclasses import dataclass, replace
from math import inf


@dataclass(frozen=True)
class SolverSettings:
    iterations: int  # of matching, in a frame
    new_iterations: int = 0  # the same, for a hand that has just been found
    trial_iterations: int = 0  # that each start gets, before the best is finished
    sure_iterations: int = 0  # if not 0, all that a live frame gets whose one start lies on a sure estimate
    steps: int = 1  # after each matching
    min_gain: float = 0.0  # an iteration that lowers the energy by less is the last
    cost_per_energy: float = 0.0  # if not 0, fits are ranked by their energy and not by their error
    restarts: int = 0  # annealed samples, where a fit to colours is poor


@dataclass(frozen=True)
class MotionSettings:
    max_error: float  # at which a fit is lost
    velocity_share: float = 0.0  # of its last step, that a hand is expected to take again
    search_interval_s: float = 0.3  # while a hand is followed well
    retry_s: float = 0.0  # for which a lost hand is still looked for where it was
    sure_side_logit: float = 4.0  # in one frame, above which the other side is not tried
    firmness: tuple[float, float] = (4.5, 1.0)  # of the smoothing, in an unsure frame and in a sure one
    paired_firmness: float = 1.0  # times that, where two hands share their pixels
    resume_cost: float = 0.0  # by which a detection must beat the fit of a track that it falls on


@dataclass(frozen=True)
class AutoWeights:
    """For one depth camera. `AUTO_MULTI_VIEW_WEIGHTS` has what differs otherwise."""

    points: int = 400
    surface_sigma_m: float = 0.00033
    blurred_surface_sigma_m: float = 0.0005
    surface_loss_scale_m: float = 0.005
    free_space_sigma_m: float = 0.00055
    free_space_loss_scale_m: float = 0.008
    self_collision_sigma_m: float = 0.001
    natural_pose_weight: float = 0.6
    estimate_weights: tuple[float, float] = (0.05, 0.55)  # of an unsure estimate of the joints, and of a sure one
    estimate_loss_scale: float = 3.0  # in sigmas
    keypoint_sigma_hands: float = 0.015
    keypoint_loss_scale: float = 2.5  # in sigmas
    relative_depth_sigma_bones: float = 0.25
    relative_depth_loss_scale: float = 2.0  # in sigmas
    distance_sigma_m: float = inf  # of the distance that one camera alone gives
    drift_rad: float = 2.0  # of an angle, in a second
    hidden_drift_rad: float = 1.0  # the same, for what is hidden
    still_sigma_m: float = 0.0016  # of the term that stills the depth's noise in a live frame
    still_loss_scale_m: float = 0.001
    grip_m: float = 0.006  # from a prop, within which a finger has hold of it
    seen_grip_sigma_m: float = 0.004
    hidden_grip_sigma_m: float = 0.002
    grip_loss_scale_m: float = 0.004
    slip_share: float = 0.6


COLLISION_SIGMA_M = 0.002  # between two bodies, in every method
AUTO_WEIGHTS = AutoWeights()
AUTO_MULTI_VIEW_WEIGHTS = AutoWeights(
    points=300,
    surface_sigma_m=0.0006,
    free_space_sigma_m=0.0006,
    free_space_loss_scale_m=0.005,
    self_collision_sigma_m=0.002,
    natural_pose_weight=0.3,
    keypoint_sigma_hands=0.02,
    relative_depth_sigma_bones=0.4,
    distance_sigma_m=0.005,
    still_sigma_m=0.004,
)
PINNED_WEIGHTS = AutoWeights(drift_rad=1.0)


@dataclass(frozen=True)
class PaperWeights:
    """No paper says what a hidden finger does. Here it stays near where it was, in a natural pose."""

    sigma_m: float = 0.005
    natural_pose_weight: float = 0.4
    drift_rad: float = 0.1  # in a frame
    wrist_drift_m: float = 0.02  # the same, in depth alone
    wrist_drift_rad: float = 0.02
    collision_weight: float = 10.0  # Tzionas 2014
    size_sigma: float = 0.005  # of its logarithm
    prop_drift_m: float = 0.05  # in a frame
    prop_drift_rad: float = 0.1


DEPTH_PAPERS = PaperWeights()
COLOR_PAPERS = PaperWeights(natural_pose_weight=0.2, drift_rad=0.3)


@dataclass(frozen=True)
class FloatingFingerWeights:
    points: int = 1500
    natural_pose_weight: float = 0.5
    estimate_weight: float = 0.3


FLOATING_FINGER_WEIGHTS = FloatingFingerWeights()


@dataclass(frozen=True)
class MixtureWeights:
    """Sridhar 2016. The paper's weights have no units, so these are our own."""

    unit_m3: float = 1e-6  # of squared density, that costs 1
    sigma_radii: float = 1.0  # of a Gaussian, in radii of its ball
    natural_pose_weight: float = 0.1
    acceleration_m: float = 0.02  # of a change in the step between frames
    acceleration_rad: float = 0.3
    hidden_drift_rad: float = 0.5
    touch_area_m2: float = 1e-4
    label_sigma_m: float = 0.08
    object_label_sigma_m: float = 0.3
    favour: float = 1.003  # the paper's lambda


MIXTURE_WEIGHTS = MixtureWeights()


@dataclass(frozen=True)
class ContourWeights:
    """Ballan 2012."""

    edge_sigma_m: float = 0.003
    flow_sigma_m: float = 0.008
    nail_sigma_m: float = 0.002
    cone_sigma_m: float = 0.002
    loss_scale_m: float = 0.004
    nail_loss_scale_m: float = 0.02  # a nail is there to fetch a finger from beyond its edges' reach


CONTOUR_WEIGHTS = ContourWeights()


@dataclass(frozen=True)
class GaussianWeights:
    """Sridhar 2014."""

    unit_m2: float = 2.5e-4  # of overlap, that gains 1
    min_pixels: int = 6  # that a Gaussian's colour is learned from
    min_area_m2: float = 0.002  # of a hand that a camera must show, for its colours to be learned
    hidden_weight: float = 0.3  # of a Gaussian that a camera cannot see
    shown_m2: float = 1e-4  # of its surface in sight, from which its weight is 1
    unlike_percentile: int = 10  # of the surroundings, that is just unlike the skin
    tolerances: tuple[float, float] = (0.15, 0.6)  # the range of that distance in colour
    skin_likeness: float = 0.25
    double_cover_cost: float = 0.3  # of holding skin that another Gaussian holds too
    sigma_semi_axes: float = 0.6  # of the outline. Wider tails pull a finger to its neighbours
    scale_step: float = 1.12
    sweeps: int = 2


GAUSSIAN_WEIGHTS = GaussianWeights()


AUTO_SOLVER = SolverSettings(4, new_iterations=10, trial_iterations=1, sure_iterations=3, min_gain=0.4)
AUTO_MULTI_VIEW_SOLVER = SolverSettings(8, min_gain=0.1, cost_per_energy=0.004, restarts=120)
FLOATING_FINGER_SOLVER = SolverSettings(6, trial_iterations=4, min_gain=0.1)
PINNED_SOLVER = SolverSettings(6, trial_iterations=2, min_gain=0.15)
PINNED_MULTI_VIEW_SOLVER = SolverSettings(12, min_gain=0.1)
MESH_SOLVER = SolverSettings(10, new_iterations=50, min_gain=0.02)
SKELETON_SOLVER = SolverSettings(5, new_iterations=15, steps=4, min_gain=1e-3)
MIXTURE_SOLVER = SolverSettings(10, new_iterations=20, min_gain=0.02)
CONTOUR_SOLVER = SolverSettings(15, min_gain=0.1, restarts=120)
FLOW_SOLVER = SolverSettings(2)
GAUSSIAN_SOLVER = SolverSettings(20, min_gain=0.02)

DEPTH_MOTION = MotionSettings(max_error=0.6, paired_firmness=1.3)
PAPER_MOTION = MotionSettings(max_error=0.9)  # it is `auto` that gives a hand up
MULTI_VIEW_MOTION = MotionSettings(
    max_error=0.7,
    velocity_share=0.7,
    retry_s=0.25,
    sure_side_logit=0.0,
    firmness=(1.5, 1.5),  # keypoints jitter more than a fit to depth does
    resume_cost=inf,  # a fresh fit has no temporal term, and so always costs less
)
MONOCULAR_MOTION = replace(MULTI_VIEW_MOTION, max_error=0.22, retry_s=0.0, search_interval_s=0.0)
