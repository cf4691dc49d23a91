"""The control laws, by the `kind` that a scenario gives. A new one is a file and a line here."""

from rtwec.control.conjugate import Conjugate
from rtwec.control.law import Control
from rtwec.control.pd import Pd
from rtwec.control.python import Python
from rtwec.control.resistive import ResistiveLoad
from rtwec.control.scheduled import Scheduled

LAWS: dict[str, type[Control]] = {
    "pd": Pd,
    "conjugate": Conjugate,
    "scheduled": Scheduled,
    "python": Python,
    "resistive-load": ResistiveLoad,
}
