"""Settings for props."""

from dataclasses import dataclass

from handtake.tracking.config.confidence import ConfidenceModel


@dataclass(frozen=True)
class ObjectTrackSettings:
    reach_m: float = 0.02  # from a fingertip's joint, within which a hand may have hold of it
    distinct_m: float = 0.004  # between starts
    close_m: float = 0.022  # within which one that was well seen is first looked for
    well_seen_confidence: float = 0.9  # at which nothing more would move it
    sure_confidence: float = 0.75  # at which no other start is tried
    doubtful_confidence: float = 0.45
    lost_confidence: float = 0.1
    hidden_share: float = 0.7
    learning_interval_s: float = 0.25  # for the colours of one that is well seen
    on_table_m: float = 0.007
    vacated_share: float = 0.03  # of its silhouette, that shows that it has left its place
    lifted_m: float = 0.035
    rest_s: float = 0.15  # in one place, after which it is at rest
    redetect_interval_s: float = 0.2
    carried_unseen_s: float = 0.25  # for which a lost prop goes with a hand
    worse_error: float = 0.05  # above its usual, at which its other faces are tried
    error_learning_rate: float = 0.01
    tried_faces: int = 3
    face_error_ratio: float = 0.7  # that another face must be under
    redetect_score: float = 0.5
    max_speed_m_per_s: float = 1.5
    same_colors_overlap: float = 0.75
    overlap_share: float = 0.25  # of another prop that is inside this one
    palette_every_frames: int = 30  # that is kept
    same_look_radii: float = 0.03  # of a turn that is a symmetry
    similar_look_radii: float = 0.06  # of one that is not worth a start of its own
    box_volume_ratio: float = 1.02  # within which a mesh's own axes make as tight a box as its principal ones


OBJECT_TRACKS = ObjectTrackSettings()


@dataclass(frozen=True)
class ObjectChoiceSettings:
    """For choosing among detections. Scores are from 0 to 1, before the bonus."""

    min_score: float = 0.5
    min_clicked_score: float = 0.15
    good_score: float = 0.65
    certain_score: float = 1.0  # that ends a search
    handled_bonus: float = 0.25  # for a thing that fingertips come to
    held_penalty: float = 0.1  # while they are there, since it is seen better at another time
    close_second_score: float = 0.08
    replace_score: float = 0.1  # by which another thing must beat the one that is followed
    survey_frames: int = 8


OBJECT_CHOICE = ObjectChoiceSettings()


@dataclass(frozen=True)
class DepthObjectSettings:
    search_intervals_s: tuple[float, float] = (
        0.3,
        1.0,
    )  # while it has not been found, and while no hand has gone for it
    moved_error: float = 0.06  # that a move from rest must save
    margin_m: float = 0.045  # around the prop
    wide_slack_m: float = 0.035  # from a pose, within which points may be the prop's: before a fit
    tight_slack_m: float = 0.014  # and after
    pixels_per_radius: int = 12
    max_pitch_m: float = 0.0034
    free_m: float = 0.009  # a point this far from every hand and the table is more likely the prop's
    free_logit: float = 1.2
    clear_logit: float = 2.0  # of a colour that speaks for itself
    table_share: float = 0.25  # of the pixels
    table_points: int = 300
    table_trials: int = 40
    no_reading_evidence: float = -0.35  # sensors have holes, mostly at edges
    depth_agrees_m: float = 0.012
    by_hand_m: float = 0.025
    edge_m: float = 0.02
    beside_m: float = 0.007
    glow_m: float = 0.002
    glow_weight: int = 6  # of the colours just beside it, or its glow would be taken for it
    points: int = 250
    surface_sigma_m: float = 0.0004
    surface_loss_scale_m: float = 0.004
    outline_sigma_m: float = 0.0004
    outline_loss_scale_m: float = 0.003
    table_sigma_m: float = 0.001
    drift_m: float = 0.012  # what the image leaves open stays where it was expected
    drift_rad: float = 0.09
    iterations: tuple[int, int] = (4, 5)  # with the wide slack, and with the tight
    min_gain: float = 0.8
    same_pixels_share: float = 0.03  # if a tighter cut changes their count by less, it would not change the fit
    min_pixels: int = 16
    truncation_m: float = 0.012  # a pixel that is this far out is wholly wrong
    truncation_per_m: float = 0.02  # further off, a sensor flattens a small thing
    occluder_m: float = 0.01  # a pixel this far in front hides it
    rim_m: float = 0.002  # a size is seldom known better, so a miss this near the outline counts for less
    rim_weight: float = 0.4
    supported_share: float = 0.5  # of its outline, that its pixels should fill
    colored_weight: float = 0.3  # of a depth error where colour vouches for the pixel: some surfaces throw depth off
    confidence: ConfidenceModel = ConfidenceModel(bias_logit=5.0, per_error=12.0, per_hidden=4.0)


DEPTH_OBJECTS = DepthObjectSettings()


@dataclass(frozen=True)
class DepthDetectionSettings:
    max_segments: int = 8  # that are tried before its colours are known
    max_colored_segments: int = 3  # and after
    area_ratios: tuple[float, float] = (0.2, 2.5)  # of a segment, to the prop's smallest silhouette and to its largest
    of_hand_cost: float = 2.0
    partial_cost: float = 4.0
    same_segment_radii: float = 0.2
    same_segment_log_area: float = 0.25
    click_px: float = 4.0
    click_radii: float = 0.7  # of the surface that is taken around a click
    points: int = 80
    start_sigma_m: float = 0.001
    start_loss_scale_m: float = 0.005
    start_iterations: int = 4
    start_damping: float = 0.1
    front_samples: int = 500
    facing_cosine: float = -0.3
    visible_bonus: float = 0.3  # in ranking starts
    tried_starts: int = 3
    edge_px: float = 1.6
    edge_m: float = 0.0035
    legible_px: float = 300.0  # a smaller silhouette could be anything's
    camouflage_penalty: float = 0.25  # of the score, for having the colours of its surroundings


DEPTH_DETECTION = DepthDetectionSettings()


@dataclass(frozen=True)
class RegionObjectSettings:
    search_intervals_s: tuple[float, float] = (
        0.5,
        0.5,
    )  # while it has not been found, and while no hand has gone for it
    moved_error: float = 0.03  # that a move from rest must save
    pitches_m: tuple[float, float] = (0.0035, 0.0)  # between the pixels of each pass, at least
    iterations: int = 5
    min_gain: float = 0.05
    outline_sigma_m: float = 0.0005
    depth_sigma_m: float = 0.002
    loss_scale_m: float = 0.003
    points: int = 80
    drift_m: float = 0.02  # what the images leave open stays where it was expected
    drift_rad: float = 0.15
    hand_margin_m: float = 0.004  # by which a hand's outline may be off
    occluder_m: float = 0.01
    inside_m: float = 0.002  # from its outline
    outside_m: float = 0.005
    band_m: float = 0.015
    legible_share: float = 0.3  # of it that must show, to learn from
    confidence: ConfidenceModel = ConfidenceModel(bias_logit=4.0, per_error=10.0, per_hidden=4.0)
    max_regions: int = 25
    max_places: int = 4
    sampled_turns: int = 240
    tried_starts: int = 3
    area_ratios: tuple[float, float] = (0.3, 1.5)  # of a region, to the prop's smallest silhouette and to its largest
    on_ray_radii: float = 0.6
    same_chroma: float = 0.35
    click_px: float = 6.0
    distances_m: tuple[float, float] = (0.15, 2.5)
    single_view_factor: float = 0.75  # of the score, for what only one of several cameras sees


REGION_OBJECTS = RegionObjectSettings()
