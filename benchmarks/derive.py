"""What `derive` adds to reading a million rows, in turns with pandas on the same expressions."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row
from reportgen.data.reader import Reader
from reportgen.data.tables.derive.derivation import Derivation
from reportgen.errors import Place
from reportgen.inputs.panel.spec import PanelInput
from reportgen.spec.files import TableFile

UNITS = 50_000
PERIODS = 20
REPEATS = 5
KEYS = {"kind": "panel", "file": "rows.csv", "unit": "id", "time": "quarter", "treatment": "z", "outcome": "y"}
CASES: dict[str, Callable[[pd.DataFrame], object]] = {
    "log(y / size) + sqrt(size)^2": lambda rows: np.log(rows.y / rows["size"]) + np.sqrt(rows["size"]) ** 2,
    "state == 'S7' & quarter >= '2012q3'": lambda rows: (rows.state == "S7") & (rows.quarter >= "2012q3"),
    "ever(y > 9)": lambda rows: (rows.y > 9).loc[rows.quarter.sort_values().index].groupby(rows.id).cummax(),
    "at(size, '2011q1')": lambda rows: rows.id.map(rows[rows.quarter == "2011q1"].set_index("id")["size"]),
}


def measure(folder: Path) -> Iterator[Row]:
    """Yield median processor times. Ours include turning the cells' text into numbers and dates; pandas' do not."""
    rows = _shuffled_panel()
    rows.to_csv(folder / "rows.csv", index=False)
    table = Reader(folder).table(TableFile(file="rows.csv"), Place("spec"), {})
    for text, peer in CASES.items():
        derivation = Derivation(PanelInput.model_validate(KEYS | {"derive": {"z": text}}), Place("spec"))
        ours, theirs = [], []
        for _ in range(REPEATS):
            ours.append(_processor_seconds(partial(derivation.with_columns, table, ["z"])))
            theirs.append(_processor_seconds(partial(peer, rows)))
        own = statistics.median(ours)
        compared = f"{statistics.median(theirs):.2f} s for pandas, on typed columns"
        yield Row(f"`{text}` on a million rows", f"{own:.2f} s of processor time", compared, "under 1 s", own < 1)


def _processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _shuffled_panel() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"id": np.arange(UNITS), "state": [f"S{unit % 50}" for unit in range(UNITS)]})
    quarters = [f"{2010 + period // 4}q{period % 4 + 1}" for period in range(PERIODS)]
    rows = units.merge(pd.DataFrame({"quarter": quarters}), how="cross")
    rows["y"] = rng.uniform(1, 10, len(rows)).round(6)
    rows["size"] = rng.uniform(1, 1000, len(rows)).round(3)
    return rows.sample(frac=1, random_state=0)
