"""Print the tables of docs/study.md and draw its reliability diagram.

Run from the project's root: python -m benchmarks.study [PART ...]

Every cell has a seed of its own, so a part gives the same figures alone as in the whole run.
"""

import argparse
import time

from benchmarks.study import assumptions, calibration, detection

PARTS = {
    "false-alarms": detection.report_false_alarms,
    "targets": detection.report_targets,
    "fresh": detection.report_fresh,
    "calibration": calibration.report,
    "assumptions": assumptions.report,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default all")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"no part called {unknown[0]!r}; choose from {', '.join(PARTS)}")
    for name in names:
        PARTS[name]()
    print(f"\nProcessor time: {time.process_time():.0f} s")
