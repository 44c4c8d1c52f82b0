"""What a reader does on a page, and what they then see."""

import csv
import sys
import time
from pathlib import Path

from chromium import Chromium

CORTEX, SLICE = "[data-figure=cortex]", "[data-figure=field-slice]"

# Each figure's kind, and the words in it.
FIGURES = """[...document.querySelectorAll("figure")].map((figure) =>
  [figure.dataset.figure, [...figure.querySelectorAll("text")].map((text) => text.textContent)])"""

# How many pixels of the cortex are drawn, how many of them are strongly coloured, and a hash of them all.
CORTEX_PIXELS = """(() => {
  const canvas = document.querySelector("canvas");
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  let [drawn, hot, hash] = [0, 0, 0];
  for (let at = 0; at < data.length; at += 4) {
    drawn += data[at + 3] > 0;
    hot += data[at] > 1.5 * data[at + 1];
    hash = (31 * hash + data[at + 1]) | 0;
  }
  return { drawn: (4 * drawn) / data.length, hot: (4 * hot) / data.length, hash };
})()"""


def require(holds: object, claim: str) -> None:
    print(f"browser: {'ok    ' if holds else 'FAILED'} {claim}")
    if not holds:
        sys.exit(1)


def choose(browser: Chromium, **values: str) -> None:
    for name, value in values.items():
        select = f"document.querySelector('.controls [name={name}]')"
        browser.evaluate(f"Object.assign({select}, {{ value: '{value}' }}).dispatchEvent(new Event('change'))")
        browser.settle()


def save(browser: Chromium, holder: str, kind: str) -> Path:
    """Presses the button that saves a figure or table, and waits for the file."""
    before = set(browser.downloads.glob(f"*.{kind.lower()}"))
    browser.evaluate(f"document.querySelector('{holder} button[title$={kind}]').click()")
    deadline = time.monotonic() + 60
    while not (new := set(browser.downloads.glob(f"*.{kind.lower()}")) - before) and time.monotonic() < deadline:
        time.sleep(0.05)
    require(new, f"  {holder} is saved as {kind}")
    return new.pop()


def saved_currents(browser: Chromium) -> dict[str, float]:
    with save(browser, "[data-of-montage]:not([hidden])", "CSV").open(encoding="utf-8-sig", newline="") as file:
        return {row["Electrode"]: float(row["Current (mA)"]) for row in csv.DictReader(file)}


def words_in(browser: Chromium, selector: str) -> list[str]:
    """The words of a figure."""
    return browser.of_each(f"{selector} text", "it.textContent")


def text_of(browser: Chromium, selector: str) -> str:
    """The words that show in the first element of a kind."""
    return browser.of_each(selector, "it.innerText")[0]
