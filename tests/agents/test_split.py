import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vpilot_agents.training.samples import Selection, split_episodes


@given(st.lists(st.integers(10, 400), min_size=1, max_size=30), st.floats(0.02, 0.5), st.integers(0, 99))
def test_both_sides_get_samples_and_none_is_on_both(lengths, share, seed):
    training, validation = split_episodes(np.repeat(np.arange(len(lengths)), lengths), share, seed)
    wanted = max(round(share * sum(lengths)), 1)
    assert not (training & validation).any()
    assert wanted / 2 <= validation.sum() <= 2 * wanted
    assert training.sum() >= sum(lengths) / 4


def test_whole_episodes_are_held_out_and_those_of_two_datasets_are_told_apart():
    rows = np.array([(dataset, index, index // 10) for dataset in range(2) for index in range(50)])
    training, validation = Selection([], rows).split(0.1, seed=0)
    assert (len(training), len(validation)) == (90, 10)
    assert len(np.unique(validation.rows[:, [0, 2]], axis=0)) == 1


def test_a_log_of_one_drive_holds_out_its_end_after_a_gap():
    training, validation = split_episodes(np.zeros(1500, int), 0.1, seed=0)
    assert np.flatnonzero(training).tolist() == list(range(1320))
    assert np.flatnonzero(validation).tolist() == list(range(1350, 1500))
