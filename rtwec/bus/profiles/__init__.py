"""Drive profiles, by the name that a map gives. A new one is a file and a line here."""

from rtwec.bus.profiles.base import Condition, Goal, Profile
from rtwec.bus.profiles.cia402 import Cia402
from rtwec.bus.profiles.profidrive import Profidrive
from rtwec.bus.profiles.sequence import Sequence

PROFILES: dict[str, Profile | None] = {
    "cia402": Cia402(),
    "profidrive": Profidrive(),
    "sequence": None,  # the map's own [sequence] table is the profile
}

__all__ = ["PROFILES", "Condition", "Goal", "Profile", "Sequence"]
