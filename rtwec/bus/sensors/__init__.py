"""Serial frame formats, by the name that a rig file gives. A new one is a file and a line here."""

from collections.abc import Callable

from rtwec.bus.sensors.base import Parser
from rtwec.bus.sensors.binary import Binary
from rtwec.bus.sensors.delimited import Delimited
from rtwec.bus.sensors.nmea import Xdr
from rtwec.bus.sensors.tss1 import Tss1

FORMATS: dict[str, Callable[[str], Parser]] = {
    "delimited": Delimited,
    "nmea": lambda delimiter: Xdr(),
    "tss1": lambda delimiter: Tss1(),
    "binary": lambda delimiter: Binary(),
}
