import asyncio
import json
import math

import numpy as np
import pytest
from declutching import Declutching
from support import ROOT, cli

import rtwec

SHORT = {"run.duration": 10, "run.settle": 0, "sea.ramp": 1}


def scenario(changes=None):
    return rtwec.load_scenario("iswec-regular", SHORT | (changes or {}))


class Pd:
    damping = 5000

    def __init__(self):
        self.gains = np.array([2000.0, 0.0])

    def step(self, s):
        return -self.gains[0] * s.precession - self.damping * s.speed


class Wild:
    def step(self, s):
        s.speed = 0.0
        s.flywheel_setpoint = 1e9
        return 1e12 * math.sin(40 * s.time)


class Failing:
    def step(self, s):
        return 1 / int(s.time < 1)


class Vague:
    def step(self, s):
        return math.nan


@pytest.mark.parametrize("compiled", [False, True])
def test_a_class_does_what_the_built_in_law_does(compiled):
    own = rtwec.run(rtwec.with_controller(scenario(), Pd(), compiled=compiled)).samples
    assert own.pto_command.values == pytest.approx(rtwec.run(scenario()).samples.pto_command.values)
    assert own.pto_command.units == "N m" and own.sizes == {"time": 10_000}


@pytest.mark.parametrize("compiled", [False, True])
def test_a_class_named_in_the_scenario_runs_in_software_and_on_the_rig(compiled):
    control = {"kind": "python", "file": ROOT / "examples/declutching.py", "name": "Declutching"}
    control |= {"parameters": {"damping": 6000}, "compiled": compiled, "flywheel_speed": 30}
    named = scenario({"control": control, "run.duration": 6, "run.rate": 500})
    direct = rtwec.run(rtwec.with_controller(named, Declutching(6000)))["mean_power"]
    assert rtwec.run(named)["mean_power"] == pytest.approx(direct)
    assert rtwec.run(named, rig="virtual")["mean_power"] == pytest.approx(direct, rel=0.03)


@pytest.mark.parametrize("compiled", [False, True])
def test_no_controller_gets_past_the_envelope(compiled):
    limited = scenario({"pto.rated_speed": 0.1, "flywheel.max_speed": 35})
    s = rtwec.run(rtwec.with_controller(limited, Wild(), compiled=compiled)).samples
    assert (
        abs(s.pto_command).max() == 5700 and abs(s.pto_command * s.precession_rate).max() < 570.001
    )
    assert s.flywheel_speed.max() == 35 and s.flywheel_speed.diff("time").max() < 0.002001


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    ("controller", "cause", "time"), [(Failing, "controller_error", 1), (Vague, "non_finite", 0)]
)
def test_a_controller_that_fails_trips_into_safe_damping(controller, cause, time, compiled):
    result = rtwec.run(rtwec.with_controller(scenario(), controller(), compiled=compiled))
    assert (result["trip"]["cause"], result["trip"]["time"]) == (cause, time)
    last = result.samples.isel(time=-1)
    assert last.pto_command == pytest.approx(-5 * 484.942 * last.precession_rate)
    if controller is Failing and not compiled:
        assert (
            "ZeroDivisionError" in result["trip"]["reason"]
            and "test_controllers.py, line" in result["trip"]["reason"]
        )


@pytest.mark.parametrize(
    ("source", "changes", "message"),
    [
        ("class Mine: pass", {"name": "Mien"}, 'did you mean "Mine"'),
        ("class Mine: pass", {}, "needs a method step"),
        ("x = 1\nimport nowhere_at_all", {}, r"cannot be imported.*line 2"),
        ("class Mine: pass", {"parameters": {"gain": 1}}, r"check \[control.parameters\]"),
        (
            "class Mine:\n def step(self, s): return s.sped",
            {"compiled": True},
            "cannot be compiled.*sped",
        ),
    ],
)
def test_a_controller_that_cannot_be_loaded_is_bad_input(tmp_path, source, changes, message):
    (tmp_path / "mine.py").write_text(source)
    control = {"kind": "python", "file": tmp_path / "mine.py", "name": "Mine"} | changes
    with pytest.raises(rtwec.InputError, match=message):
        rtwec.run(scenario({"control": control}))


def test_a_schedule_takes_the_cell_nearest_to_the_sea():
    sea = {"sea.height": 1.0, "sea.period": 7.2}
    table = {"control.kind": "scheduled", "control.table": ROOT / "tests/samples/v1/gains.toml"}
    fixed = {
        "control.damping": 4000,
        "control.stiffness": 3000,
        "control.flywheel_speed": "570 rpm",
    }
    for figure in (
        lambda s: rtwec.run(s)["mean_power"],
        lambda s: rtwec.solve(s, "hb")["mean_power"],
    ):
        assert figure(scenario(sea | table)) == pytest.approx(figure(scenario(sea | fixed)))


def test_a_loop_of_ones_own_gives_the_samples_of_ours():
    plant, expected = rtwec.Plant(scenario()), rtwec.run(scenario()).samples
    for _ in range(2):
        s = plant.reset()
        for _ in range(3000):
            s = plant.step(Pd().step(s))
        assert (s.time, s.pitch) == (3, pytest.approx(float(expected.pitch[3000])))
        assert plant.power == pytest.approx(float(expected.power[2999]))
    assert plant.step(1e9).torque == 5700
    with pytest.raises(rtwec.SolverError, match="demanded nan"):
        plant.step(math.nan)


def test_a_run_works_inside_a_notebooks_event_loop(tmp_path):
    async def cell():
        return rtwec.run(scenario(), out=tmp_path, every=7)

    thinned, stored = asyncio.run(cell()), rtwec.open_run(tmp_path)
    assert thinned.samples.equals(stored.samples.isel(time=slice(None, None, 7)))
    assert thinned["mean_power"] == stored["mean_power"]


class Counting:
    def __init__(self):
        self.ticks, self.last = 0, np.zeros(2)

    def step(self, s):
        self.ticks += 1
        self.last[1] = s.time
        return -5000 * s.speed


@pytest.mark.parametrize("compiled", [False, True])
def test_the_result_holds_the_controller_as_the_run_left_it(compiled):
    own = Counting()
    final = rtwec.run(rtwec.with_controller(scenario(), own, compiled=compiled)).controller
    assert (own.ticks, final.ticks, list(final.last)) == (0, 10_000, [0, pytest.approx(9.999)])


def test_a_controller_with_the_wrong_sign_gets_a_warning():
    own = Pd()
    own.damping = -5000
    with pytest.warns(rtwec.RtwecWarning, match="opposite sign"):
        rtwec.run(rtwec.with_controller(scenario({"pto.max_torque": 100, "run.duration": 3}), own))


@pytest.mark.parametrize("command", ["run", "sweep --vary sea.hs=1,2"])
def test_a_controller_in_the_working_folder_may_print_beside_json(tmp_path, command):
    (tmp_path / "loud.py").write_text("class Loud:\n def step(self, s):\n  print('hi')\n  return 0")
    words = "--set control.kind=python --set control.file=loud.py --set control.name=Loud"
    done = cli(f"{command} iswec {words} --set run.duration=0.01 --json", tmp_path)
    assert json.loads(done.stdout)["status"] == "completed" and "hi\n" in done.stderr
