"""Guesses at the commonest mistakes in a register map, from what a standing drive answers."""

import dataclasses
import math
from collections.abc import Sequence
from typing import get_args

from rtwec.bus.codec import Codec, Order
from rtwec.bus.maps import Slot, blocks
from rtwec.rigs.network import Network
from rtwec.rigs.parts import Drive, Node


def _believable(codec: Codec, samples: Sequence[Sequence[int]], limit: float) -> bool:
    for words in samples:
        raw = codec.raw(words)
        absurd = codec.type == "f32" and raw != 0 and not 1e-15 < abs(raw) < 1e9
        if absurd or not abs(codec.decode(words)) <= limit:
            return False
    return True


def _spread(codec: Codec, samples: Sequence[Sequence[int]]) -> float:
    values = [codec.raw(words) for words in samples]
    return max(values) - min(values) if all(map(math.isfinite, values)) else math.inf


def order_hint(slot: Slot, samples: Sequence[Sequence[int]], limit: float) -> str | None:
    """In a wrong order, a value is absurd, or its noise lands in the high bytes."""
    own = slot.codec
    orders = get_args(Order) if own.words == 2 else ("ABCD", "BADC")
    others = [Codec(own.type, order, own.scale, own.offset) for order in orders]
    others = [c for c in others if c.order != own.order and _believable(c, samples, limit)]
    best = min(others, key=lambda c: (_spread(c, samples), abs(c.raw(samples[0]))), default=None)
    restless = best and _spread(own, samples) >= 100 * (_spread(best, samples) + 2)
    if _believable(own, samples, limit) and (own.type == "f32" or not restless):
        return None
    seen = f"{slot.name} reads {own.decode(samples[-1]):.6g}, which is implausible"
    if best is None:
        return f"{seen}; check its address, type and scale"
    return f'{seen}; with order = "{best.order}" it is {best.decode(samples[-1]):.6g}'


async def shift_hint(network: Network, node: Node) -> str | None:
    """Try the registers one lower and one higher. It only reads."""
    device = node.device
    for shift in (-1, 1):
        slots = [dataclasses.replace(s, address=s.address + shift) for s in device.read_slots]
        if min(slot.address for slot in slots) < 0 or max(slot.end for slot in slots) > 65536:
            continue
        steps = [device.read(block) for block in blocks(slots, device.map.max_gap)]
        if not await network.attempt(node, steps):
            continue
        if not isinstance(node, Drive) or node.profile.recognises(device.words["status"][0]):
            return (
                f"the addresses look off by one: it answers sensibly with {shift:+d} on each. "
                "Manuals often count from 1 and the wire from 0; see `numbering`"
            )
    return None
