"""Map the reactants of an equation to its products, to determine which are kept, converted, removed or created."""

from dataclasses import dataclass, replace

from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.model.reactions.parser import Equation, Site, Term
from pyrid_like.model.reactions.rules import BondChange, Emission, Fate, Layout, Reactant, Rule, Side
from pyrid_like.model.spec import Declarations

_BOND_CHANGES = {
    (False, False): BondChange.NONE,
    (False, True): BondChange.MAKE,
    (True, False): BondChange.BREAK,
    (True, True): BondChange.HOLD,
}


@dataclass(frozen=True)
class Pairing:
    """The mapping for one direction. `partners` maps the index of each remaining reactant to that of its product."""

    reactants: list[Site]
    products: list[Site]
    counts: list[int]  # the number of copies of each product
    partners: dict[int, int]
    bond: BondChange
    layout: Layout
    ambiguity: str | None = None  # a warning message, if the equation has a second plausible interpretation

    def rule(self, declared: Declarations) -> Rule:
        """Return the rule for this mapping, without a name, rate or options."""
        typed = any(site.topology for site in self.reactants + self.products)
        bonded = self.bond in (BondChange.BREAK, BondChange.HOLD)
        reactants = []
        for index, site in enumerate(self.reactants):
            product = self.products[self.partners[index]] if index in self.partners else None
            reactant = _removed_reactant(declared, site) if product is None else _kept_reactant(declared, site, product)
            reactants.append(replace(reactant, free=typed and not site.topology and not bonded))
        rule = Rule("", tuple(reactants), self._emitted(declared), self.layout, self.bond)
        if rule.is_boundary and is_bare_bead(declared, reactants[0].name):
            raise ModelError(
                f'"{reactants[0].name}" is a bead of a rigid molecule, and only its center meets a bare membrane. '
                "Name the whole molecule."
            )
        return replace(rule, reactants=(replace(reactants[0], whole=True),)) if rule.is_boundary else rule

    def reverse(self) -> Equation:
        """Return the reverse equation, with all the tags that this direction implies written explicitly."""
        bonded_after = self.bond in (BondChange.MAKE, BondChange.HOLD)
        bonded_before = self.bond in (BondChange.BREAK, BondChange.HOLD)
        left = _terms(self.products, self.counts, bonded_after)
        return Equation(left, _terms(self.reactants, [1] * len(self.reactants), bonded_before))

    def _emitted(self, declared: Declarations) -> tuple[Emission, ...]:
        emitted: list[Emission] = []
        for index, (site, count) in enumerate(zip(self.products, self.counts, strict=True)):
            if index in self.partners.values():
                continue
            emission = _emission(declared, site, count)
            if self.layout is Layout.IN_PLACE and emitted and replace(emitted[-1], count=count) == emission:
                emission = replace(emission, count=count + emitted.pop().count)
            emitted.append(emission)
        return tuple(emitted)


def pair(
    declared: Declarations, equation: Equation, keep: str | None, on_membrane: bool, reversible: bool = False
) -> Pairing:
    """Map reactants to products from left to right, and infer the side of the membrane on which each of them is."""
    _check_names(declared, equation)
    bond = _bond_change(declared, equation)
    reactants = _located_reactants(equation, on_membrane)
    products, counts = _products(equation.right)
    strict = bond is not BondChange.NONE or any(site.topology for site in equation.sites)
    if strict:
        partners = {index: index for index in range(min(len(reactants), len(products)))}
    else:
        partners = _pair_names_and_beads(declared, reactants, products)
    is_fusion_or_fission = not partners and sorted((len(reactants), sum(counts))) == [1, 2]
    layout = Layout.IN_PLACE
    if keep is not None:
        partners = _pair_kept(reactants, products, keep, is_fusion_or_fission)
    elif is_fusion_or_fission:
        layout = Layout.FUSION if len(reactants) == 2 else Layout.FISSION
    else:
        _pair_in_order(partners, list(range(len(reactants))), list(range(len(products))))
    if strict:
        ambiguity = _reordered_catalyst(reactants, products) if bond is BondChange.NONE else None
    else:
        partners, ambiguity = _apply_shared_tag(declared, reactants, products, partners, reversible)
    products = _located_products(reactants, products, partners, on_membrane)
    return Pairing(reactants, products, counts, partners, bond, layout, ambiguity)


def is_rigid(declared: Declarations, name: str) -> bool:
    """Return whether the name is that of a rigid molecule, rather than of a bead type or a one-bead molecule."""
    return name not in declared.beads


def is_bare_bead(declared: Declarations, name: str) -> bool:
    """Return whether the name is that of a bead type that exists only within rigid molecules."""
    return name not in declared.molecules


def _check_names(declared: Declarations, equation: Equation) -> None:
    for site in equation.sites:
        if site.name in declared.topologies:
            raise ModelError(
                f'"{site.name}" is a topology type. Name the bead that reacts, as in "{site.name}(bead)", '
                "or use add_topology_reaction to act on the whole topology."
            )
        if site.name not in declared.molecules and site.name not in declared.beads:
            known = sorted({*declared.molecules, *declared.beads})
            raise ModelError(f'there is no molecule or bead "{site.name}". {did_you_mean(site.name, known)}')
        if site.topology and site.topology not in declared.topologies:
            hint = did_you_mean(site.topology, declared.topologies)
            if site.topology in declared.molecules or site.topology in declared.beads:
                hint = "A bead of a rigid molecule is written by its own name alone."
            raise ModelError(f'there is no topology type "{site.topology}". {hint}')


def _bond_change(declared: Declarations, equation: Equation) -> BondChange:
    order = sum(len(term.sites) * term.count for term in equation.left)
    if order > 2:
        raise ModelError(f"at most two things can react at once, and this has {order} reactants. Split it into steps.")
    before = any(term.bonded for term in equation.left)
    made = [term for term in equation.right if term.bonded]
    if made and (order < 2 or len(made) > 1 or made[0].count > 1 or not equation.right[0].bonded):
        raise ModelError(
            'a bond can join only the two reactants, and comes first among the products, as in "a + b -> a--b + C". '
            "Use add_topology_reaction to bond a new molecule."
        )
    ends = [site for term in made + (list(equation.left) if made or before else []) for site in term.sites]
    for site in ends:
        if is_rigid(declared, site.name):
            beads = ", ".join(dict.fromkeys(f'"{bead}"' for bead, _ in declared.molecules[site.name].beads))
            raise ModelError(f'a bond joins beads, but "{site.name}" is a rigid molecule. Its beads are {beads}.')
    if made and not made[0].sites[0].topology and any(site.topology for site in ends):
        typed = next(site.topology for site in ends if site.topology)
        raise ModelError(f'name the type of the topology that results, as in "{typed}({made[0]})".')
    return _BOND_CHANGES[before, bool(made)]


def _products(terms: tuple[Term, ...]) -> tuple[list[Site], list[int]]:
    """Return the product sites and the count of each.

    The first two copies of each term are listed separately, since up to two can be paired with reactants.
    """
    sites: list[Site] = []
    counts: list[int] = []
    for term in terms:
        for count in [1, 1, term.count - 2][: term.count]:
            sites += term.sites
            counts += [count] * len(term.sites)
    return sites, counts


def _terms(sites: list[Site], counts: list[int], bonded: bool) -> tuple[Term, ...]:
    terms = tuple(Term((site,), count) for site, count in zip(sites, counts, strict=True))
    return (Term(tuple(sites[:2])), *terms[2:]) if bonded else terms


def _pair_in_order(partners: dict[int, int], reactants: list[int], products: list[int]) -> None:
    """Pair, in order, those of these reactant and product indices that are not yet in `partners`."""
    unpaired_reactants = [index for index in reactants if index not in partners]
    unpaired_products = [index for index in products if index not in partners.values()]
    partners.update(zip(unpaired_reactants, unpaired_products, strict=False))


def _pair_names_and_beads(declared: Declarations, reactants: list[Site], products: list[Site]) -> dict[int, int]:
    partners: dict[int, int] = {}
    for same_side_only in (True, False):
        for index, reactant in enumerate(reactants):
            same_name = [
                j
                for j, product in enumerate(products)
                if product.name == reactant.name and (product.side is reactant.side or not same_side_only)
            ]
            _pair_in_order(partners, [index], same_name)
    beads = [index for index, site in enumerate(reactants) if is_bare_bead(declared, site.name)]
    _pair_in_order(partners, beads, [i for i, site in enumerate(products) if is_bare_bead(declared, site.name)])
    _pair_in_order(partners, beads, [i for i, site in enumerate(products) if not is_rigid(declared, site.name)])
    return partners


def _apply_shared_tag(
    declared: Declarations, reactants: list[Site], products: list[Site], partners: dict[int, int], reversible: bool
) -> tuple[dict[int, int], str | None]:
    """Pair a reactant with the untagged product of its name, if the tag of the other copy has no effect otherwise.

    In `d@surface + D@in -> d + d@surface`, the reactant d is the untagged product, so that D becomes `d@surface`. A
    change of sides is not allowed for a bead or for most `<->`, so those keep their pairing and get a warning.

    Returns:
        The partners, and a warning if the equation is ambiguous.
    """
    found = _find_redundant_tag(reactants, products, partners)
    if found is None:
        return partners, None
    index, untagged, origin = found
    tagged = partners[index]
    start = f'it has both "{products[tagged]}" and an untagged "{products[untagged]}" among its products'
    remedy = f'Tag each "{products[untagged]}" with its side.'
    if reversible or (origin is not None and is_bare_bead(declared, reactants[origin].name)):
        side = Side.SURFACE if origin is None else reactants[origin].side
        outcome = "stays where its reactant was" if side is Side.ANY else f"ends up @{side.name.lower()}"
        return partners, f"{start}. The tagged one is taken to be the reactant, so the other {outcome}. {remedy}"
    swapped = partners | {index: untagged} | ({} if origin is None else {origin: tagged})
    return swapped, f'{start}, and both end up as "{products[tagged]}". {remedy}' if tagged == index else None


def _find_redundant_tag(
    reactants: list[Site], products: list[Site], partners: dict[int, int]
) -> tuple[int, int, int | None] | None:
    """Find a product that only repeats the name and tag of its reactant, while an untagged copy ends up elsewhere.

    Returns:
        The index of that reactant, the index of the untagged copy, and the index of the copy's reactant if it has one.
    """
    origins = {j: index for index, j in partners.items()}
    for index, tagged in partners.items():
        reactant = reactants[index]
        if reactant.side is Side.ANY or (products[tagged].name, products[tagged].side) != (
            reactant.name,
            reactant.side,
        ):
            continue
        for j, product in enumerate(products):
            if (product.name, product.side) != (reactant.name, Side.ANY):
                continue
            origin = origins.get(j)
            is_other_reactant = origin is not None and reactants[origin].name == reactant.name and j != index
            if (
                not is_other_reactant
                and (Side.SURFACE if origin is None else reactants[origin].side) is not reactant.side
            ):
                return index, j, origin
    return None


def _reordered_catalyst(reactants: list[Site], products: list[Site]) -> str | None:
    """Return a warning if a reactant of a typed equation appears unchanged in another position among the products."""
    before, after = ([(site.name, site.topology) for site in sites] for sites in (reactants, products))
    for index, (reactant, product) in enumerate(zip(reactants, products, strict=False)):
        others = [each for j, each in enumerate(after) if before[j : j + 1] != [each]]
        if reactant.name != product.name and before[index] in others:
            return (
                f'an equation with a topology type pairs its sides in order, so "{Term((reactant,))}" becomes '
                f'"{Term((product,))}". If it should stay as it is, write it in the same position on both sides.'
            )
    return None


def _pair_kept(reactants: list[Site], products: list[Site], keep: str, is_fusion_or_fission: bool) -> dict[int, int]:
    if not is_fusion_or_fission:
        raise ModelError('keep= is only for fusion and fission of molecules, as in "A + B -> C" or "C -> A + B".')
    two = [site.name for site in (reactants if len(reactants) == 2 else products)]
    if keep not in two:
        raise ModelError(f'keep= must be "{two[0]}" or "{two[1]}", whichever keeps its id and place, not "{keep}".')
    return {two.index(keep): 0} if len(reactants) == 2 else {0: two.index(keep)}


def _located_reactants(equation: Equation, on_membrane: bool) -> list[Site]:
    """Return the reactants, with `@surface` added where it is implied, as it is for RL in `RL -> R + L@out`."""
    reactants = [site for term in equation.left for site in term.sites * term.count]
    tags = {site.side for site in equation.sites} - {Side.ANY}
    untagged = [index for index, site in enumerate(reactants) if site.side is Side.ANY]
    if not reactants and tags and not on_membrane:
        raise ModelError("with no reactant, the tags have no membrane to refer to. Name one with on=.")
    if not reactants or any(site.side is Side.SURFACE for site in reactants):
        return reactants
    if len(reactants) == 1 and not untagged:
        if sum(len(term.sites) * term.count for term in equation.right) > 1:
            raise ModelError(
                "a reaction with a bare membrane has at most one product. Let it make one molecule on the membrane, "
                "which a second reaction with rate=math.inf turns into the others."
            )
        return reactants
    if not tags and (len(reactants) == 2 or not on_membrane):
        return reactants
    reads_as_adsorption = len(reactants) == 1 == sum(term.count for term in equation.right) and tags == {Side.SURFACE}
    if len(untagged) != 1 or reads_as_adsorption:
        raise ModelError(
            "tags and on= refer to the membrane of a reactant, but no reactant is tagged @surface. Tag the one that "
            'is, as in "R@surface + L@out -> RL". To react with a bare membrane, a molecule needs the tag of its side, '
            'as in "L@out -> L@surface".'
        )
    reactants[untagged[0]] = replace(reactants[untagged[0]], side=Side.SURFACE)
    return reactants


def _located_products(
    reactants: list[Site], products: list[Site], partners: dict[int, int], on_membrane: bool
) -> list[Site]:
    """Return the products, with their implied tags added.

    An untagged product stays where its reactant was. A newly created one is on the surface if any reactant is.
    """
    on_surface = on_membrane or any(site.side is Side.SURFACE for site in reactants)
    before = {j: reactants[index] for index, j in partners.items()}
    located = []
    for j, site in enumerate(products):
        if j in before and before[j].name == site.name:
            site = replace(site, via=site.via or before[j].via)
        if site.side is Side.ANY and (j in before or on_surface):
            site = replace(site, side=before[j].side if j in before else Side.SURFACE)
        located.append(site)
    return located


def _removed_reactant(declared: Declarations, site: Site) -> Reactant:
    if is_bare_bead(declared, site.name):
        raise ModelError(
            f'"{site.name}" is a bead of a rigid molecule, so it cannot vanish. '
            "Give it a bead to become among the products, or name the whole molecule."
        )
    return Reactant(site.name, whole=True, via=site.via, topology=site.topology, side=site.side, fate=Fate.VANISH)


def _kept_reactant(declared: Declarations, site: Site, product: Site) -> Reactant:
    rigid = is_rigid(declared, site.name) or is_rigid(declared, product.name)
    moves = product.side is not site.side
    if is_bare_bead(declared, site.name) and (rigid or moves):
        change = f'become the molecule "{product.name}"' if rigid else "change sides alone"
        raise ModelError(
            f'"{site.name}" is a bead of a rigid molecule, so it cannot {change}. Name the whole molecule.'
        )
    if is_bare_bead(declared, product.name) and not is_bare_bead(declared, site.name):
        raise ModelError(
            f'the molecule "{site.name}" would become "{product.name}", which is only a bead. '
            f'Declare "{product.name}" with add_molecule, or check the order of the products.'
        )
    return Reactant(
        site.name,
        whole=rigid or moves,
        via=site.via,
        topology=site.topology,
        side=site.side,
        fate=Fate.KEEP if product.name == site.name else Fate.REPLACE if rigid else Fate.RETYPE,
        product=product.name,
        product_side=product.side if moves else Side.ANY,
        product_topology=product.topology or ("" if site.topology else None),
    )


def _emission(declared: Declarations, site: Site, count: int) -> Emission:
    if is_bare_bead(declared, site.name):
        raise ModelError(
            f'"{site.name}" is only a bead, and no bead among the reactants becomes it. '
            "Declare it with add_molecule to make it on its own."
        )
    if site.topology:
        raise ModelError(
            f'"{site.topology}({site.name})" would be a new topology, which an equation cannot make. The two sides '
            "pair in order: write what stays in a topology first, and new molecules after it."
        )
    return Emission(site.name, count, site.side, site.via)
