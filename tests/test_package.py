import json
import os
import subprocess
import sys
import sysconfig
import zipfile

from support import PATIENCE, ROOT


def test_the_wheel_runs_the_demo_scenario_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    # -S leaves out the editable install, and the dependencies come from the path instead.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    words = "run iswec --rig virtual --clock free --set run.duration=0.2 --json"
    done = subprocess.run(
        [sys.executable, "-S", "-m", "rtwec", *words.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    assert list((tmp_path / "site/rtwec/ui/console").rglob("*.js"))
    manifest = json.loads((tmp_path / json.loads(done.stdout)["folder"] / "run.json").read_text())
    assert len(manifest["inputs"]) == 2
    assert all(name.startswith(str(tmp_path / "site")) for name in manifest["inputs"])
