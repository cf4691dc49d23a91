"""Checks a run's description, whether it came from run.json or over the wire."""

import math

from rtwec.channels import Channel
from rtwec.errors import InputError
from rtwec.telemetry.folder import FORMAT, VERSION, require_version
from rtwec.telemetry.messages import Message


def describe(manifest: Message, source: str) -> tuple[tuple[Channel, ...], float]:
    """The channels and the rate. Keys that this version does not know are ignored."""
    version = manifest.get("version")
    if manifest.get("format") != FORMAT or not isinstance(version, int):
        raise InputError(f"{source}: does not describe an rtwec run. Is it the right one?")
    require_version(source, version, VERSION)
    try:
        channels = tuple(
            Channel(str(c["name"]), str(c["unit"]), str(c["description"]), bool(c["headline"]))
            for c in manifest["channels"]
        )
        rate = float(manifest["rate"])
        if [channel.name for channel in channels[:2]] == ["time", "state"] and 0 < rate < math.inf:
            return channels, rate
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{source}: `channels` or `rate` is damaged. Restore it from a copy.")
