"""Settings of the offline stages, and of mending."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ShapeSettings:
    periods: int = 36  # the best frame of each is a candidate
    kept_share: float = 0.7  # of those
    iterations: int = 8
    pose_iterations: int = 2  # in each
    prior_weight: float = 0.6  # for each frame: frames repeat each other's errors, so more must not drown the prior
    damping: float = 1e-3
    usual_length_m: float = 0.183
    usual_log_sigma: float = 0.09  # among adults
    pose_confidences: tuple[float, float] = (0.25, 0.7)  # of blurred depth, and of sharp
    depth_log_sigmas: tuple[float, float] = (0.13, 0.01)  # of a length that is measured there
    lifted_log_sigma: float = 0.11  # of one from keypoints, at the depth's distance
    triangulated_log_sigma: float = 0.015
    same_sigmas: float = 4.0  # within which two hands are of one length
    same_log_length: float = 0.018  # by which each may then differ from their mean
    plausible_log_length: float = 0.08  # within which a fitted length stands


SHAPE = ShapeSettings()


@dataclass(frozen=True)
class SweepSettings:
    settled_confidence: float = 0.8  # that a second sweep would not better
    patience: float = 1.0  # confidence below par, summed, after which a hand is followed no further into new frames
    unseen_confidence: float = 0.08  # under which the end of a stretch is dropped,
    inside_share: float = 0.95  # if so much of the hand should be in sight
    min_track_confidence: float = 1.5  # above par, summed over a stretch. A clip of a few frames needs less


SWEEP = SweepSettings()


@dataclass(frozen=True)
class FingerSettings:
    """For a finger that the pose network has wrong."""

    every_frames: int = 4  # until one is refitted. It is slow, and a floating finger stays so
    empty_m: float = 0.02  # behind the render, beyond which a reading is of something else
    floating_share: float = 0.15  # of a finger's pixels
    min_area_m2: float = 2e-4  # of it that must show
    curl_degrees: tuple[int, int, int] = (25, 70, 40)
    min_gain_error: float = 0.004
    visible_share: float = 0.7
    straight_degrees: int = 60  # its three bends, summed, before and after it is hidden
    curled_degrees: int = 30  # by how much more in between
    max_hidden_s: float = 2.0
    elapsed_s: float = 0.003  # a fit strays from the straightened pose no further than a hand moves in this time
    max_loss_error: float = 0.01  # on average


FINGERS_REFIT = FingerSettings()


@dataclass(frozen=True)
class DistanceSettings:
    """For smoothing a hand's distance from one colour camera."""

    estimated_sigma_m: float = 0.012
    measured_sigma_m: float = 0.0002
    acceleration_m_per_s2: float = 8.0


DISTANCE = DistanceSettings()


@dataclass(frozen=True)
class ContactSettings:
    touch_m: float = 0.003  # that a touch must come within
    release_m: float = 0.007  # and lasts while it is within
    min_touch_s: float = 0.1  # a shorter one is none, and nor is a shorter break in one
    joint_sigma_m: float = 0.003  # from the tracked joints
    joint_loss_scale: float = 3.0  # in sigmas
    angle_sigma_rad: float = 0.25
    self_collision_sigma_m: float = 0.001
    collision_sigma_m: float = 0.0003
    grip_sigma_m: float = 0.0018
    grip_loss_scale_m: float = 0.01
    creep_s: float = 0.25  # a finger that moves over a prop more briefly is taken not to
    ease_s: float = 0.1  # in which a grip takes hold, and lets go
    iterations: int = 12
    min_gain: float = 0.4
    live_min_gain: float = 3.0  # which leaves about a millimetre more
    stuck_energy: float = 60.0  # of collisions: a few vertices that are 4 mm deep


CONTACTS = ContactSettings()


@dataclass(frozen=True)
class MendSettings:
    margin_s: float = 1.0  # before the first pin and after the last, when no range is given
    ease_frames: int = 3  # at each end of the range, over which the new motion fades into the old
    pin_sigma_m: float = 0.0005
    angle_sigma_rad: float = 0.5
    pin_iterations: int = 40
    pin_damping: float = 0.1
    max_size_ratio: float = 3.0  # a pin that is so many times as large as the hand, or as small, is in another unit
    depth_overrule_error: float = 0.05  # by which a fresh detection must beat what follows from the pin
    color_overrule_error: float = 0.08
    wrong_keypoint_hands: float = 0.15  # from the pin's joint


MENDING = MendSettings()


@dataclass(frozen=True)
class ArmSettings:
    max_gap_s: float = 0.35  # between frames that show the body, which is bridged
    sigma_m: float = 0.006  # of a keypoint whose heat map peaks at 1
    min_peak: float = 0.15
    acceleration_m_per_s2: float = 6.0
    scales: tuple[float, float] = (0.5, 1.6)  # of the person, against what the body model says
    upper_arm_widths: float = 0.8  # of the shoulders
    forearm_widths: float = 0.72
    length_ratios: tuple[float, float] = (0.85, 1.25)  # to those, that a measured length may have
    length_percentile: int = 70  # the model shortens a limb that points at the camera
    fade_s: float = 0.3
    slack_m: float = 0.002
    iterations: int = 30


ARMS = ArmSettings()
