"""The graph of reactions: a box for each reaction, with edges from its reactants and to its products."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from pyrid_like.errors import ModelError
from pyrid_like.model.reactions.directions import directions, is_encounter
from pyrid_like.model.reactions.parser import Equation, Term, parse
from pyrid_like.model.reactions.rate_theory.pair_energy import Geometry
from pyrid_like.model.reactions.rate_theory.rate_constants import microscopic_rates
from pyrid_like.model.reactions.rate_theory.smoluchowski import geometry_of
from pyrid_like.model.reactions.reaction import Reaction, StructuralReaction, error_context
from pyrid_like.model.reactions.rules import Rule, Side
from pyrid_like.model.spec import Declarations
from pyrid_like.model.time_course import TimeCourse
from pyrid_like.units.display import RATE_UNITS
from pyrid_like.view.graph.base import BOX_COLUMNS, DEFAULT_BOX_COLORS, Graph, LegendEntry
from pyrid_like.view.graph.competition import competition
from pyrid_like.view.labels import GRAY, TEXT_COLOR, number

_COMPETING_COLORS = {"background": "#fff4d6", "border": "#d9a520"}
_BATH_COLORS = {"background": "#e6f2fb", "border": "#7fb2dc"}
_MOTION_COLORS = {"background": "#e8f5e9", "border": "#81b785"}
_ARROW_COLOR = "#4a535e"
_EQUATION_COLUMNS = 24  # a longer equation takes several lines in its box


def reaction_graph(declared: Declarations) -> Graph:
    graph = Graph(declared)
    rules = {name: _rules(declared, each) for name, each in declared.reactions.items() if isinstance(each, Reaction)}
    paths = [rule for own in rules.values() if not own[-1].is_clamp for rule in own]
    competition_labels = competition(declared, paths)
    for name, reaction in declared.reactions.items():
        if not isinstance(reaction, Reaction):
            _add_structural(graph, reaction)
        elif reaction.clamp:
            _add_clamp(graph, reaction, rules[name][0])
        else:
            _add_reaction(graph, reaction, rules[name], competition_labels)
    _add_baths(graph)
    _add_fences_and_local_diffusion(graph)
    graph.link_beads_to_molecules()
    for name in declared.molecules:
        graph.species(name)
    return graph


def _rules(declared: Declarations, reaction: Reaction) -> list[Rule]:
    """Return the rule for each direction of a reaction, with its microscopic rate.

    The rates are NaN if the model is too incomplete to convert a macroscopic rate constant.
    """
    with error_context(reaction.name):
        bare = directions(declared, reaction)
    try:
        rates = microscopic_rates(declared, reaction, bare)
    except ModelError:
        rates = (math.nan,) * len(bare)
    function = reaction.rate if callable(reaction.rate) else None
    rules = [replace(rule, rate=rate, rate_function=function) for rule, rate in zip(bare, rates, strict=True)]
    return [replace(rule, course=reaction._course(index)) for index, rule in enumerate(rules)]


def _add_reaction(graph: Graph, reaction: Reaction, rules: list[Rule], competition_labels: dict[str, str]) -> None:
    equation = parse(reaction.equation)
    marks = ["→ ", "← "] if equation.reversible else [""]
    name = [] if reaction.name.startswith(reaction.equation) else [reaction.name]
    details = [
        mark + _varying_label(_boundary_label(rule, rules) or _rate_label(reaction, rule, index), rule.course)
        for index, (mark, rule) in enumerate(zip(marks, rules, strict=True))
    ]
    details += _condition_labels(reaction, rules)
    competing = [
        mark + competition_labels[rule.name]
        for mark, rule in zip(marks, rules, strict=True)
        if rule.name in competition_labels
    ]
    parts = _equation_parts(equation)
    node = graph.box(
        f"reaction:{reaction.name}",
        [*name, *_equation_lines(parts), *details, *competing],
        "\n".join([*name, " ".join(parts), *details, *competing]),
        _COMPETING_COLORS if competing else DEFAULT_BOX_COLORS,
    )
    graph.nodes[node] |= {"equation": " ".join(parts), "details": " · ".join(name + details).replace("\n", " ")}
    if competing:
        graph.nodes[node]["legend"] = LegendEntry("competing paths", "box", _COMPETING_COLORS["border"])
    for topology in dict.fromkeys(site.topology for site in equation.sites):
        if topology:
            graph.related[topology].append(node)
    _add_arrows(graph, node, equation)


def _add_arrows(graph: Graph, node: str, equation: Equation) -> None:
    left, right = _count_terms(equation.left), Counter[Term]()
    untagged = {Term(tuple(replace(site, side=Side.ANY) for site in term.sites)): term for term in left}
    for term, count in _count_terms(equation.right).items():
        # A product without a side tag stays on the side of the reactant with the same name.
        right[untagged.get(term, term)] += count
    unchanged = left & right
    arrows: dict[str, Any] = {"to": {"enabled": True, "scaleFactor": 0.8}}
    if equation.reversible:
        arrows["from"] = {"enabled": True, "scaleFactor": 0.55, "type": "vee"}
    both = ["made", "used"] * equation.reversible
    dashed = LegendEntry("takes part, and is unchanged", "dashed", _ARROW_COLOR)
    kinds: list[tuple[str, Counter[Term], dict[str, Any]]] = [
        ("reactant", left - unchanged, {"roles": both or ["used"], "arrows": arrows}),
        ("product", right - unchanged, {"roles": both or ["made"], "arrows": arrows}),
        ("unchanged", unchanged, {"roles": ["unchanged"], "dashes": [8, 6], "legend": dashed}),
    ]
    for kind, terms, style in kinds:
        for term, count in terms.items():
            label, other = _edge_label(term, count), _node(graph, term)
            title = f"{kind}: {'—'.join(site.name for site in term.sites)} {label}".rstrip()
            source, target = (node, other) if kind == "product" else (other, node)
            graph.link(source, target, title, label=label, color=_ARROW_COLOR, **style)
    if not left or not right:
        nothing = f"nothing:{node}"
        tooltip = f"no {'products' if left else 'reactants'}"
        font = {"size": 30, "color": GRAY}
        graph.nodes[nothing] = {"label": "∅", "title": tooltip, "shape": "circle", "color": "#fff", "font": font}
        source, target = (node, nothing) if left else (nothing, node)
        graph.link(source, target, tooltip, arrows=arrows, color=_ARROW_COLOR)


def _equation_parts(equation: Equation) -> list[str]:
    """Return the terms of an equation, each with the sign before it, such as ["A", "+ B", "→ C"]."""
    parts = []
    for first_sign, terms in (("", equation.left), ("⇌ " if equation.reversible else "→ ", equation.right)):
        first, *others = [str(term).replace("--", "—") for term in terms] or ["∅"]
        parts += [first_sign + first, *(f"+ {other}" for other in others)]
    return parts


def _equation_lines(parts: list[str]) -> list[str]:
    """Return an equation on one line if it is short, or else with a line for each side, or for each term."""
    if len(" ".join(parts)) <= _EQUATION_COLUMNS:
        return [" ".join(parts)]
    arrow = next(index for index, part in enumerate(parts) if part[0] in "→⇌")
    sides = parts[:arrow], parts[arrow:]
    return [line for side in sides for line in ([" ".join(side)] if len(" ".join(side)) <= BOX_COLUMNS else side)]


def _count_terms(terms: tuple[Term, ...]) -> Counter[Term]:
    counts = Counter[Term]()
    for term in terms:
        counts[Term(term.sites)] += term.count
    return counts


def _node(graph: Graph, term: Term) -> str:
    """Add the node of a species or a bond, and return its id. A bond has one node for both orders of its beads."""
    names = sorted(site.name for site in term.sites)
    if not term.bonded:
        return graph.species(names[0])
    node = "bond:" + "--".join(names)
    if node not in graph.nodes:
        name = "—".join(names)
        graph.box(
            node, [name], f"a bond between {names[0]} and {names[1]}", {"background": "#fff", "border": TEXT_COLOR}
        )
        graph.nodes[node] |= {
            "name": name,
            "font": {"size": 24, "color": TEXT_COLOR},
            "shapeProperties": {"borderRadius": 18},
        }
        for bead in dict.fromkeys(names):
            graph.related[bead].append(node)
    return node


def _edge_label(term: Term, count: int) -> str:
    """Return the label of an edge: the stoichiometric coefficient, the membrane side and the topology type."""
    sides = [str(site) if term.bonded else str(site)[len(site.name) :] for site in term.sites if site.side != Side.ANY]
    topology = term.sites[0].topology
    return " ".join([f"{count}×"] * (count > 1) + sides + [f"in {topology}"] * bool(topology))


def _varying_label(peak: str, course: TimeCourse | None) -> str:
    return peak if course is None else f"up to {peak}\n{course._describe()}"


def _in_units(value: float, kind: str) -> str:
    factor, unit = RATE_UNITS[kind]
    return f"{number(value * factor)} {unit}"


def _boundary_label(rule: Rule, rules: list[Rule]) -> str | None:
    """Return the constant in µm and s of one direction of a reaction with a bare membrane, or None for any other."""
    if not any(each.is_boundary for each in rules):
        return None
    if not rule.is_boundary:
        return _in_units(rule.rate, "first order" if rule.reactants else "surface source")
    if math.isfinite(rule.rate):
        return _in_units(rule.rate, "boundary")
    return "transparent" if len(rules) == 2 and all(math.isinf(each.rate) for each in rules) else "on first contact"


def _rate_label(reaction: Reaction, rule: Rule, index: int) -> str:
    if rule.rate_function:
        return f"{_function_label(rule.rate_function)} ≤ {number(rule.rate)} /ns"
    unit = "/ns" if rule.reactants else "/nm²/ns" if rule.on else "/nm³/ns"
    unit = "/ns in total" if reaction.total_rate is not None and not rule.reactants else unit
    text = "at once" if math.isinf(rule.rate) else f"{number(rule.rate)} {unit}"
    if reaction.macroscopic_rate is None:
        return text
    measured = reaction.macroscopic_rate
    if is_encounter(rule):
        unit = "nm²/ns" if geometry_of(rule) is Geometry.PLANE else "nm³/ns"
    constant = f"k = {number(measured[index] if isinstance(measured, tuple) else measured)} {unit}"
    return constant if math.isnan(rule.rate) else f"{text}\n({constant})"


def _condition_labels(reaction: Reaction, rules: list[Rule]) -> list[str]:
    radius = reaction.radius or max(rule.radius for rule in rules)
    lines = [f"r = {number(radius)} nm"] if radius else []
    if reaction.via:
        lines.append("via " + ", ".join(bead or "center" for bead in reaction.via))
    if reaction.beyond:
        lines.append(f"beyond {number(reaction.beyond)} nm")
    if reaction.inside:
        lines.append(", ".join(f"inside {name}" if name else "outside" for name in reaction.inside))
    if reaction.on:
        lines.append("on " + ", ".join(reaction.on) + (f", region {reaction.region}" if reaction.region else ""))
    elif any(rule.is_boundary for rule in rules):
        lines.append("on any membrane")
    if reaction.within is not None:
        lines.append(f"within {reaction.within!r}")
    if reaction.loops not in (None, True):
        lines.append(f"rings across ≥ {reaction.loops} bonds" if reaction.loops else "no rings")
    for option, paths in (("given", reaction.given), ("unless", reaction.unless)):
        lines += [f"{option} {path.replace('--', '—')}" for path in paths or ()]
    return lines


def _add_structural(graph: Graph, reaction: StructuralReaction) -> None:
    rate = _function_label(reaction.rate) if callable(reaction.rate) else f"{number(reaction.rate)} /ns"
    node = graph.box(
        f"reaction:{reaction.name}", [reaction.name, rate], f"carried out by {_function_label(reaction.action)}"
    )
    title = f"{reaction.name} acts on topologies of type {reaction.topology}"
    graph.link(graph.species(reaction.topology), node, title, arrows="to, from", color=_ARROW_COLOR)


def _add_baths(graph: Graph) -> None:
    for (name, side, place), bath in graph.declared.baths.items():
        lines = ["bath", _varying_label(f"{number(bath.concentration)} /nm{'²' if side == 'on' else '³'}", bath.course)]
        lines += [f"{side} {place}"] if place else ["outside"] * bool(graph.declared.compartments)
        node = graph.box(f"bath:{name}:{side}:{place}", lines, "the concentration beyond the open walls", _BATH_COLORS)
        title = f"{name} enters and leaves through the open walls"
        graph.link(node, graph.species(name), title, arrows="to, from", color=_BATH_COLORS["border"])


def _add_clamp(graph: Graph, clamp: Reaction, sink: Rule) -> None:
    (term,), name = parse(clamp.equation).left, clamp.name
    title = "clamp" if name.startswith(f"clamp {term} ") else f"{name} (clamp)"
    details = [_varying_label(_in_units(clamp.rate[1], "concentration"), clamp._course(1))]
    details += _condition_labels(clamp, [sink])
    tooltip = f"holds the concentration of {term} at the membrane"
    node = graph.box(f"reaction:{name}", [title, *details], "\n".join([name, tooltip]), _BATH_COLORS)
    graph.nodes[node] |= {"equation": f"{term} ⇌ ∅", "details": " · ".join([title, *details]).replace("\n", " ")}
    style = {"arrows": "to, from", "color": _BATH_COLORS["border"], "roles": ["made", "used"]}
    graph.link(node, _node(graph, term), tooltip, label=_edge_label(term, 1), **style)


def _add_fences_and_local_diffusion(graph: Graph) -> None:
    """Add a box for each fence and local coefficient. Species with the same values in the same place share one."""
    boxes = []
    for fence in graph.declared.fences.values():
        inward, outward = (_in_units(each, "boundary") for each in (fence.inward, fence.outward))
        passage = [f"in {inward}", f"out {outward}"] if fence.inward != fence.outward else [f"both ways {inward}"]
        passage = passage if fence.inward or fence.outward else ["impermeable"]
        boxes.append((fence.molecule, ["fence", *passage, f"on {fence.on}, around {fence.region}"]))
    for (name, side, place, region), local in graph.declared.local_diffusion.items():
        where = (f"{side} {place}" if place else "outside") + (f", region {region}" if region else "")
        boxes.append((name, ["local diffusion", f"{number(1e3 * local.diffusion)} µm²/s", where]))
    for name, lines in boxes:
        node = graph.box(f"motion:{lines}", lines, "\n".join(lines), _MOTION_COLORS)
        graph.link(
            node, graph.species(name), f"{lines[0]} of {name}: {', '.join(lines[1:])}", color=_MOTION_COLORS["border"]
        )


def _function_label(function: Any) -> str:
    name = getattr(function, "__name__", "")
    return f"{name}(…)" if name.isidentifier() else "a function"
