"""Measure every guarantee, and write the pages of docs/ that report them."""

import argparse
from pathlib import Path
from string import Template

from joblib import Memory

from . import (
    arms,
    claims,
    classes,
    feasible,
    findings,
    fitted,
    models,
    payne,
    peers,
    rare,
    real,
    responses,
    robust,
)

HERE = Path(__file__).parent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--cache", help="a folder that keeps the results for a rerun")
    parser.add_argument("--output", type=Path, default="docs")
    options = parser.parse_args()
    remembered = Memory(options.cache, verbose=0).cache

    parts = {}
    for section in (
        claims,
        findings,
        robust,
        classes,
        fitted,
        arms,
        responses,
        models,
        real,
        rare,
        peers,
        payne,
        feasible,
    ):
        print(f"Measuring: {section.__doc__}", flush=True)
        parts |= section.fill(options.runs, remembered)
    for name in ("guarantees.md", "sources.md"):
        page = Template((HERE / name).read_text(encoding="utf-8"))
        (options.output / name).write_text(page.substitute(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
