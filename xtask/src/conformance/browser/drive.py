"""Uses three reports and a cohort's page as a reader would, and leaves screenshots in `screenshots/`."""

import json
import re
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from chromium import Chromium
from legibility import LANDSCAPE_PX, check_focus, check_print, check_table
from reader import CORTEX, CORTEX_PIXELS, FIGURES, SLICE, choose, require, save, saved_currents, text_of, words_in
from slices import check_address, check_limits, check_slices

FOLDER, HOSTILE_TARGET, HOSTILE_PREFIX = Path(sys.argv[1]), sys.argv[2], sys.argv[3]
GREY_S_PER_M = 0.33
OWN_TEXT = "it.childElementCount ? '' : it.textContent"
SCREENS = {"phone": (390, 844), "laptop": (1366, 768)}


def visit(browser: Chromium, name: str, page: Path, sections: list[str]) -> None:
    require(page.stat().st_size <= 15e6, f"{name}: the page has {page.stat().st_size / 1e6:.1f} MB")
    browser.open(page)
    require(
        browser.evaluate("[...document.querySelectorAll('section')].map((of) => of.id)") == sections, f"  {sections}"
    )
    figures = browser.evaluate(FIGURES)
    broken = browser.evaluate(
        r"/NaN|undefined|Infinity/.test(document.querySelector('main').innerHTML.replace(/data:\S+/g, ''))"
    )
    with_units = all(kind == "montage" or any(word.endswith(")") for word in words) for kind, words in figures)
    require(figures and with_units and not broken, f"  {len(figures)} figures are drawn, with their units")
    zeros = re.findall(r"(?<![\w.-])[-−]0(?:\.0*)?(?![\d.])", " ".join(browser.of_each("main *", OWN_TEXT)))
    require(not zeros, "  no zero has a minus sign")
    for screen, (width, height) in SCREENS.items():
        browser.resize(width, height)
        require(browser.evaluate("document.documentElement.scrollWidth") <= width, f"  it fits a {screen}'s width")
        for section in sections:
            (FOLDER / f"screenshots/{name}-{screen}-{section}.png").write_bytes(browser.screenshot(f"#{section}"))


def check_choices(browser: Chromium, montages: list[dict[str, Any]]) -> None:
    def pictures() -> tuple[int, str]:
        image = browser.evaluate(f"document.querySelector('{SLICE} image').getAttribute('href')")
        return browser.evaluate(CORTEX_PIXELS)["hash"], image

    for change in [{"target": "2"}, {"method": "TLS"}, {"case": "B"}, {"channels": "20"}, {"quantity": "J"}]:
        before = pictures()
        choose(browser, **change)
        redrawn = [old != new for old, new in zip(before, pictures(), strict=True)]
        require(redrawn[1] and (redrawn[0] or "quantity" in change), f"  {change} redraws the field")
    choose(browser, component="normal")
    require(any("into the cortex (A/m²)" in word for word in words_in(browser, CORTEX)), "  in its unit")

    right = next(montage for montage in montages if Path(montage["file"]).stem == "visual_tls_B_20")
    labelled = set(right["rounded"]["currents_ma"]) <= set(dict(browser.evaluate(FIGURES))["montage"])
    require(saved_currents(browser) == right["rounded"]["currents_ma"] and labelled, "  the currents are the results'")


def check_turning(browser: Chromium) -> None:
    facing = browser.evaluate(CORTEX_PIXELS)
    require(
        0.15 < facing["drawn"] < 0.7 and facing["hot"] > 0, "  the cortex is drawn, with the target's field in view"
    )
    box = browser.box(f"{CORTEX} svg")
    browser.evaluate(f"scrollTo(0, {box['y'] - 100})")
    for kind, x in [("mousePressed", 60), ("mouseMoved", 250), ("mouseMoved", 437), ("mouseReleased", 437)]:
        browser.call("Input.dispatchMouseEvent", type=kind, x=box["x"] + x, y=400, button="left", clickCount=1)
    browser.settle()
    turned = browser.evaluate(CORTEX_PIXELS)
    require(turned["drawn"] > 0.15 and turned["hot"] < facing["hot"] / 2, "  dragging turns it to its far side")
    require(any(word.startswith("Seen from the right") for word in words_in(browser, CORTEX)), "  which is the right")


def check_files(browser: Chromium) -> None:
    images = ElementTree.parse(save(browser, CORTEX, "SVG")).findall(".//{*}image")
    require(max(len(image.attrib["href"]) for image in images) > 50_000, "  and holds the cortex")
    png = save(browser, SLICE, "PNG")
    require(png.read_bytes().startswith(b"\x89PNG") and png.stat().st_size > 50_000, "  and holds the slice")
    require("_x_-6" in png.name and "somatosensory" in png.name, f"  under a name with its target and sign: {png.name}")
    for kind in ("field-slice", "comparison", "trade-off", "profile", "lattice"):
        texts = ElementTree.parse(save(browser, f"[data-figure={kind}]", "SVG")).findall(".//{*}text")
        require(any("somatosensory" in (text.text or "") for text in texts), "  and names its target")


def check_words(browser: Chromium, results: dict[str, Any]) -> None:
    index = int(browser.of_each("[data-figure=recommended]", "it.dataset.index")[0])
    typed = results["montages"][index]["rounded"]
    intensity, focality, current, _ = browser.of_each("#recommended .tiles div", "it.innerText")[:4]
    in_ma = sum(ma for ma in typed["currents_ma"].values() if ma > 0)
    require(
        f"{typed['gamma'] / GREY_S_PER_M:#.3g} V/m" in intensity and "along the wanted direction" in intensity,
        "  the intensity is in V/m, and says that it is one component",
    )
    require(f"{typed['theta']:#.3g}" in focality and f"{in_ma:.4g} mA in" in current, "  with focality and current")
    require(
        "0.333 V/m (0.110 A/m²)" in text_of(browser, "#recommended .facts")
        and "threshold 0.333" in words_in(browser, "[data-figure=comparison]")
        and "threshold 0.333 V/m" in words_in(browser, "[data-figure=trade-off]"),
        "  the threshold is shown",
    )
    given = [warning for montage in results["montages"] for warning in montage.get("warnings", [])]
    shown = browser.of_each("#montage-warnings td:last-child", "it.checkVisibility() && it.textContent")
    require(given and shown == given, f"  the {len(given)} warnings of all montages are shown")
    sides = words_in(browser, CORTEX)
    require(any(word.startswith("Seen from the left") for word in sides), "  the side view says that it is the left")
    require(words_in(browser, SLICE)[0].endswith("left side"), "  and so does the sagittal slice")


def check_provenance(browser: Chromium) -> None:
    inputs = text_of(browser, "#provenance .table")
    files = ["tissues.nii.gz", "electrodes.tsv", "atlas.nii.gz", "atlas.tsv"]
    require(all(re.search(rf"{file}\s+[0-9a-f]{{64}}", inputs) for file in files), "  every input has its digest")
    notices = browser.of_each("#warnings li, .notes li", "it.textContent")
    require(notices and len(set(notices)) == len(notices), "  no warning or note is given twice")


def check_names(browser: Chromium) -> None:
    inert = browser.evaluate("document.querySelectorAll('img, table b, svg b').length === 0")
    require(
        inert and browser.evaluate("document.querySelector('h3').textContent") == HOSTILE_TARGET, "  names stay text"
    )
    require(HOSTILE_TARGET in browser.evaluate("document.querySelector('main > .warnings').textContent"), "  it warns")
    texts = [text.text or "" for text in ElementTree.parse(save(browser, "#field figure", "SVG")).findall(".//{*}text")]
    require(sum(text.startswith(HOSTILE_PREFIX) for text in texts) == 4, "  with its names as text")
    require(all(name.startswith(f"'{HOSTILE_PREFIX}") for name in saved_currents(browser)), "  with no formula")


def main() -> None:
    (FOLDER / "screenshots").mkdir(exist_ok=True)
    folders = ("head/report", "head/simulate/given", "stored/report", "cohort")
    pages = [FOLDER / f"{folder}/index.html" for folder in folders]
    results = json.loads((FOLDER / "head/optimize/results.json").read_bytes())
    browser = Chromium(FOLDER)
    try:
        visit(browser, "head", pages[0], ["recommended", "field", "methods", "head", "provenance"])
        check_words(browser, results)
        check_provenance(browser)
        check_files(browser)
        check_focus(browser)
        check_print(browser, FOLDER / "screenshots/head.pdf", holds=b"/Width 1320\n")
        check_table(browser, ".every-montage:not([hidden])", column=5, word="tls")
        check_slices(browser, FOLDER / "screenshots/head-moved.png")
        check_limits(browser)
        check_turning(browser)
        check_choices(browser, results["montages"])
        check_address(browser)

        visit(browser, "simulated", pages[1], ["field", "head", "provenance"])
        require(saved_currents(browser) == {"C3": 1, "Fp2": -1}, "  the currents are those given")
        check_provenance(browser)
        check_table(browser, "[data-csv*=region]", column=4, word="frontal")
        check_print(browser, FOLDER / "screenshots/simulated.pdf", holds=b"/Width 1320\n")
        check_slices(browser, FOLDER / "screenshots/simulated-moved.png")
        check_address(browser)

        visit(browser, "stored", pages[2], ["recommended", "field", "methods", "provenance"])
        require("V/m" not in text_of(browser, "main"), "  with no conductivity it speaks of no V/m")
        check_names(browser)
        check_address(browser)

        print("browser: the cohort's page")
        browser.open(pages[3])
        (FOLDER / "screenshots/cohort.png").write_bytes(browser.screenshot("body"))
        check_focus(browser)
        check_table(browser, "body", column=2, word="s1")
        check_print(browser, FOLDER / "screenshots/cohort.pdf", width_px=LANDSCAPE_PX)
        browser.settle()
    finally:
        browser.close()
    require(not browser.complaints, f"nothing was logged to the console {browser.complaints or ''}")
    fetched = {url for url in browser.requests if not url.startswith(("data:", "blob:"))}
    require(fetched == {page.as_uri() for page in pages}, "nothing was requested but the pages themselves")


main()
