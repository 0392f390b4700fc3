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
    colors = np.vstack([shaded(TONES[tone], rng, 900), shaded((200, 80, 30), rng, 100)])
    foreign, common = skin.foreign(colors, np.arange(1000)), skin.common(colors, np.arange(1000))
    assert (foreign < 900).sum() < 18 and (foreign >= 900).sum() == 100
    assert len(common) > 800 and common.max() < 900


def test_colour_is_ignored_before_it_is_learned_and_when_the_light_changes(rng):
    skin, blue_light = Skin(), shaded((200, 120, 90), rng, 500)
    assert not len(skin.foreign(blue_light, np.arange(500)))
    skin.learn(shaded(TONES["brown"], rng, 5000))
    assert not len(skin.foreign(blue_light, np.arange(500)))
