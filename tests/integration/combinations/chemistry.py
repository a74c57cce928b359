"""Features that add reactions of every kind, and baths, for the molecules of `components`."""

import math
import re

import numpy as np

import pyrid_like as pl
from tests.integration.combinations.features import MONOMERS, feature, random_shape, random_subset


def where(plan, rng, on_membrane=False):
    options = [{}, {}, {}, {"within": random_shape(rng)}]
    if plan.membranes:
        on = {"on": rng.choice(plan.membranes)}
        options += [on, on | {"region": "top"}] if on_membrane else [{"inside": random_subset(rng, plan.volumes)}]
    return rng.choice(options)


def random_condition(rng, equation):
    """Return `given=` or `unless=` from the first reactant, or neither."""
    start = re.match(r"(?:\w+\()?(\w+)", equation)[1]
    steps = rng.choice(["--*", "--link", "--*--*", "--head--*", ".site", ".site_p", ".*--*", ".*--*.body", "--*.full"])
    return rng.choice([{}, {"given": start + steps}, {"unless": start + steps}, {"unless": start + steps}])


def varying(plan, purpose, value):
    """Return the value, or often a time course about it if the plan has that feature."""
    rng = plan.rng(f"course of {purpose}")
    if "time_courses" not in plan.features or rng.random() < 0.4:
        return value
    times = sorted(rng.uniform(0, 1.5) for _ in range(3))
    values = [value * factor for factor in rng.sample([0, 0, 1, 2, 3], 3)]
    return pl.TimeCourse(times, values, rng.choice(["linear", "step"]), rng.choice([None, times[-1] + 0.01]))


def react(plan, rng, equation, **options):
    """Add an irreversible reaction of finite or infinite rate, or a reversible one with or without detailed balance."""
    rate, draw = rng.uniform(0.3, 3), rng.random()
    options = where(plan, rng, "@surface" in equation) | options
    if " + " in equation and not re.match(r"[\w(]+--", equation):
        options["radius"] = rng.uniform(1.2, 2.2)
    if "conditions" in plan.features:
        options |= random_condition(plan.rng(equation), equation)
    rate = varying(plan, equation, rate)
    if "<->" not in equation:
        return plan.react(equation, math.inf if "infinite_rates" in plan.features and draw < 0.25 else rate, **options)
    if draw < 0.3:
        options["detailed_balance"] = False
    return plan.react(equation, (rate, varying(plan, equation[::-1], rng.uniform(0.3, 2))), **options)


def react_some(plan, rng, *equations):
    for equation in rng.sample(equations, rng.randint(1, min(3, len(equations)))):
        text, options = (equation, {}) if isinstance(equation, str) else equation
        react(plan, rng, text, **options)


@feature
def infinite_rates(plan, rng):
    """A flag that `react` reads."""


@feature
def conditions(plan, rng):
    """Add reactions whose conditions often change. `react` also reads this as a flag."""
    fast = math.inf if "infinite_rates" in plan.features else 5000
    plan.react("site <-> site_p", (2, 2), unless="site.site_p")
    plan.react("site + E -> site_p + E", rng.choice([3, fast]), radius=2, given="site.site_p")
    plan.react("head -> link", rng.choice([3, fast]), given="head--*--head")
    plan.react("U + U <-> U--U", (3, 1), radius=2, unless="U--*--*")


@feature
def time_courses(plan, rng):
    """Add a source with a total rate, and a measured constant. `varying` also reads this as a flag."""
    plan.react("0 -> B", None, total_rate=varying(plan, "total", 10), **where(plan, rng, rng.random() < 0.5))
    plan.react("C + L <-> D", None, macroscopic_rate=(pl.TimeCourse([0, 1], [0.1, 2], period=1.2), 1), radius=2)


@feature
def sources(plan, rng):
    equation = rng.choice(["0 -> A", "0 -> P", "0 -> M", "0 -> A + B", "0 <-> D"])
    options = where(plan, rng) | ({"radius": 1.5} if "+" in equation else {})
    plan.react(equation, (2e-3, 1) if "<" in equation else 2e-3, **options)
    if plan.membranes:
        plan.react(rng.choice(["0 -> R", "0 -> Q"]), 1e-2, on=rng.choice(plan.membranes))


@feature
def decays(plan, rng):
    react_some(plan, rng, "A -> 0", "D -> 0", "P -> 0", "link -> 0", "Q -> 0", "G -> 0", "A + B -> 0", "L + L -> 0")


@feature
def conversions(plan, rng):
    react_some(plan, rng, "A <-> B", "U <-> V", "U -> V", "P -> P2", "P2 <-> C", "C -> P", "R <-> T", "M -> head")


@feature
def fusions(plan, rng):
    weights, via = {"weights": (rng.choice([0, 0.3]), 1)}, {"via": ("body", None)}
    equations = ["A + B -> C", "A + B <-> C", "A + A <-> D", ("A + L <-> D", weights), ("B + L <-> C", {"keep": "B"})]
    react_some(plan, rng, *equations, ("P2 + L <-> D", via), ("P + A -> P2", via), "B + B <-> P2", "head + A -> C")


@feature
def fissions(plan, rng):
    react_some(plan, rng, "C -> A + B", ("C -> D + L", {"keep": "D"}), "P -> P2 + A", "E -> E + 2 D", "link -> D + D")


@feature
def catalysis(plan, rng):
    equations = ["A + E -> B + E", "A + E <-> B + E", "A + B <-> C + D", "E + L -> E", "U + E <-> V + E", "L + P -> P"]
    react_some(plan, rng, *equations, "A + A -> A", "E + A -> E + 2 D", "E + link -> E")


@feature
def bead_reactions(plan, rng):
    equations = ["site <-> site_p", "site + E -> site_p + E", "site + L <-> full", "site + L -> full"]
    react_some(plan, rng, *equations, "full -> site + L", "site + site <-> site_p + site_p")


@feature
def binding(plan, rng):
    loops = {"loops": rng.choice([True, False, 3])}
    equations = ["site + site <-> site--site", "site + site <-> bound--bound", "site + U -> site--U", "U + U <-> U--V"]
    react_some(plan, rng, *[(each, loops) for each in [*equations, "M + M <-> head--head", "site + M <-> bound--head"]])
    react_some(plan, rng, "link--link -> head + head", "site--U -> site + U", "head--link <-> link--link")


@feature
def topology_types(plan, rng):
    react(plan, rng, "M + M -> chain(head--head)")
    equations = ["chain(head) + M -> chain(link--head)", "chain(head) + M <-> chain(link--head)"]
    equations += ["chain(head) + chain(head) <-> chain(link--link)", "chain(head) <-> gel(head)"]
    equations += ["chain(head) + gel(head) -> gel(link--link)", "chain(link--link) -> chain(head) + gel(head)"]
    react_some(
        plan, rng, *equations, "chain(head--head) -> M + M", "chain(head) + chain(link) -> gel(head) + gel(link)"
    )


@feature
def membrane_reactions(plan, rng):
    if plan.membranes:
        equations = [
            "R@surface + L@out <-> RL",
            "R@surface + L@in -> RL",
            "RL -> R + L@in",
            "R@surface + R@surface <-> RL",
        ]
        equations += ["T@surface + L@out -> T + L@in", "T@surface + L@in <-> T + L@out", "T@surface -> T@in"]
        equations += ["R@surface + A@in -> R + B", "R@surface + L@out -> R + L@surface", "R@surface + T@surface <-> Q"]
        react_some(plan, rng, *equations, ("R@surface + L@in <-> RL", {"keep": "R"}), "R@surface -> R + D@out")
        react_some(plan, rng, *equations, "site@surface + M@in <-> bound--head", "site@surface + L@out <-> full")


@feature
def bare_membranes(plan, rng):
    """Add reactions with bare membranes, from slow to perfect, some for molecules that cross the box in a few steps."""
    if not plan.membranes:
        return
    plan.add("molecule", "W", diffusion=rng.choice([1, 100]))
    plan.place("W", 40)
    equations = ["W@in <-> W@out", "W@out <-> W@surface", "W@in -> 0", "W@out -> L@in", "W@in <-> R@surface"]
    equations += ["L@in <-> L@out", "A@out <-> A@surface", "P@out <-> Q@surface", "P2@in <-> P@out", "B@in <-> C@in"]
    equations += ["M@in <-> M@surface", "link@out -> link@surface", "U@out -> V@in", "head@in -> 0", "G@out -> 0"]
    equations += ["H@in <-> H@out", "chain(head@in) <-> gel(head@surface)", "T@surface -> W@in", "W@in -> T@surface"]
    for equation in rng.sample(equations, rng.randint(2, 5)):
        forward, backward = (rng.choice([0.5, 5, 50]) for _ in range(2))
        rates = [varying(plan, equation, forward), varying(plan, equation[::-1], backward)]
        if not equation.startswith("T@") and ("->" in equation.split() or "surface" not in equation):
            rates = rng.choice([rates, rates, [math.inf, math.inf]])
        options = where(plan, rng, True)
        if "conditions" in plan.features:
            options |= random_condition(plan.rng(equation), equation)
        plan.react(equation, tuple(rates) if "<->" in equation else rates[0], **options)


@feature
def clamps(plan, rng):
    for membrane in rng.sample(plan.membranes, min(len(plan.membranes), 2)):
        name, side, label = rng.choice(["A", "L", "P", "M", "H"]), rng.choice(["in", "out"]), f"clamp on {membrane}"
        options = {"on": membrane, "region": rng.choice([None, "top"]), "name": label}
        plan.add("clamp", f"{name}@{side}", varying(plan, label, 1e-2), **options)
        plan.changes |= {f"{label}:forward": {name: -1}, f"{label}:backward": {name: 1}}


@feature
def fences_and_local_diffusion(plan, rng):
    mobile = [name for name, each in plan.model.molecules.items() if each.diffusion.any()]
    for membrane in plan.membranes:
        permeability = rng.choice([0, 1, (20, 3), (5, 0)])
        plan.add("fence", random_subset(rng, mobile), on=membrane, region="top", permeability=permeability)
    places = [{"inside": name} for name in plan.volumes]
    places += [{"on": name, "region": region} for name in plan.membranes for region in (None, "top")]
    for place in random_subset(rng, places):
        names, factor = random_subset(rng, mobile), rng.choice([0, 0.2, 1.3])
        for name in names:
            plan.model.set_diffusion(name, factor * plan.model.molecules[name].diffusion.trace() / 3, **place)
        plan.script.append(f"# set_diffusion scales {names} by {factor} in {place}")


@feature
def long_steps(plan, rng):
    """Add molecules that feel no forces and cross their radii in a step, with measured constants and chosen radii."""
    for name in ("X", "Y", "XY"):
        plan.add("molecule", name, diffusion=rng.choice([0.5, 30, 100]))
        plan.place(name, 25)
    equations = [
        "X + Y <-> XY",
        "X + Y -> XY",
        "X + X <-> XY",
        "X + Y <-> XY + XY",
        "X + A -> Y + A",
        "X + P2 -> P2",
    ]
    equations += ["R@surface + X@in <-> RL", "T@surface + Y@out -> T + Y@in"] * bool(plan.membranes)
    for equation in ["XY -> X + Y", *rng.sample(equations, 3)]:
        constants = (rng.uniform(2, 6), rng.uniform(0.3, 2)) if "<->" in equation else rng.uniform(1, 4)
        options = where(plan, rng, "@surface" in equation) | rng.choice([{}, {}, {"radius": 1.5}])
        plan.react(equation, None, macroscopic_rate=constants, **options)


def sever(chain, rng):
    chain.remove_bond(*chain.bonds[rng.integers(len(chain.bonds))])
    chain.set_type(rng.choice(["chain", "gel"]))


def grow(chain, rng):
    end = np.bincount(chain.bonds.ravel(), minlength=len(chain)).argmin()
    chain.append("head", end, 0.98 * chain.positions[end])


def shrink(chain, rng):
    chain.move(0, 0.98 * chain.positions[0])
    chain.remove(rng.choice(np.flatnonzero(np.isin(chain.species, MONOMERS))))


def can_grow(chain):
    bonds = np.bincount(chain.bonds.ravel(), minlength=len(chain))
    return 0.3 * (set(chain.species) <= set(MONOMERS) and bonds.min() < 2)


@feature
def python_reactions(plan, rng):
    edits = {
        "sever": (lambda chain: 0.2 * len(chain.bonds), sever, 0),
        "grow": (can_grow, grow, 1),
        "shrink": (lambda chain: 0.3 * (chain.species[np.argmax(chain.positions[:, 0])] in MONOMERS), shrink, -1),
    }
    plan.place("chain", 2, overlap=True)
    for name in random_subset(rng, list(edits)):
        rate, action, change = edits[name]
        plan.add("topology_reaction", "chain", rate, action, name=name, every=7 if name == "shrink" else None)
        plan.callables |= {f"{name}:rate": rate, f"{name}:action": action}
        plan.changes[name] = {"M": change}

    def rate(first, second):
        return 3 / len(first.ids)

    name = plan.react("chain(head) + chain(link) -> chain(link--link)", rate, max_rate=3, radius=1.6, loops=False)
    plan.callables[f"{name}:rate"] = rate


@feature
def baths(plan, rng):
    if "open" in plan.walls:
        for name in random_subset(rng, ["A", "L", "P", "M", "H"]):
            plan.add(
                "bath",
                name,
                varying(plan, name, 4e-3),
                **({"inside": rng.choice(plan.volumes)} if plan.membranes else {}),
            )
        for membrane in plan.membranes:
            plan.add("bath", rng.choice(["R", "Q"]), varying(plan, membrane, 2e-2), on=membrane)
