"""Forces on the hull, by their table's name under [forces]. A new one is a file and a line here."""

from rtwec.plant.body import Force

FORCES: dict[str, type[Force]] = {}
