import numpy as np
import pytest

from handtake.observe.skin import Skin

TONES = {"dark": (30, 42, 65), "brown": (70, 105, 150), "pale": (190, 205, 240), "a green glove": (60, 170, 70)}


def shaded(tone, rng, count):
    return (
        (np.array(tone) * rng.uniform(0.5, 1, (count, 1)) + rng.normal(0, 2, (count, 3))).clip(0, 255).astype(np.uint8)
    )


@pytest.mark.parametrize("tone", TONES)
def test_any_tone_is_learned_and_a_blue_thing_is_not_it(tone, rng):
    skin = Skin()
    skin.learn(shaded(TONES[tone], rng, 5000))
    foreign = skin.foreign(np.vstack([shaded(TONES[tone], rng, 900), shaded((200, 80, 30), rng, 100)]))
    assert foreign[:900].mean() < 0.02 and foreign[900:].all()


def test_colour_is_ignored_before_it_is_learned_and_when_the_light_changes(rng):
    skin, blue_light = Skin(), shaded((200, 120, 90), rng, 500)
    assert not skin.foreign(blue_light).any()
    skin.learn(shaded(TONES["brown"], rng, 5000))
    assert not skin.foreign(blue_light).any()
