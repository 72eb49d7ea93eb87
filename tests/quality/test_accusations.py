"""A sample of `benchmarks.accusations`: whole runs on weak signals, where healthy stakes are still recovering."""

import pytest

from benchmarks.accusations import GROUNDS, LAYOUTS, run

SQUARE_RING, GRADIENT = 1, 8


def seed_of(layout, ground):
    return next(seed for seed in range(99) if (seed % len(LAYOUTS), seed % len(GROUNDS)) == (layout, ground))


@pytest.mark.parametrize(("layout", "ground"), [(SQUARE_RING, 1), (SQUARE_RING, 2), (0, 2), (5, 2), (6, 2), (3, 2)])
def test_a_clean_run_names_no_electrode(layout, ground):
    assert run(seed_of(layout, ground))[1] == {"advice": set(), "check": set()}


def test_an_inversion_leaves_out_no_electrode_for_a_hasty_order():
    assert not any(run(seed_of(GRADIENT, 2), inverted=True)[1].values())


@pytest.mark.parametrize("fault", ["loose", "polarised"])
def test_a_fault_on_the_same_weak_ring_is_still_named(fault):
    electrode, named = run(seed_of(SQUARE_RING, 2), fault)
    assert named["advice"] == {electrode}
