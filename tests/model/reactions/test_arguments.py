import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyrid_like.errors import ModelError
from pyrid_like.model.reactions.arguments import OPTIONS, declare, with_rate
from pyrid_like.model.reactions.rules import Fate
from pyrid_like.model.reactions.to_rules import rules, rules_of, structural
from pyrid_like.model.reactions.validation.network import check_reactions
from pyrid_like.model.serialize import reaction_from_data, reaction_to_data
from pyrid_like.shapes import Cylinder, Sphere

NEAR = {"radius": 1}


def size(topology):
    return 1.0


def edit(topology, rng):
    pass


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        ("A + Bb -> C", NEAR, 'reaction "A + Bb -> C": there is no molecule or bead "Bb". Did you mean "b"?'),
        ("chain -> T1", {}, '"chain(bead)"'),
        ("chian(a) -> chain(b)", {}, 'Did you mean "chain"?'),
        ("P(site) -> P(site_p)", {}, "by its own name alone"),
        ("A + 2 B -> C", NEAR, "3 reactants"),
        ("A + B -> B + A", NEAR, "changes nothing"),
        ("0 -> 0", {}, "changes nothing"),
        ("site -> 0", {}, "cannot vanish"),
        ("A -> A + site", NEAR, "only a bead"),
        ("A -> site", {}, "only a bead"),
        ("site -> P", {}, 'cannot become the molecule "P"'),
        ("P + a -> P--a", NEAR, 'Its beads are "p1", "site"'),
        ("a -> a--b", {}, "only the two reactants"),
        ("a + b -> C + a--b", NEAR, "comes first"),
        ("T1(a) + T2(b) -> a--b", NEAR, "name the type"),
        ("A -> A + chain(a)", NEAR, "new topology"),
        ("A <-> B + C + D", NEAR, 'backward direction, "B + C + D -> A"'),
        ("A + B -> C", {}, "needs radius="),
        ("A + B <-> C", {"rate": (1, 1)}, "needs radius="),
        ("A + B -> C", {"radius": 0}, "must be positive"),
        ("A + B -> C", {"radius": 51}, "over half the periodic box"),
        ("A + B -> C", {"radius": "1 ns"}, "wrong dimension"),
        ("A -> B", NEAR, "radius= has no effect"),
        ("a--b -> a + b", NEAR, "use beyond="),
        ("A -> B", {"raduis": 1}, 'Did you mean "radius"?'),
        ("A -> B", {"weights": (1, 1)}, "weights= has no effect"),
        ("A -> B", {"loops": False}, "loops= has no effect"),
        ("A -> B", {"beyond": 1}, "beyond= has no effect"),
        ("A -> B", {"max_rate": 1}, "max_rate= has no effect"),
        ("A + B -> C", {**NEAR, "spacing": 5}, "spacing= has no effect"),
        ("A + B -> C", {**NEAR, "weights": (0, 0)}, "sum must be positive"),
        ("A + B -> C", {**NEAR, "keep": "C"}, 'must be "A" or "B"'),
        ("A + B -> A", {**NEAR, "keep": "A"}, "only for fusion and fission"),
        ("A -> B", {"via": ("A", "B")}, "has neither"),
        ("P + Q -> C", {**NEAR, "via": ("q1", "p1")}, '"P" has no bead "q1"'),
        ("P + A -> C", {**NEAR, "via": ("p1", "q1")}, "single bead"),
        ("P + Q -> C", {**NEAR, "via": "p1"}, "a bead for each"),
        ("P -> P + L", {**NEAR, "via": ("site", None)}, "stays in place"),
        ("P + L <-> C", {**NEAR, "via": ("site", None), "keep": "P"}, "stays in place"),
        ("A -> B", {"rate": -1}, "must not be negative"),
        ("A -> B", {"rate": math.nan}, "NaN"),
        ("0 -> A", {"rate": math.inf}, "finite"),
        ("A <-> B", {"rate": (1, math.inf)}, "backward rate: must be finite"),
        ("A <-> B", {"rate": 1}, "two rates"),
        ("A -> B", {"rate": (1, 2)}, "one rate"),
        ("A -> B", {"rate": 1, "macroscopic_rate": 1}, "give either"),
        ("A + B -> C", {**NEAR, "rate": "1e6 /M/s"}, "goes in macroscopic_rate="),
        ("A -> B", {"rate": size}, "use add_topology_reaction"),
        ("T1(a) + T1(a) -> T1(a--a)", {**NEAR, "rate": edit}, "needs max_rate="),
        ("T1(a) + T1(a) -> T1(a--a)", {**NEAR, "rate": size, "max_rate": 1}, "rate(first, second)"),
        ("A -> B", {"detailed_balance": True}, 'written with "<->"'),
        ("A -> B", {"name": "x:forward"}, "name directions"),
        ("A -> B", {"inside": "cel"}, 'Did you mean "cell"?'),
        ("A -> B", {"on": ""}, "no compartment"),
        ("A -> B", {"region": "psd"}, 'Did you mean "PSD"?'),
        ("A -> B", {"on": "cell", "region": "neck"}, 'has no region "neck"'),
        ("A -> B", {"on": "cell", "inside": "cell"}, "inside no compartment"),
        ("A -> B", {"within": "cell"}, "expected a shape"),
        ("L@out -> L@in + A", {}, "at most one product"),
        ("A -> B@surface", {}, "needs the tag of its side"),
        ("0 -> L@in", {}, "Name one with on="),
        ("R@surface + L@out -> RL", {**NEAR, "weights": (1, 1)}, "stays where it is"),
        ("a@surface + b@out -> a--b@in", NEAR, "while it is bonded"),
        ("T@surface + site@out -> T + site@in", NEAR, "change sides alone"),
    ],
)
def test_invalid_reactions_are_refused_by_name_and_leave_the_model_unchanged(
    model, add_and_get_rules, equation, options, message
):
    with pytest.raises(ModelError, match=re.escape(message)):
        add_and_get_rules(equation, **options)
    assert not model.reactions


@pytest.mark.parametrize(
    ("equation", "options", "reason"),
    [
        ("0 <-> A + B", {}, "a source does not place two molecules"),
        ("a + b <-> a--b", {"beyond": 2}, "beyond="),
        ("tall@surface + L@out <-> tall + L@in", {}, '"L" would not return'),
        ("site@surface + L@out <-> site + L@in", {}, '"L" would not return'),
        ("T@surface + L@out <-> T + L@surface", {}, '"L" would not return'),
        ("R@surface + L <-> RL", {}, '"L" is taken from anywhere'),
        ("A@surface + site <-> full", {}, '"site" reacts anywhere in one direction'),
        ("A + B <-> C", {"on": "cell"}, '"A" is taken from anywhere'),
        ("A + E <-> tall + E", {}, "differ in height"),
    ],
)
def test_directions_that_are_not_reverses_run_only_without_detailed_balance(
    model, add_and_get_rules, equation, options, reason
):
    model.add_molecule("tall", radius=1, height=2)
    with pytest.raises(ModelError, match=f"cannot obey detailed balance, because .*{re.escape(reason)}"):
        add_and_get_rules(equation, radius=1, **options)
    assert [rule.balanced for rule in add_and_get_rules(equation, radius=1, detailed_balance=False, **options)] == [
        False,
        False,
    ]


def test_default_names_distinguish_reactions_and_a_repeat_does_not_double_the_rate(model):
    for _ in range(2):
        model.add_reaction("P+Q->C", 1, radius=1)
        model.add_reaction("P + Q -> C", "1 /ns", radius=1)
        model.add_reaction("P + Q -> C", 1, radius=1, via=("site", None))
        model.add_reaction("A -> B", 1, inside=["cell", ""])
        model.add_reaction("A -> B", 1, region="PSD")
    names = ["P + Q -> C", "P + Q -> C via site, center", "A -> B inside OUTSIDE, cell", "A -> B region PSD"]
    assert list(model.reactions) == names
    with pytest.raises(ModelError, match=re.escape("Reaction('P + Q -> C', rate=1.0, radius=1.0)")):
        model.add_reaction("P + Q -> C", 2, radius=1)


def test_with_rate_changes_one_direction_or_both_and_stores_nothing(model):
    model.add_reaction("A + B <-> C", macroscopic_rate=(1, 0.1), radius=2)
    before = rules(model._declared)
    one = with_rate(model._declared, "A+B<->C:backward", "1 /us")
    assert (one.rate, one.macroscopic_rate) == ((before[0].rate, 1e-3), None)
    assert with_rate(model._declared, "A + B <-> C", np.array([3, 4])).rate == (3, 4)
    assert rules(model._declared) == before
    with pytest.raises(ModelError, match='Did you mean "A \\+ B <-> C"'):
        with_rate(model._declared, "A + B -> C", 1)
    with pytest.raises(ModelError, match="two rates"):
        with_rate(model._declared, "A + B <-> C", 1)


def test_topology_reactions_keep_their_options_and_produce_no_rules(model):
    model.add_topology_reaction("chain", size, edit, name="by time", every="2 us")
    model.add_topology_reaction("chain", size, edit, name="by steps", every=10)
    model.add_topology_reaction("T1", "5 /us", edit, name="constant")
    found = [(each.rate, each.every_steps, each.every_time) for each in structural(model._declared)]
    assert found == [(size, None, 2000), (size, 10, None), (5e-3, None, None)]
    assert rules(model._declared) == []
    assert with_rate(model._declared, "by time", 0).rate == 0


@pytest.mark.parametrize(
    ("arguments", "every", "message"),
    [
        (("A", size, edit), None, "no topology type"),
        (("chain", edit, edit), None, "rate(topology)"),
        (("chain", size, size), None, "action(topology, rng)"),
        (("chain", size, None), None, "expected a function"),
        (("chain", size, edit), 10.0, "whole number of steps or a time"),
        (("chain", 1.0, edit), 10, "every= has no effect"),
    ],
)
def test_invalid_topology_reactions_are_refused(model, arguments, every, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        model.add_topology_reaction(*arguments, name="split", every=every)


def through_json(reaction, callables=None):
    return reaction_from_data(json.loads(json.dumps(reaction_to_data(reaction), allow_nan=False)), callables)


def test_reactions_survive_json_exactly(model):
    model.add_reaction("A -> B", math.inf, within=~Cylinder(3, (1, 2, 3)), inside="")
    model.add_reaction("P + Q <-> C", (0.1 + 0.2, 1e-300), radius=1 / 3, via=("site", None), weights=(1, 2))
    model.add_reaction("a + b -> a--b", macroscopic_rate="1e6 /M/s", radius=1, loops=False, name="</b>")
    for reaction in model.reactions.values():
        assert through_json(reaction) == reaction


def test_functions_are_stored_by_name_and_never_dropped(model):
    model.add_topology_reaction("chain", size, edit, name="split", every=3)
    reaction = model.reactions["split"]
    assert through_json(reaction, {"split:rate": size, "split:action": edit}) == reaction
    with pytest.raises(ModelError, match="'split:action'"):
        through_json(reaction, {"split:rate": size})
    model._declared.reactions["split"] = through_json(reaction)
    with pytest.raises(ModelError, match="'split:rate'"):
        check_reactions(model._declared)


sites = st.builds(
    str.__add__,
    st.sampled_from(["A", "B", "C", "P", "Q", "site", "site_p"]),
    st.sampled_from(["", "", "", "", "", "@surface", "@in", "@out"]),
)
groups = st.one_of(sites, sites, sites, st.builds("{}--{}".format, sites, sites))
terms = st.builds(str.format, st.sampled_from(["{}", "{}", "{}", "{}", "2 {}", "chain({})"]), groups)
sides = st.lists(terms, max_size=2).map(lambda terms: " + ".join(terms) or "0")


def accepted(model, equation, rate, **options):
    for radius in (None, 1):
        try:
            return declare(model._declared, equation, rate, radius=radius, **options)
        except ModelError as error:
            assert str(error).startswith('reaction "')
    return None


@settings(max_examples=500)
@given(sides, sides)
def test_rules_match_the_equation_and_balanced_directions_are_reverses(example_model, left, right):
    def names(side):
        return sorted(re.findall(r"\b(?:[A-Z]|site_p|site)\b", re.sub(r"2 (\S+)", r"\1 \1", side)))

    def outcome(rule):
        made = [each.molecule for each in rule.emitted for _ in range(each.count)]
        return sorted(made + [reactant.product for reactant in rule.reactants if reactant.fate is not Fate.VANISH])

    for arrow, rate in (("->", 1), ("<->", (1, 1))):
        if reaction := accepted(example_model, f"{left} {arrow} {right}", rate):
            forward, *backward = rules_of(example_model._declared, reaction)
            assert (sorted(reactant.name for reactant in forward.reactants), outcome(forward)) == (
                names(left),
                names(right),
            )
            for rule in backward:
                steps = [(each.name, each.product, each.side) for each in forward.reactants if each.product]
                undone = [
                    (each.product, each.name, each.product_side or each.side) for each in rule.reactants if each.product
                ]
                assert (sorted(steps), outcome(rule)) == (sorted(undone), names(left))


junk = st.sampled_from(
    [0, 1, -1, 1e-300, 1e300, math.nan, math.inf, True, "", "A", "cell", "PSD", "1 nm", b"x", (), (1, 2), ("p1", None),
     [[1], [2]], {"a": 1}, np.ones(2), np.ones((2, 2)), np.float64(1), Sphere(3), size, edit, object()]
)  # fmt: skip


@settings(max_examples=500)
@given(
    st.sampled_from(["A -> B", "P + B <-> C", "a + b <-> a--b", "0 -> A + B", "R@surface + L@surface -> C"]),
    st.dictionaries(st.sampled_from(("rate", *OPTIONS)), junk, min_size=1, max_size=2),
)
def test_any_option_is_accepted_or_raises_a_model_error(example_model, equation, options):
    usual = {"radius": None if equation == "A -> B" else 1, "rate": (1, 1) if "<->" in equation else 1}
    if "macroscopic_rate" in options:
        usual["rate"] = None
    try:
        reaction = declare(example_model._declared, equation, **usual | options)
        lowered = rules_of(example_model._declared, reaction)
    except ModelError as error:
        assert str(error).startswith('reaction "')
    else:
        assert all(rule.rate >= 0 and math.isfinite(rule.radius) for rule in lowered)
