"""Settings of the frame loop."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrackSettings:
    """The *confirmation score* sums the detectors' objectness, and the *track score* sums confidence above par."""

    confirm_logit: float = 6.0
    max_confirmation_logit: float = 12.0
    par_confidence: float = 0.15  # at which a frame adds nothing to the track score
    confidence_power: int = 3  # to which a frame's confidence is raised, as its weight in a vote or a mean
    max_score: float = 3.0
    give_up_score: float = -0.6
    weak_confidence: float = 0.2
    faint_logit: float = -9.0  # the *weak confirmation* sums objectness above this, for a hand that holds something
    max_faint_step_logit: float = 3.0  # in one frame
    confirm_faint_logit: float = 20.0
    steady_score: float = 2.5
    max_hidden_s: float = 2.0  # for which a hand behind another body is taken to be still there
    sizes: tuple[float, float] = (0.4, 1.8)  # where 1 is an average hand


TRACKS = TrackSettings()


@dataclass(frozen=True)
class HandednessSettings:
    prior_logit: float = 2.5  # for a side that is asked for, and again for one that has been seen
    familiar_confidence: float = 3.0  # summed, at which a side counts as seen
    settled_logit: float = 8.0  # at which the other side is no longer tried
    max_logit: float = 25.0
    max_frame_logit: float = 3.0  # frames repeat each other's mistakes
    logit_per_error: float = 30.0
    min_depth_weight: float = 0.3  # against keypoints, where depth hardly shows the hand
    right_logit: float = 1.0  # the commoner side, for an outline that is the same from the palm and from the back
    logit_per_cost: float = 30.0  # of a new hand's fit to keypoints
    logit_per_support_m2: float = 1000.0  # of the skin that a new hand's outline holds
    warn_below_logit: float = 2.0


HANDEDNESS = HandednessSettings()


@dataclass(frozen=True)
class AssociationSettings:
    hurried_interval_s: float = 0.05  # while only one of several cameras has a new hand
    hurry_s: float = 1.5  # for which that lasts
    same_hand_m: float = 0.04  # between centres
    memory_s: float = 0.7  # for which a lost track can be resumed
    gate_m: float = 0.08  # from where it was
    unplaced_gate_m: float = 0.2  # the same, if its distance was not measured
    max_speed_m_per_s: float = 0.4  # by which the gate grows
    replace_confidence: float = 0.2  # that a new track needs above one of its side


ASSOCIATION = AssociationSettings()


@dataclass(frozen=True)
class StartSettings:
    """Distances are for a hand of size 1."""

    distinct_m: float = 0.01  # a start with no joint further than this from an earlier one's is not tried
    sure_pose_confidence: float = 0.7  # above which one start will do, if every joint is near the estimate:
    unmoved_m: float = 0.008  # in the last pose as it is
    carried_m: float = 0.012  # in that pose moved whole
    solved_m: float = 0.02  # or after inverse kinematics
    natural_pose_weight: float = 0.25
    iterations: int = 7  # from a natural pose
    near_iterations: int = 2  # from a neighbouring frame's
    damping: float = 0.02
    min_gain: float = 0.2
    joint_sigma_m: float = 0.006  # of triangulated or lifted keypoints


STARTS = StartSettings()


@dataclass(frozen=True)
class FitSettings:
    min_points: int = 35
    sure_pose_confidence: float = 0.8  # above which a live frame is cut short
    new_gain_factor: float = 0.3  # a new hand's side and size are decided by small differences
    sure_gain_factor: float = 3.0
    min_elapsed_s: float = 0.001
    sure_jump_cost: float = 0.02  # for each unit of the robust distance between neighbouring frames
    unsure_jump_cost: float = 0.2  # more, in a frame that says nothing for itself
    joint_speed_m_per_s: float = 0.3  # that is usual, within the hand


FITTING = FitSettings()


@dataclass(frozen=True)
class InteractionSettings:
    """For bodies that overlap in a depth image."""

    passes: int = 2  # pixels are assigned anew in each
    iterations: int = 3  # in each pass
    hidden_share: float = 0.25  # of a hand that shows
    faint_confidence: float = 0.2  # of a hand that is all but hidden
    visible_confidence: float = 0.6  # that no hidden hand has
    max_render_confidence: float = 0.7  # that a render gives with no detector


INTERACTION = InteractionSettings()


@dataclass(frozen=True)
class FollowingSettings:
    """For the papers' methods. Distances are the mean of the joints', from `auto`'s."""

    start_frames: int = 11  # from one start to the next, at the least
    astray_m: float = 0.03  # beyond which it is started again,
    astray_joint_m: float = 0.045  # or any one joint's,
    sure_confidence: float = 0.3  # if `auto` has this much
    trusted_m: float = 0.018  # within which it has `auto`'s confidence
    doubted_m: float = 0.042  # at which it has none
    prop_m: float = 0.012  # beyond which a prop is started again


FOLLOWING = FollowingSettings()


@dataclass(frozen=True)
class PerformerSettings:
    settled_confidence: float = 15.0  # summed over the measured frames, after which nothing changes
    max_measurements: int = 90
    measure_iterations: int = 3
    shape_weight: float = 3.0
    color_confidence: float = 0.6  # of a frame that skin colour is learned from
    color_frames: int = 60
    missed_skin_m: float = 0.04  # from a finger's estimated joints, within which skin may be that finger's
    foreign_logit: float = 0.0  # by a palette, under which a pixel is not skin,
    max_foreign_share: float = 0.7  # unless so much of the hand is. Then the light has changed
    max_missed_share: float = 0.15  # of the hand: more is another hand, a face or a table


PERFORMER = PerformerSettings()


@dataclass(frozen=True)
class DiagnosticSettings:
    hand_lengths_m: tuple[float, float] = (0.11, 0.26)  # a small child's, and beyond the largest adults'
    given_length_share: float = 0.08  # by which a measured length may differ from the user's
    max_single_view_share: float = 0.5  # of the frames
    min_inlier_share: float = 0.15  # of the frames in which a camera should see a hand
    min_frames: int = 8  # that tell


DIAGNOSTICS = DiagnosticSettings()


@dataclass(frozen=True)
class UnitSettings:
    """For working out a calibration's unit."""

    sizes: tuple[float, float] = (0.6, 1.5)  # of real hands
    max_frames: int = 24
    min_interval_s: float = 0.3
    enough_views: int = 5


UNITS = UnitSettings()
