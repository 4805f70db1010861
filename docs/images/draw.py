"""Draw the manual's pictures again, by running the pages that they belong to."""

import doctest
from pathlib import Path

from skmcreg.plotting import SelectionPathDisplay

HERE = Path(__file__).parent


def variables(page):
    """Return what a page's examples define."""
    found = {}
    for example in doctest.DocTestParser().get_examples(
        (HERE.parent / page).read_text()
    ):
        exec(example.source, found)
    return found


displays = {
    "path": SelectionPathDisplay.from_estimator(variables("selection.md")["selector"]),
    "interaction": variables("experiments.md")["interaction"],
    "groups": variables("tutorial.md")["display"],
}
for name, display in displays.items():
    display.figure_.set_size_inches(6.4, 3.4)
    display.figure_.savefig(HERE / f"{name}.png", dpi=90)
