"""The mechanisms, by the `kind` that a scenario gives. A new one is a file and a line here."""

from rtwec.plant.body import Mechanism
from rtwec.plant.mechanisms.gyro import Gyro

MECHANISMS: dict[str, type[Mechanism]] = {"gyro": Gyro}
