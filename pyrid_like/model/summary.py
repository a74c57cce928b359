"""Format a model as a few small tables, in text or HTML."""

import html
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from pyrid_like.geometry.box import vector_text
from pyrid_like.geometry.mesh.sheet import Sheet
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.model.spec import Declarations, Molecule, Term, principal_text

_MAX_ROWS = 25


class Table(NamedTuple):
    """One table of the summary. Its first heading is its title, and HTML shows bead and molecule rows with colors."""

    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def as_text(declared: Declarations) -> str:
    """Return the summary as plain text with aligned columns."""
    blocks = [_title(declared)]
    for table in _tables(declared):
        rows = [table.headings, *table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
        blocks.append("\n".join(line.rstrip() for line in lines))
    return "\n\n".join(blocks)


def as_html(declared: Declarations) -> str:
    """Return the summary as HTML tables for a notebook, with all user text escaped."""
    colors = {name: molecule.color for name, molecule in declared.molecules.items()}
    colors |= {name: bead.color for name, bead in declared.beads.items()}
    parts = [f"<p><b>{html.escape(_title(declared))}</b></p>"]
    for table in _tables(declared):
        shown = colors if table.headings[0] in ("Molecule", "Bead") else {}
        rows = [_row(table.headings, "th", None), *(_row(row, "td", shown.get(row[0])) for row in table.rows)]
        parts.append(f'<table style="margin: 0 0 0.8em 0">{"".join(rows)}</table>')
    return f"<div>{''.join(parts)}</div>"


def _row(cells: tuple[str, ...], tag: str, color: str | None) -> str:
    texts = [html.escape(cell) for cell in cells]
    if color:
        texts[0] = f'<span style="color: {html.escape(color)}">●</span> {texts[0]}'
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts) + "</tr>"


def _title(declared: Declarations) -> str:
    return (
        f"Model in {declared.box!r} at {declared.temperature:g} K (kT = {declared.kT:.4g} kJ/mol) "
        f"and {declared.viscosity:g} mPa·s"
    )


def _tables(declared: Declarations) -> Iterator[Table]:
    for headings, rows in _contents(declared).items():
        if len(rows) > _MAX_ROWS:
            rows = [*rows[: _MAX_ROWS - 1], (f"… {len(rows) - _MAX_ROWS + 1} more", *[""] * (len(headings) - 1))]
        if rows:
            yield Table(headings, rows)


def _contents(declared: Declarations) -> dict[tuple[str, ...], list[tuple[str, ...]]]:
    return {
        ("Molecule", "Made of", "D (nm²/ns)", "D_r (1/ns)"): [
            (
                name,
                _composition(declared, each),
                principal_text(each.diffusion),
                principal_text(each.rotational_diffusion),
            )
            for name, each in declared.molecules.items()
        ],
        ("Bead", "Radius (nm)", "Valence"): [
            (name, f"{bead.radius:.4g}", "any" if bead.valence is None else str(bead.valence))
            for name, bead in declared.beads.items()
            if name not in declared.molecules or bead.valence is not None
        ],
        ("Topology", "Template"): [
            (name, f"{_counted(each.molecules)}; {len(each.bonds)} bonds" if each.molecules else "none")
            for name, each in declared.topologies.items()
        ],
        ("Potential", "On", "Form"): [
            (kind, _names(list(terms)), form)
            for kind, all_terms in declared.potentials.items()
            for form, terms in itertools.groupby(all_terms, _potential_text)
        ],
        **{
            (kind, "Faces", "Regions"): [
                (name, f"{len(mesh.faces):,}", ", ".join(mesh.regions))
                for name, mesh in declared.compartments.items()
                if isinstance(mesh, Sheet) == (kind == "Sheet")
            ]
            for kind in ("Compartment", "Sheet")
        },
        ("Bath", "Where", "Concentration"): [
            (
                bath.molecule,
                f"{side} {place}" if place else "outside",
                f"{bath.course or format(bath.concentration, '.4g')} /nm{'³²'[side == 'on']}",
            )
            for (_, side, place), bath in declared.baths.items()
        ],
        ("Fence", "Around", "Permeability in, out"): [
            (each.molecule, f"{each.region} on {each.on}", f"{each.inward:.4g}, {each.outward:.4g} nm/ns")
            for each in declared.fences.values()
        ],
        ("Local diffusion", "Where", "D"): [
            (
                name,
                " ".join(filter(None, (region, side, place))) if place else "outside",
                f"{each.diffusion:.4g} nm²/ns",
            )
            for (name, side, place, region), each in declared.local_diffusion.items()
        ],
        ("Reaction", "Details"): [(name, _details(each)) for name, each in declared.reactions.items()],
    }


def _composition(declared: Declarations, molecule: Molecule) -> str:
    if molecule._simple:
        return f"one bead of radius {declared.beads[molecule.name].radius:g} nm"
    return _counted(molecule._bead_types)


def _counted(names: tuple[str, ...]) -> str:
    return _abbreviated([f"{names.count(name)} {name}" for name in dict.fromkeys(names)], 4)


def _names(terms: list[Term]) -> str:
    return _abbreviated(["–".join(term.names) for term in terms], 6)


def _abbreviated(texts: list[str], max_items: int) -> str:
    return (
        ", ".join(texts)
        if len(texts) <= max_items
        else f"{', '.join(texts[: max_items - 1])} and {len(texts) - max_items + 1} more"
    )


def _potential_text(term: Term) -> str:
    text = f"k={term.potential:g}" if isinstance(term.potential, float) else repr(term.potential)
    return text + ("" if term.exclude_pair else ", exclude_pair=False") + (", replacing" * (term.repeat == "replace"))


def _details(reaction: object) -> str:
    options = reaction._arguments() if isinstance(reaction, Reaction) else vars(reaction)
    given = {option: value for option, value in options.items() if value is not None}
    name, equation = given.pop("name"), given.pop("equation", None)
    if equation and given["detailed_balance"] == ("<->" in equation):  # omit the default value
        del given["detailed_balance"]
    texts = [f"{option}={_value_text(value)}" for option, value in given.items()]
    return ", ".join(texts if equation in (None, name) else [equation, *texts])


def _value_text(value: object) -> str:
    if isinstance(value, tuple) and all(isinstance(part, float) for part in value):
        return vector_text(value)
    return f"{value:g}" if isinstance(value, float) else getattr(value, "__name__", None) or repr(value)
