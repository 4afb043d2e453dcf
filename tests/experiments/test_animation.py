import io

import pytest
from PIL import Image

from abm import load_scenario
from experiments import Animation


@pytest.mark.parametrize("cap", [0, 300])
def test_the_scene_follows_real_fish_through_every_stage(small, cap):
    animation = Animation(load_scenario(small, {"run.max_agents": cap}))
    assert animation.survival.is_monotonic_decreasing
    fates = [track.fate for track in animation.tracks]
    assert "spawned" in fates
    assert sum("lake" in fate or "eaten" in fate for fate in fates) > 50
    assert all((track.path[1:, 0] >= track.path[:-1, 0]).all() for track in animation.tracks)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario", [["cultus", "--set", "start.spawners.2005=0"], ["fraser", "--stock", "Cultus"]]
)
def test_any_scenario_can_be_drawn_as_a_gif(sockeye, tmp_path, scenario):
    assert sockeye("animate", *scenario, "--out", "life.gif").returncode == 0
    assert Image.open(io.BytesIO((tmp_path / "life.gif").read_bytes())).n_frames > 10
