"""The residues of a PDB or mmCIF file."""

import codecs
import gzip
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyrid_like.errors import AccuracyWarning, FileError, ModelError

ANGSTROM = 0.1  # nm
PROTEIN_VOLUME, NUCLEIC_VOLUME = 1.21e-3, 0.91e-3  # nm³ per dalton: 0.73 and 0.55 cm³/g
WATER_MASS = 18.0  # what a residue loses on joining a chain, in daltons
ATOM_MASS = 14.3  # a protein's mass per heavy atom, in daltons
WATERS = re.compile(r"HOH|DOD|H2O|WAT|SOL|SPCE?|OPC|TIP.?|T[345]P|TP[345]|SWM4?")  # as simulation programs name them
CIF_COLUMNS = ("id", "type_symbol", "label_alt_id", "label_asym_id", "Cartn_x", "Cartn_y", "Cartn_z")  # gemmi's least
COORDINATE = re.compile(r" *[+-]?\d*\.\d+ *")


class Residue(NamedTuple):
    atoms: np.ndarray  # (n, 3), nm
    volume: float  # without water, nm³


def read_residues(path: str | os.PathLike[str]) -> list[Residue]:
    """The residues and ligands of a file's first model, without waters, ions, hydrogens or second conformers."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"structure: expected the path of a PDB or mmCIF file, got {type(path).__name__}.")
    path = Path(path)
    structure = _parse(_read_text(path), path)
    method = dict(structure.info).get("_exptl.method", "")
    models_are_subunits = re.search(r"\.pdb\d+(\.gz)?$", path.name.lower()) and "NMR" not in method
    models = list(structure) if models_are_subunits else list(structure)[:1]
    residues = [residue for model in models for chain in model for residue in _residues_of(chain)]
    if not residues:
        raise FileError(f'"{path}" holds no atoms other than water and ions. Is it a PDB or mmCIF file of a molecule?')
    if not all(np.isfinite(residue.atoms).all() for residue in residues):
        raise FileError(f'"{path}" has an atom whose coordinates are not numbers. Write them like -12.345.')
    if not models_are_subunits:
        _warn_of_assembly(structure, path)
    return residues


def _gemmi() -> Any:
    try:
        import gemmi
    except ImportError:
        raise ModelError('Reading a structure needs gemmi. Install it: pip install "pyrid_like[structures]"') from None
    return gemmi


def _read_text(path: Path) -> str:
    """The file as ASCII with plain line ends. Other characters can only be in remarks, so none is worth guessing."""
    try:
        raw = Path(os.path.expanduser(path)).read_bytes()  # noqa: PTH111 (Path's own raises on an unknown user)
        raw = gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise FileError(f'Cannot read the structure "{path}": {getattr(error, "strerror", None) or error}.') from None
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    text = raw.decode(next((name for mark, name in marks.items() if raw.startswith(mark)), "utf-8"), errors="replace")
    text = re.sub("[\0\ufeff\x1a]", "", text).replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
    return re.sub(r"\r+\n?", "\n", text).encode("ascii", errors="replace").decode()


def _parse(text: str, path: Path) -> Any:
    """A gemmi structure. The content tells the format, since names mislead."""
    gemmi = _gemmi()
    is_cif = re.search(r"^[ \t]*_atom_site\.", text, re.MULTILINE | re.IGNORECASE)
    text = _checked_cif(text, path) if is_cif else _checked_pdb(text, path)
    try:
        if is_cif:
            blocks = (block for block in gemmi.cif.read_string(text) if block.find_values("_atom_site.Cartn_x"))
            return next(map(gemmi.make_structure_from_block, blocks), gemmi.Structure())
        return gemmi.read_pdb_string(text, max_line_length=78)  # old files have line numbers where charges now go
    except (RuntimeError, ValueError, IndexError) as error:
        raise FileError(f'Cannot read "{path}" as {"mmCIF" if is_cif else "PDB"}: {error}') from None


def _checked_cif(text: str, path: Path) -> str:
    """The same text. Without one of its columns, gemmi would find no atoms and not say why."""
    for column in CIF_COLUMNS:
        if not re.search(rf"_atom_site\.{column}\b", text, re.IGNORECASE):
            raise FileError(
                f'"{path}" lacks the column _atom_site.{column}. Save it again with all columns, or as PDB.'
            )
    return text


def _checked_pdb(text: str, path: Path) -> str:
    """PDB text without indentation. gemmi would read whatever stands in the coordinates' columns as some number."""
    lines = [line.strip() for line in text.split("\n")]
    for number, line in enumerate(lines, start=1):
        if re.match(r"ATOM[\s\d]|HETATM", line, re.IGNORECASE) and not (
            len(line) >= 54 and all(COORDINATE.fullmatch(line[start : start + 8]) for start in (30, 38, 46))
        ):
            raise FileError(
                f'"{path}", line {number}: columns 31 to 54 hold "{line[30:54]}", not three numbers such as -12.345 '
                "in eight columns each. Save the file again with its spacing and its decimal points kept."
            )
    text = "".join(f"{line:80}\n" for line in lines)
    first_end = re.search(r"^END\b", text, re.MULTILINE | re.IGNORECASE)
    if first_end and re.search(r"^(ATOM[\s\d]|HETATM)", text[first_end.end() :], re.MULTILINE | re.IGNORECASE):
        warnings.warn(
            f'"{path}" has atoms after an END line, which are left out. If they are part of the molecule, as when '
            "files are joined, delete that line. If they are later frames, save the first by itself.",
            AccuracyWarning,
            stacklevel=2,
        )
    return text


def _residues_of(chain: Any) -> Iterator[Residue]:
    conformer: dict[str, str] = {}  # the first alternate location at each place in the sequence
    for residue in chain:
        name, place = residue.name.upper(), str(residue.seqid)
        atoms = [
            atom
            for atom in residue
            if not (atom.is_hydrogen() or atom.name.upper().lstrip("0123456789").startswith("H"))
            and (not atom.has_altloc() or atom.altloc == conformer.setdefault(place, atom.altloc))
        ]
        volume = _tabulated_volume(name)
        is_ion = volume is None and len({atom.name for atom in atoms}) == 1 and atoms[0].name != "CA"
        if atoms and not is_ion and name not in ("CA", "CAL") and not WATERS.fullmatch(name):
            for positions in _copies(atoms):
                yield Residue(positions, volume or len(positions) * ATOM_MASS * PROTEIN_VOLUME)


def _tabulated_volume(name: str) -> float | None:
    """The volume of a whole amino acid or nucleotide, so that it counts fully where the file has only its backbone."""
    known = _gemmi().find_tabulated_residue(name)
    if known and known.weight > WATER_MASS and (known.is_amino_acid() or known.is_nucleic_acid()):
        return (known.weight - WATER_MASS) * (PROTEIN_VOLUME if known.is_amino_acid() else NUCLEIC_VOLUME)
    return None


def _copies(atoms: list[Any]) -> list[np.ndarray]:
    """The atoms' positions, split where a name repeats: gemmi merges the like-numbered residues of unnamed chains."""
    copies: list[dict[str, list[float]]] = [{}]
    for atom in atoms:
        if atom.name in copies[-1]:
            copies.append({})
        copies[-1][atom.name] = atom.pos.tolist()
    return [ANGSTROM * np.array(list(copy.values())) for copy in copies]


def _warn_of_assembly(structure: Any, path: Path) -> None:
    """A crystal's asymmetric unit may be half of the molecule in solution, or several of them."""
    structure.setup_entities()
    polymers = [(chain.name, part.subchain_id()) for chain in structure[0] if (part := chain.get_polymer())]
    sizes = [
        sum(
            len(step.operators)
            for step in assembly.generators
            for name, label in polymers
            if name in step.chains or label in step.subchains
        )
        for assembly in structure.assemblies
    ]
    if sizes and all(sizes) and len(polymers) not in sizes:
        warnings.warn(
            f'"{path}" holds {len(polymers)} chain(s), but says that the biological assembly has {sizes[0]}. The '
            "chains are used as they stand. For the molecule in solution, download the entry's assembly file.",
            AccuracyWarning,
            stacklevel=2,
        )
