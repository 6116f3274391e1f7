"""The memory of each reader on files at the limit of 512 MiB, under a cap of 3 GB of address space."""

from __future__ import annotations

import itertools
import json
import resource
import subprocess
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from measure import PROGRAM, table

LIMIT = (512 << 20) - (64 << 10)
CAP = 3 * 10**9

Writer = Callable[[Path], None]


def repeated(head: str, body: str, tail: str = "") -> Writer:
    """A file that has `body` as often as fits."""

    def write(path: Path) -> None:
        piece = (body * max(1, (1 << 16) // len(body))).encode()
        with path.open("wb") as file:
            file.write(head.encode())
            file.writelines(itertools.repeat(piece, (LIMIT - len(head) - len(tail)) // len(piece)))
            file.write(tail.encode())

    return write


def places(side: int = 4) -> Iterator[tuple[float, ...]]:
    return itertools.product([step / side for step in range(side)], repeat=3)


def rows(start: str = "", scale: float = 1.0, end: str = "", side: int = 4) -> str:
    return "".join(f"{start}{' '.join(f'{scale * x:.8f}' for x in place)}{end}\n" for place in places(side))


def archive(kind: str) -> Writer:
    def write(path: Path) -> None:
        member = path.with_suffix(".xyz")
        repeated("", EXTXYZ)(member)
        if kind == "zip":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
                packed.write(member, "a.xyz")
        else:
            with tarfile.open(path, "w") as plain:
                plain.add(member, "a.xyz")
        member.unlink()

    return write


CELL = "12 0 0\n0 12 0\n0 0 12\n"
POSCAR = f"Fe\n1\n{CELL}Fe\n64\n"
EXTXYZ = '64\nLattice="12 0 0 0 12 0 0 0 12"\n' + rows("Fe ", 12)
CIF_HEAD = (
    "data_x\n_cell_length_a {0}\n_cell_length_b {0}\n_cell_length_c {0}\n_space_group_IT_number 1\n"
    "loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n"
)
CIF = CIF_HEAD.format(12) + rows("Fe ")
SHELX = "TITL x\nCELL 1 12 12 12 90 90 90\nLATT -1\nSFAC Fe\n"
SITES = [{"species": [{"element": "Fe", "occu": 1}], "abc": place} for place in places()]
PYMATGEN = json.dumps({"lattice": {"matrix": [[12, 0, 0], [0, 12, 0], [0, 0, 12]]}, "sites": SITES})
OUTCAR = f" vasp.6.4\n POTCAR: PAW Fe\n ions per type = 64\n direct lattice vectors\n{CELL}"
OUTCAR_STEPS = "".join(" POSITION TOTAL-FORCE\n ---\n" + rows(" ", scale) for scale in (12, 11))
VASPRUN = f'<modeling><array name="atoms">{"<rc><c>Fe</c></rc>" * 64}</array>'
BASIS = "".join(f"<v>{line}</v>" for line in CELL.splitlines())
POSITIONS = rows("<v>", 1, "</v>")
XML_STEP = f'<structure><varray name="basis">{BASIS}</varray><varray name="positions">{POSITIONS}</varray></structure>'
PW = (
    "Program PWSCF\nnumber of atoms/cell = 64\ncelldm(1)= 22\ncrystal axes:\n(1 0 0)\n(0 1 0)\n(0 0 1)\n"
    "site n. (alat units)\n" + rows("1 Fe tau = (", 1, ")")
)
PW_STEPS = "".join("ATOMIC_POSITIONS (crystal)\n" + rows("Fe ", scale) for scale in (1, 0.9))


def cases() -> dict[str, dict[str, Writer]]:
    """For each reader a file of real structures, where it can hold many, and those that ask most of it."""
    largest = CIF_HEAD.format(300) + rows("Fe ", side=125)
    return {
        "POSCAR": {
            "frames": repeated(POSCAR, "Direct configuration= 1\n" + rows()),
            "one-atom frames": repeated(f"Fe\n1\n{CELL}Fe\n1\n", "Direct configuration=\n0 0 0\n"),
            "one line": repeated(f"Fe\n1\n{CELL}Fe\n", "1 "),
        },
        "extxyz": {
            "frames": repeated("", EXTXYZ),
            "frames with tabs and CRLF": repeated("", EXTXYZ.replace(" ", "\t").replace("\n", "\r\n")),
            "empty frames": repeated("", "1\n"),
            "short lines": repeated("1\n\n", "H\n"),
        },
        "CIF": {
            "frames": repeated("", CIF),
            "1.95 million atoms, and reflections": repeated(largest + "loop_\n_refln_index_h\n", "1\n"),
            "short sites": repeated(CIF_HEAD.format(12), "H 0 0 0\n"),
            "empty blocks": repeated("", "data_x\n"),
        },
        "pw.x input": {"short lines": repeated(f"CELL_PARAMETERS angstrom\n{CELL}ATOMIC_POSITIONS\n", "H\n")},
        "CASTEP": {"short lines": repeated("", "%block\n%end\n")},
        "FHI-aims": {"short lines": repeated("lattice_vector 1 0 0\n", "atom\n")},
        "SHELX": {
            "frames": repeated("", SHELX + rows("Fe 1 ") + "END\n"),
            "short sites": repeated(SHELX, "H 1 0 0 0\n"),
        },
        "JSON": {
            "frames": repeated("[", PYMATGEN + ",", "0]"),
            "JSON Lines": repeated("", PYMATGEN + "\n"),
            "NaN": repeated('{"a": [', "NaN,", "0]}"),
            "short sites": repeated(
                '{"lattice_mat": [[9,0,0],[0,9,0],[0,0,9]], "coords": [], "elements": [', '"H",', "0]}"
            ),
        },
        "CSV": {
            "frames": repeated("id,cif\n", f'1,"{CIF}"\n'),
            "one row": repeated(f'id,cif\n1,"{CIF}"\n', ","),
            "empty rows": repeated(f'id,cif\n1,"{CIF}"\n', "1,\n"),
        },
        "OUTCAR": {"frames": repeated(OUTCAR, OUTCAR_STEPS), "short lines": repeated(OUTCAR, "POTCAR:\n")},
        "vasprun.xml": {
            "frames": repeated(VASPRUN, XML_STEP),
            "empty frames": repeated(VASPRUN, "<structure></structure>"),
        },
        "pw.x output": {"frames": repeated(PW, PW_STEPS)},
        "zip, tar": {"frames": archive("zip"), "frames in a tar": archive("tar")},
    }


def peak(write: Writer) -> tuple[float, bool]:
    """The most memory over the size of the text, and whether the file was read."""
    with tempfile.TemporaryDirectory() as folder:
        path, usage = Path(folder, "file"), Path(folder, "usage")
        write(path)
        line = ["time", "-f", "%M", "-o", usage, PROGRAM, "info", f"{path}@0", "--symprec", "1"]
        done = subprocess.run(
            list(map(str, line)),
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        # The tolerance is refused once the file is read, so that no search for symmetry is measured.
        if done.returncode != 2:
            raise RuntimeError(f"the reader ended with {done.returncode}: {done.stderr[:500]}")
        return 1024 * int(usage.read_text().split()[-1]) / LIMIT, "--symprec" in done.stderr


def reading() -> str:
    lines = []
    for reader, writers in cases().items():
        found = {name: peak(write) for name, write in writers.items()}
        usual = found.pop("frames", None)
        if usual and not usual[1]:
            raise RuntimeError(f"{reader} refused its frames")
        others = [f"{name}: {ratio:.1f}×{'' if is_read else ', refused'}" for name, (ratio, is_read) in found.items()]
        lines.append([reader, f"{usual[0]:.1f}×" if usual else "", "; ".join(others)])
    return table("reader|frames of 64 atoms|other files", lines)
