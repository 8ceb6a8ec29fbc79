"""Time the review page: writing it against the plain command, opening it, and a decision in it.

Run from the project's root, with chromium on the PATH: python benchmarks/review_page.py
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

# The slowest of 20 decisions, each with the step to the next flag and the layout that follows.
DECIDE = """Math.max(...Array.from({ length: 20 }, () => {
  const start = performance.now();
  document.getElementById("remove").click();
  document.getElementById("next").click();
  document.body.offsetHeight;
  return performance.now() - start;
}))"""


def slipped(rows: int, columns: int, share: float) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    values = 50 + 5 * rng.normal(size=(rows, 1)) + 3 * rng.normal(size=(rows, columns))
    return pd.DataFrame(values * np.where(rng.random(values.shape) < share, 10, 1)).round(1).add_prefix("x")


def seconds(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "hstar_bayes", *map(str, arguments)], check=True, capture_output=True
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| table | flags | plain, s | with the page, s | page, MB | opens in, ms | a decision, ms |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        file, html = Path(folder, "table.csv"), Path(folder, "review.html")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for rows, columns, share in ((1000, 20, 0.001), (1000, 20, 0.02), (100_000, 20, 0.001)):
            slipped(rows, columns, share).to_csv(file, index=False)
            runs = [[seconds("screen", file), seconds("screen", file, "-o", html)] for _ in range(3)]
            page = browser.new_page()
            page.goto(html.as_uri())
            opens = page.evaluate("performance.getEntriesByType('navigation')[0].loadEventStart")
            flags, size = page.locator("#flags > div").count(), html.stat().st_size / 1e6
            figures = [*(f"{one:.1f}" for one in (*np.min(runs, axis=0), size)), f"{opens:.0f}"]
            print(
                f"| {rows:,} by {columns} | {flags} | {' | '.join(figures)} | {page.evaluate(DECIDE):.0f} |"
            )
