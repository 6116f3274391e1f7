"""Reads every CIF file of a folder with `xtalmatch info`, and compares with the folder's expected.json."""

import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any


def fault(file: Path, expected: dict[str, Any]) -> str | None:
    run = subprocess.run(["xtalmatch", "info", "--json", file], capture_output=True, text=True)
    if "refuse" in expected:
        return None if run.returncode == 2 and "% occupied" in run.stderr else "not refused for partial occupancy"
    if run.returncode:
        return run.stderr
    found = json.loads(run.stdout)
    group = found["space_group"]["number"]
    same = found["composition"] == expected["composition"] and group == expected.get("space_group", group)
    close = math.isclose(found["volume"], expected["volume"], abs_tol=1e-3)
    return None if same and close else f"{found['composition']}, {found['volume']}, {group} is not {expected}"


def main() -> int:
    folder = Path(sys.argv[1])
    expected = json.loads((folder / "expected.json").read_text())
    faults = [f"{name}: {text}" for name, entry in expected.items() if (text := fault(folder / name, entry))]
    print(*faults, f"CIF: {len(expected) - len(faults)} passed, {len(faults)} failed", sep="\n")
    return bool(faults) or not expected


if __name__ == "__main__":
    sys.exit(main())
