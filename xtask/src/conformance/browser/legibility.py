"""What every page owes its reader: tables that sort and filter, a focus that shows, and print that can be read."""

import base64
from pathlib import Path

from chromium import Chromium
from reader import require

# What the margins leave of a sheet of A4.
PORTRAIT_PX, LANDSCAPE_PX = 688, 1032
SMALLEST_PRINT_PT = 7

# The focused element, and whether it shows with a ring that stands out from white.
FOCUSED = """(() => {
  const it = document.activeElement;
  const { outlineStyle, outlineWidth, outlineColor } = getComputedStyle(it);
  const isDark = Math.min(...outlineColor.match(/\\d+/g).slice(0, 3)) < 100;
  const isRinged = outlineStyle != "none" && parseFloat(outlineWidth) >= 2 && isDark;
  return [it.tagName, isRinged && it.checkVisibility({ opacityProperty: true })];
})()"""

# The size in pt of an element's own words, after the scaling of a figure or a page.
PRINTED_SIZE = """it.checkVisibility() && [...it.childNodes].some((node) => node.nodeType == 3 && node.data.trim())
  ? 0.75 * parseFloat(getComputedStyle(it).fontSize)
    * (it.getScreenCTM ? Math.hypot(it.getScreenCTM().a, it.getScreenCTM().b) : it.currentCSSZoom)
  : null"""


def check_table(browser: Chromium, holder: str, column: int, word: str) -> None:
    """Sorts a table by a column of numbers, and filters it by a word that some of its rows have."""

    def rows() -> list[list[str]]:
        cells = "it.checkVisibility() && [...it.cells].map((cell) => cell.textContent.replace('−', '-'))"
        return list(filter(None, browser.of_each(f"{holder} tbody tr", cells)))

    given, orders = rows(), []
    for _ in range(3):
        browser.point(f"{holder} thead th:nth-child({column + 1}) button", click=True)
        orders.append(rows())
    right = [sorted(given, key=lambda row: float(row[column]), reverse=down) for down in (False, True)]
    require(given not in right and orders == [*right, given], f"  {holder} sorts up, down and back")

    browser.point(f"{holder} .filter input", click=True)
    browser.call("Input.insertText", text=word.upper())
    kept = [row for row in given if word in " ".join(row).lower()]
    count = browser.of_each(f"{holder} .filter output", "it.value")
    require(kept and rows() == kept and count == [f"{len(kept)} of {len(given)} rows"], f"  and filters to {count}")
    browser.call("Emulation.setEmulatedMedia", media="print")
    require(rows() == given, "  but prints whole")
    browser.call("Emulation.setEmulatedMedia", media="")
    browser.of_each(f"{holder} .filter input", "Object.assign(it, { value: '' }).dispatchEvent(new Event('input'))")


def check_focus(browser: Chromium) -> None:
    browser.point("h1", click=True)
    stops = []
    for _ in range(1000):
        browser.press("Tab")
        stops.append(browser.evaluate(FOCUSED))
        if stops[-1][0] == "BODY":
            stops.pop()
            break
    unseen = {tag for tag, shows in stops if not shows}
    require(10 < len(stops) < 1000 and not unseen, f"  the focus shows at {len(stops)} stops of Tab {unseen or ''}")


def check_print(browser: Chromium, file: Path, width_px: int = PORTRAIT_PX, holds: bytes = b"") -> None:
    pdf = base64.b64decode(browser.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    file.write_bytes(pdf)
    sheets = pdf.count(b"/Type /Page\n")
    require(1 <= sheets <= 25 and holds in pdf, f"  it prints on {sheets} sheets, with its pictures")
    screen = browser.evaluate("[innerWidth, innerHeight]")
    browser.call("Emulation.setEmulatedMedia", media="print")
    browser.resize(width_px, 1000)
    smallest = min(filter(None, browser.of_each("body *", PRINTED_SIZE)))
    # A page that is wider than the sheet is shrunk to fit.
    smallest *= width_px / browser.evaluate("document.documentElement.scrollWidth")
    require(smallest >= SMALLEST_PRINT_PT, f"  its smallest print is {smallest:.1f} pt")
    browser.call("Emulation.setEmulatedMedia", media="")
    browser.resize(*screen)
