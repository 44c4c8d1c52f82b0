"""Moving the slices, reading the field off them, setting its colours, and keeping all that over a reload."""

import re
from pathlib import Path

from chromium import Chromium
from reader import CORTEX, CORTEX_PIXELS, SLICE, choose, require, text_of, words_in

READ_OUT = re.compile(r"\((.*)\) mm · (.*) · about (\S+) V/m")


def slice_across(axis: int) -> str:
    return f"{SLICE}[data-index='{axis}']"


def levels(browser: Chromium) -> list[float]:
    titles = browser.of_each(f"{SLICE} svg", "it.ariaLabel.replace('−', '-')")
    return [float(title.split(" = ")[1].split()[0]) for title in titles]


def pictures(browser: Chromium) -> list[str]:
    return browser.of_each(f"{SLICE} image:first-of-type", "it.getAttribute('href')")


def reading(browser: Chromium) -> tuple[list[float], str, float] | None:
    """The place, its tissue and the field in V/m, if that is read out."""
    found = READ_OUT.match(text_of(browser, "#read-out").replace("−", "-"))
    return ([float(mm) for mm in found[1].split(",")], found[2], float(found[3])) if found else None


def readings(browser: Chromium, axis: int) -> list[tuple[list[float], str, float] | None]:
    found = []
    for step in range(36):
        browser.point(f"{slice_across(axis)} .pane", 0.28 + 0.09 * (step % 6), 0.25 + 0.07 * (step // 6))
        found.append(reading(browser))
    return found


def check_slices(browser: Chromium, screenshot: Path) -> None:
    browser.point("h1")
    start, drawn, at_start = levels(browser), pictures(browser), reading(browser)
    require(at_start and at_start[0] == start, f"  the slices' crossing is read out: {at_start}")
    whole = re.search(r"Whole field at the target\s+(\S+) V/m", text_of(browser, "[data-of-montage]:not([hidden])"))
    if whole and at_start:
        require(abs(at_start[2] / float(whole[1]) - 1) < 0.1, f"  and agrees with the target's {whole[1]} V/m")

    # There and back ends within half a voxel of the start, but in the volume, which must show the same field.
    for axis, name in enumerate("xyz"):
        fine = readings(browser, axis)
        browser.evaluate(f"document.querySelector('.level [name={name}]').focus()")
        browser.press("ArrowRight")
        browser.settle()
        moved = levels(browser)[axis] > start[axis] and pictures(browser)[axis] != drawn[axis]
        browser.press("ArrowLeft")
        browser.settle()
        pairs = [(a, b) for a, b in zip(fine, readings(browser, axis), strict=True) if a and b and a[1] == b[1]]
        errors = sorted(abs(a[2] / b[2] - 1) for a, b in pairs)
        require(
            moved and len(errors) >= 6 and errors[len(errors) * 3 // 4] < 0.12,
            f"  a key moves {name}, and the coarser slice has the same field at {len(errors)} places",
        )

    browser.point(f"{slice_across(2)} .pane", 0.65, 0.35, click=True)
    x, y, _ = levels(browser)
    picked = [float(mm) for mm in re.findall(r"-?[\d.]+", text_of(browser, "#read-out").replace("−", "-"))[:2]]
    require(x > 10 and y > 0 and abs(picked[0] - x) < 1.5 and abs(picked[1] - y) < 1.5, "  a click moves the other two")
    require(words_in(browser, slice_across(0))[0].endswith("right side"), "  to the right side")
    screenshot.write_bytes(browser.screenshot("#explorer .thirds"))
    browser.point("[name=home]", click=True)
    require(levels(browser) == start and pictures(browser) == drawn, "  and a button brings them back")


def check_limits(browser: Chromium) -> None:
    drawn, cortex = pictures(browser), browser.evaluate(CORTEX_PIXELS)
    choose(browser, low="0.1", high="0.2")
    ticks = [{"0.1", "0.2"} <= set(words_in(browser, figure)) for figure in (CORTEX, slice_across(1))]
    hotter = browser.evaluate(CORTEX_PIXELS)["hot"] > cortex["hot"]
    require(all(ticks) and hotter and pictures(browser) != drawn, "  the colours' limits can be set")
    choose(browser, low="", high="-1")
    refused = browser.of_each("[aria-invalid=true]", "it.name")
    require(refused == ["high"] and pictures(browser) == drawn, "  and one that makes no range is struck out")
    choose(browser, high="")


def check_address(browser: Chromium) -> None:
    def seen() -> list[object]:
        return [
            browser.of_each("#explorer [name]", "it.value"),
            browser.of_each("#explorer svg", "it.ariaLabel"),
            browser.of_each("#field svg text", "it.textContent")[:2],
            pictures(browser),
            browser.of_each(CORTEX, "it.textContent.match(/Seen from [a-z ,]+/)[0]"),
        ]

    if pictures(browser):
        choose(browser, high="0.07")
        browser.point(f"{slice_across(1)} .pane", 0.4, 0.4, click=True)
        browser.evaluate(f"document.querySelector('{CORTEX} svg').focus()")
        for _ in range(10):
            browser.press("ArrowLeft")
    if browser.of_each("tr[data-show]", "0"):
        row = ".every-montage:not([hidden]) tbody tr:last-child"
        browser.evaluate(f"document.querySelector('{row} button').focus()")
        browser.press("Enter")
        require(browser.of_each(row, "it.className") == ["chosen"], "  a key chooses a row's montage")
    browser.point("nav a[href='#provenance']", click=True)
    before = seen()
    browser.reload()
    require(seen() == before, f"  a reload keeps the choice: {browser.evaluate('location.hash')[:150]}")
    browser.evaluate("location.hash = 'target=none&x=1e9&y=no&high=0&azimuth=1'")
    browser.settle()
    require(seen() != before, "  and an address that makes no sense gives a fresh page")
