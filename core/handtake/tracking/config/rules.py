"""The special cases, each of which can be left out: benchmarks/ablation.py measures what each one adds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    confirm_steady_hand: bool = True  # that was once half confirmed, and has fitted well since
    keep_side_of_lone_hand: bool = (
        True  # it is not fitted as the other side when it comes back, which halves that frame
    )
    erase_front_hand: bool = True  # before the network looks at the hand behind it
    add_missed_skin: bool = True  # a fingertip that peeps round a thing
    trim_mask_by_keypoints: bool = True
    erase_what_is_not_skin: bool = True  # from the depth, if a hand that has no keypoints would lie on it
    fill_holes_in_skin: bool = True  # in the depth, where the network is unsure
    overrule_keypoints: bool = True  # that lack a straight finger which the depth shows
    refit_floating_finger: bool = True  # that the network holds out in empty space
    keep_hidden_finger_straight: bool = True
    hold_hidden_thumb: bool = True  # as it was last seen, and is next
    try_other_faces: bool = True  # of a prop whose fit has worsened


RULES = Rules()
