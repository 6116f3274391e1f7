"""Where a transformation's time goes, from the log of a run on one thread."""

import re
import subprocess
from collections import Counter
from collections.abc import Mapping, Sequence

from measure import PROGRAM, table

#: Each column, and the stages of the log that it sums. Those that run within another are left out.
COLUMNS = {
    "starts": ["starts"],
    "recovery": ["recovery", "recovered cells", "large periods"],
    "enumeration": ["keeping bonds", "exploring", "finishing", "shuffles"],
    "fewer broken bonds": ["other criteria"],
    "paths": ["paths"],
    "families, twins, subgroups": ["families", "explanations"],
}


def stage_times(words: Sequence[object]) -> Counter[str]:
    """The milliseconds of each stage, and of the whole command under `done`."""
    line = [PROGRAM, *words, "--backend", "cpu", "--threads", 1, "-v", "--json"]
    log = subprocess.run(list(map(str, line)), capture_output=True, text=True, check=True).stderr
    milliseconds: Counter[str] = Counter()
    for stage, time in re.findall(r"^([a-z ]+?)(?::| in) ([\d.]+) s", log, re.MULTILINE):
        milliseconds[stage] += round(1000 * float(time))
    return milliseconds


def shares(groups: Mapping[str, Sequence[Sequence[object]]]) -> str:
    """A row for each group of command lines."""
    rows = []
    for name, jobs in groups.items():
        times = sum(map(stage_times, jobs), Counter[str]())
        parts = [sum(times[stage] for stage in stages) / times["done"] for stages in COLUMNS.values()]
        rows.append([name, *(f"{part:.0%}" for part in parts)])
    return table("|".join(["case", *COLUMNS]), rows)
