"""Check that no number of a report is cut off, on a screen, on a phone or on paper.

python tests/pages/check_pages.py [STUDY or PAGE.html ...]

By default it takes every packaged study, and the two here. It needs chromium and pdftotext, and
leaves each page with its screenshots and PDFs in build/pages, to be looked at.
"""

import base64
import shutil
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

from chromium import Chromium

import simkm

HERE = Path(__file__).resolve().parent
OUT = HERE.parents[1] / "build" / "pages"
REPLICATES = 20
# Widths in pixels; and sizes in inches, of which the page's margins take 1.18.
SCREENS = {"desktop": 1280, "phone": 360}
PAPERS = {"a4": (8.27, 11.69), "letter": (8.5, 11)}
TALLEST_SCREENSHOT = 12_000
NUMBERS = "[...document.querySelectorAll('table:not(.words) td')].map(x => x.textContent)"
# Words of a cell that are hidden, outside the window or their cell, or broken across lines.
CUT_OFF = """(() => {
  document.querySelectorAll('input').forEach(box => box.checked = true);
  const faults = [], range = document.createRange();
  if (document.documentElement.scrollWidth > WIDTH) faults.push('the page is too wide');
  for (const cell of document.querySelectorAll('td, th')) {
    const box = cell.getBoundingClientRect(), isNumber = cell.matches('table:not(.words) td');
    const walker = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) for (const word of walker.currentNode.data.matchAll(/\\S+/g)) {
      range.setStart(walker.currentNode, word.index);
      range.setEnd(walker.currentNode, word.index + word[0].length);
      const parts = [...range.getClientRects()];
      const outside = x => x.left < box.left - 1 || x.right > Math.min(box.right, WIDTH) + 1;
      if (!parts.length || parts.some(outside) || (isNumber && parts.length > 1))
        faults.push(word[0]);
    }
  }
  return faults;
})()"""


def page_of(study):
    path = Path(study)
    folder = OUT / path.stem
    if path.suffix == ".html":
        folder.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(path, folder / "report.html"))
    shutil.rmtree(folder, ignore_errors=True)
    with warnings.catch_warnings(action="ignore"):
        simkm.run(study, replicates=REPLICATES, progress=False, out=folder)
    return simkm.report(folder)


def cut_off(browser, width, media):
    browser.call("Emulation.setEmulatedMedia", media=media)
    size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.call("Emulation.setDeviceMetricsOverride", **size)
    faults = browser.evaluate(CUT_OFF.replace("WIDTH", str(width)))
    browser.evaluate("[...document.querySelectorAll('input')].map(box => box.checked = false)")
    return faults


def faults_of(browser, page):
    """For each screen and paper, what is cut off or lost."""
    browser.open(page)
    numbers = Counter(word for cell in browser.evaluate(NUMBERS) for word in cell.split())
    yield "tables", [] if numbers else ["the page has no numbers"]
    for name, width in SCREENS.items():
        yield name, cut_off(browser, width, "screen")
        height = min(browser.evaluate("document.documentElement.scrollHeight"), TALLEST_SCREENSHOT)
        clip = {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}
        shot = browser.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        page.with_name(f"{name}.png").write_bytes(base64.b64decode(shot["data"]))
    for name, (width, height) in PAPERS.items():
        # Chromium would shrink a page that is too wide, which the text alone does not show.
        faults = cut_off(browser, int(96 * (width - 1.18)), "print")
        printed = browser.call("Page.printToPDF", paperWidth=width, paperHeight=height)
        (pdf := page.with_name(f"{name}.pdf")).write_bytes(base64.b64decode(printed["data"]))
        text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], encoding="utf-8")
        yield name, [*faults, *(numbers - Counter(text.split())).elements()]


def main(studies):
    packaged = (path.stem for path in (HERE.parents[1] / "configs/study").glob("*.yaml"))
    failed = False
    with Chromium() as browser:
        for study in studies or [*sorted(packaged), *sorted(HERE.glob("*.yaml"))]:
            found = {name: x for name, x in faults_of(browser, page_of(study)) if x}
            told = (f"{name}: {len(x)} cut off, such as {x[:3]}" for name, x in found.items())
            print(f"{Path(study).stem}: {'; '.join(told) or 'whole'}", flush=True)
            failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
