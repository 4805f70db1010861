"""Figures from R. Each JSON file is written by the script of the same name."""

import json
from pathlib import Path


def from_r(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text())
