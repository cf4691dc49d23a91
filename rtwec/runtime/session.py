"""One run from start to end, so ordered that whatever fails, fails before anything moves."""

import asyncio
import contextlib
import os
import secrets
import selectors
import signal
import threading
import warnings
from collections.abc import Callable, Coroutine, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rtwec.children import STOP_SIGNALS
from rtwec.config.resolved import as_toml, input_hashes
from rtwec.errors import RtwecWarning
from rtwec.plant.columns import summarised
from rtwec.priority import beside, real_time
from rtwec.rigs.base import Rig
from rtwec.runtime.capture import Capture
from rtwec.runtime.clock import Clock, RealTime
from rtwec.runtime.engine import Engine
from rtwec.runtime.loop import Loop
from rtwec.scenario import Scenario, build_device
from rtwec.telemetry.feed import DEFAULT_ENDPOINT, Feed
from rtwec.telemetry.folder import require_free, write_timing
from rtwec.telemetry.services import Service, started

if TYPE_CHECKING:  # a software run needs no Modbus
    from rtwec.rigs.setup import Setup

T = TypeVar("T")

PRIORITY = 50
FASTEST_WITH_PRIORITY = 3000
"""Above this tick rate the loop hardly sleeps, and Linux would throttle it at real-time priority."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    setup: "Setup | None" = None
    real_time: bool = False
    folder: Path | None = None
    publish: str | None = None
    """An endpoint, "default" for the usual or a free one, or None."""
    view: bool = False
    reset: bool = False
    confirm: Callable[[list["Setup"]], None] = lambda setups: None
    """Called before a real rig is written to. It raises to refuse."""
    operator: Callable[[Loop], None] | None = None
    capture: Capture | None = None
    attended: bool = False
    """Whether it waits for commands to arm and start, and stays after a stop or a trip."""
    self_starting: bool = False
    """Whether an attended run arms and starts by itself the first time."""
    services: Sequence[Service] = ()
    announce: Callable[[str], None] = lambda line: None


def on_event_loop(work: Coroutine[Any, Any, T]) -> T:
    """Run on select(), whose timeouts are in microseconds; epoll rounds them to a millisecond."""
    with contextlib.ExitStack() as stack:
        # A notebook has a loop of its own running, which stands still until this one is done.
        stack.callback(asyncio._set_running_loop, asyncio._get_running_loop())
        asyncio._set_running_loop(None)
        loop = asyncio.SelectorEventLoop(selectors.SelectSelector())
        stack.callback(loop.close)
        task = loop.create_task(work)
        try:
            return loop.run_until_complete(task)
        except KeyboardInterrupt:  # before the run took over the signals: let it clean up
            if not task.done():
                task.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    loop.run_until_complete(task)
            elif not task.cancelled():
                task.exception()
            raise


def execute(plan: Plan) -> dict[str, Any]:
    """Run, and return the summary."""
    return on_event_loop(_execute(plan))


async def _execute(plan: Plan) -> dict[str, Any]:
    setup = plan.setup
    if plan.folder:
        require_free(plan.folder)
    with contextlib.ExitStack() as stack:
        if setup:
            from rtwec.runtime.connection import couple

            if setup.moves_hardware:
                setup.require_limits()
            rig: Rig
            rig, clock = couple(setup, plan.real_time, stack)
            scenario, device, period = setup.limited, setup.device, 1 / setup.tick_rate
        else:
            rig, clock = Rig(), RealTime() if plan.real_time else Clock()
            scenario, device = plan.scenario, build_device(plan.scenario)
            period = 1 / scenario.run.rate
        engine = Engine(scenario, device, max(256, clock.batch), rig.channels, rig.law())
        loop = Loop(engine, rig, clock, period, plan.attended, plan.operator)
        if plan.capture:
            loop.capture = plan.capture.prepare(engine.channels, scenario.run.ticks)
        await rig.connect()
        await rig.vet()
        offered = loop.commands.offered(rig.bears) if plan.publish else {}
        if setup and setup.moves_hardware:
            plan.confirm([setup])
        _pass_on_warnings(loop)
        await rig.prepare(plan.reset)
        feed = stack.enter_context(_feed(plan, engine, offered))
        try:
            for service in plan.services:
                plan.announce(stack.enter_context(started(service, feed.ticket)))
        except BaseException:
            feed.abandon()
            raise
        if plan.self_starting:
            loop.supervisor.arm()
            loop.supervisor.start()
        stack.enter_context(_signals(loop))
        granted = None
        with contextlib.ExitStack() as ticking:
            if plan.real_time:
                priority = PRIORITY if 1 / period <= FASTEST_WITH_PRIORITY else None
                granted = ticking.enter_context(real_time(priority))
            elif clock.partner:
                ticking.enter_context(beside(clock.partner))
            try:
                await loop.run(feed)
                links = rig.health()
            finally:
                await rig.close()
        summary = _summary(plan, loop, links, granted)
        if plan.folder and plan.real_time:
            with contextlib.suppress(OSError):  # a full disk is for the recorder to report
                write_timing(plan.folder, {"period": period} | loop.timing.histograms())
        feed.finish(summary)
        if plan.folder and (failure := feed.failure()):
            summary["recording_failure"] = failure
    loop.warnings += summary.get("warnings", [])
    _pass_on_warnings(loop)
    return summary


def _pass_on_warnings(loop: Loop) -> None:
    while loop.warnings:
        warnings.warn(loop.warnings.pop(0), RtwecWarning, stacklevel=2)


@contextlib.contextmanager
def _signals(loop: Loop) -> Iterator[None]:
    """A signal only counts; the loop acts on it between two ticks."""

    def count(number: int, frame: object) -> None:
        loop.interrupts += 1
        loop.signal = number
        if loop.interrupts > 2:  # the loop is not heeding: a controller may be stuck
            raise KeyboardInterrupt

    main = threading.current_thread() is threading.main_thread()
    heeded = [
        n for n in STOP_SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, count) for number in heeded if main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _description(plan: Plan) -> dict[str, Any]:
    setup = plan.setup
    return {
        "name": plan.scenario.name,
        "rig": ("virtual " * setup.virtual + setup.rig.coupling) if setup else "software",
        "clock": "realtime" if plan.real_time else "free",
    }


def _feed(plan: Plan, engine: Engine, offered: dict[str, Any]) -> Feed:
    scenario, rig = plan.scenario, plan.setup.rig if plan.setup else None
    files = {"scenario.toml": as_toml(scenario)} | ({"rig.toml": as_toml(rig)} if rig else {})
    limits = engine.scenario.pto.envelope()
    manifest = _description(plan) | {
        "duration": scenario.run.duration,
        "attended": plan.attended,
        "commands": offered,
        "window": engine.waves.steps,
        "device": {
            "mechanism": scenario.mechanism.kind,
            "axis": scenario.mechanism.axis,
            "coordinates": list(engine.device.index),
        },
        "inputs": input_hashes(scenario, rig, *engine.device.table.files) if plan.folder else {},
        "envelope": {
            name: float(limits[name])
            for name in ("max_torque", "rated_torque", "rated_speed", "max_speed")
            if limits[name] < float("inf")
        },
        "radiation_fit": {"order": engine.fit.order, "error": engine.fit.error},
    }
    return Feed(
        engine.channels,
        scenario.run.rate,
        folder=plan.folder,
        publish=DEFAULT_ENDPOINT if plan.publish == "default" else plan.publish,
        publish_fallback=plan.publish == "default",
        view=plan.view,
        manifest=manifest,
        files=files,
        token=(os.environ.get("RTWEC_TOKEN") or secrets.token_urlsafe(18))
        if plan.publish
        else None,
    )


def _summary(
    plan: Plan, loop: Loop, links: dict[str, Any], granted: dict[str, bool] | None
) -> dict[str, Any]:
    supervisor, io = loop.supervisor, loop.io
    summary: dict[str, Any] = {"status": "completed" if supervisor.completed else "stopped"}
    if supervisor.latched:
        summary = {"status": "tripped", "trip": asdict(supervisor.latched)}
    summary |= _description(plan) | loop.engine.statistics()
    summary["units"] = summarised(loop.engine.device)
    summary["timing"] = loop.timing.summary() | ({"granted": granted} if granted else {})
    if excesses := loop.engine.excesses():
        summary["warnings"] = excesses
    if loop.signal:
        summary["signal"] = signal.Signals(loop.signal).name
    if links:
        summary["links"] = links
    if io.measures_flywheel and plan.setup:
        summary["flywheel_speed_at_exit"] = io.flywheel_speed * plan.setup.factors.flywheel
    if plan.folder:
        summary["folder"] = str(plan.folder)
    return summary
