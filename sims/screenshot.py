"""Takes the README's picture of the console: `python -m sims.screenshot [options of the demo]`."""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, expect, sync_playwright

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "console.png"
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextlib.contextmanager
def chromium(path: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()


def main() -> None:
    path = shutil.which("chromium") or sys.exit("chromium is not on the PATH")
    command = [sys.executable, "-m", "rtwec", "demo", "--no-record"]
    command += ["--console-address", "127.0.0.1:0", *sys.argv[1:]]
    expect.set_options(timeout=20_000)
    with (
        chromium(path) as browser,
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run,
    ):
        try:
            url = next(line.split()[1] for line in run.stderr if line.startswith("Console: "))
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(36)  # until the plots are full
            page = browser.new_page(viewport={"width": 1600, "height": 900})
            page.goto(url)
            expect(page.locator("#state")).to_have_text("running")
            page.get_by_label("Damping").fill("6000")
            page.locator("#gains button").first.click()
            expect(page.locator("#events")).to_contain_text("damping 6000")
            page.get_by_label("Note").fill("Second series, with more damping")
            page.locator("#note button").click()
            expect(page.locator("#events")).to_contain_text("Second series")
            expect(page.locator("#state")).to_have_text("running")
            page.screenshot(path=PICTURE)
        finally:
            run.terminate()
    print(f"{PICTURE.name}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
