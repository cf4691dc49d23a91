import numpy as np
import pytest

import rtwec
from sims import task10

THREE = {"hull.dofs": ["surge", "heave", "pitch"], "hull.surge_mooring": "8 kN/m"}
THREE |= {"hull.surge_drag": 5000, "hull.heave_drag": 8000, "hull.surge_damping": 3000}
BARE = {"mechanism": None, "control": None, "pto": None}
DIRECT = {"mechanism": {"kind": "direct", "dof": "heave"}, "control": {"damping": "30 kN s/m"}}
DIRECT |= {"pto": {"max_torque": "9 kN"}}


def scenario(changes):
    return rtwec.load_scenario("iswec-regular", changes)


@pytest.mark.parametrize("mechanism", [{}, BARE, DIRECT], ids=["gyro", "bare", "direct"])
def test_the_loop_and_both_nonlinear_solvers_agree_on_three_coupled_dofs(mechanism):
    validation = rtwec.validate(
        scenario(THREE | mechanism | {"run.duration": 500}), methods=["td", "hb"], tolerance=0.01
    )
    assert validation, validation.as_dict()


def test_a_damped_moored_hull_has_the_response_of_its_matrices():
    changes = (
        THREE
        | DIRECT
        | {
            "pto": None,
            "hull.surge_drag": 0,
            "hull.heave_drag": 0,
            "hull.pitch_drag": 0,
            "hull.pitch_damping": 9000,
        }
    )
    loaded = scenario(
        changes
        | {"hull.mooring": [[0, 0, 4000], [0, 0, 0], [4000, 0, 2000]], "sea.period": 2 * np.pi}
    )
    table = loaded.hull.table()
    row = int(np.argmin(np.abs(table.omega - 1)))
    stiffness = np.diag([8000, table.stiffness[1, 1], 167464 + 2000]) + np.fliplr(
        np.diag([4000, 0, 4000])
    )
    mass = np.diag([44046, 44046, 98986]) + table.added_mass[row]
    damping = np.diag([3000, 30000, 9000]) + table.damping[row]
    expected = (
        np.abs(np.linalg.solve(stiffness - mass + 1j * damping, table.excitation[row]))
        / 2
        / np.sqrt(2)
    )
    for result in (
        rtwec.run(loaded),
        *(rtwec.solve(loaded, method) for method in ("fd", "td", "hb")),
    ):
        assert [result[f"{dof}_rms"] for dof in table.dofs] == pytest.approx(expected, rel=0.01)
        assert result["mean_power"] == pytest.approx(30000 * expected[1] ** 2, rel=0.02)


def test_the_order_of_the_dofs_changes_nothing():
    backwards = rtwec.run(scenario(THREE | {"hull.dofs": ["pitch", "heave", "surge"]}))
    assert backwards["mean_power"] == pytest.approx(
        rtwec.run(scenario(THREE))["mean_power"], rel=2e-3
    )


def test_a_direct_pto_on_a_sliding_dof_runs_on_the_bench():
    changes = DIRECT | {
        "hull.dofs": ["heave"],
        "run.duration": 8,
        "run.settle": 0,
        "run.rate": 500,
        "sea.ramp": 2,
    }
    bench = rtwec.run(
        scenario(changes), rig="virtual", rig_overrides={"scale.froude": 4, "scale.speed": 20}
    )
    assert bench["mean_power"] == pytest.approx(
        rtwec.run(scenario(changes))["mean_power"], rel=0.02
    )
    assert bench.samples.pto_torque.units == "N"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hull.dofs": ["heave"]}, 'a gyro needs "pitch"'),
        ({"mechanism": None}, "a bare hull has no PTO"),
        (THREE | DIRECT | {"pto.max_torque": "9 kN m"}, "cannot be converted to N"),
    ],
)
def test_what_does_not_fit_together_is_refused(changes, message):
    with pytest.raises(rtwec.InputError, match=message):
        scenario(changes)


@pytest.mark.filterwarnings("ignore::rtwec.RtwecWarning")
def test_the_task_10_decay_is_within_5_mm_of_wec_sim(shared):
    assert task10.decay(shared / "data")[0] < 0.005


def test_hb_waits_for_a_hull_that_is_barely_damped():
    loaded = scenario(BARE | {"hull.pitch_drag": 0})
    assert rtwec.solve(loaded, "hb")["pitch_rms"] == pytest.approx(
        rtwec.solve(loaded, "fd")["pitch_rms"]
    )
