"""The [sea] table of a scenario: every kind of sea."""

from rtwec.sea.base import Calm, Regular, Sea
from rtwec.sea.parametric import Jonswap, PiersonMoskowitz
from rtwec.sea.record import Record
from rtwec.sea.sequence import Sequence
from rtwec.sea.tabulated import Buoy, SpectrumTable

__all__ = ["SEAS", "Calm", "Jonswap", "Regular", "Sea"]

SEAS: dict[str, type[Sea]] = {
    "calm": Calm,
    "regular": Regular,
    "jonswap": Jonswap,
    "pierson-moskowitz": PiersonMoskowitz,
    "spectrum": SpectrumTable,
    "ndbc": Buoy,
    "record": Record,
    "sequence": Sequence,
}
