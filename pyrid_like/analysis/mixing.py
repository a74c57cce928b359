"""Checks for what keeps a place from being well mixed: fences, potentials, and diffusion that is slow or uneven."""

import warnings
from collections.abc import Iterator

from pyrid_like.analysis.ode import ElementaryStep
from pyrid_like.analysis.well_mixed import Place, Places, unsupported_error
from pyrid_like.errors import AccuracyWarning
from pyrid_like.model import force_field
from pyrid_like.model.imported.transport import NOTABLE_DELAY, diffusion_delay
from pyrid_like.model.reactions.rules import Rule
from pyrid_like.model.spec import Declarations

RuleSteps = list[tuple[Rule, ElementaryStep]]  # each step with its rule, whose `rate` is the rate constant


def require_no_effect_of_fences(declared: Declarations, places: Places, steps: RuleSteps) -> None:
    """Refuse a step whose rate depends on where fenced molecules are.

    That of one fenced reactant does not, as long as its partner and the volumes beside it are the same everywhere.
    """
    fenced = {(fence.molecule, Place("on", fence.on)): fence for fence in declared.fences.values()}
    for rule, step in steps:
        fences = [fenced[pool] for pool in step.reactants if pool in fenced]
        if len(fences) == 2 or (fences and places.outer_side_is_ambiguous(rule, fences[0].on)):
            reason = f'the fence of "{fences[0].molecule}" around "{fences[0].region}" affects it'
            raise unsupported_error(rule.reaction_name, reason)


def warn_of_poor_mixing(declared: Declarations, places: Places, steps: RuleSteps) -> None:
    """Give at most one warning of each kind."""
    for findings in (_external_potentials, _local_diffusion, _depleted_membranes):
        if message := next(findings(declared, places, steps), None):
            warnings.warn(f"rate_equations: {message}", AccuracyWarning, stacklevel=4)


def _external_potentials(declared: Declarations, _: Places, steps: RuleSteps) -> Iterator[str]:
    under_potential = {bead for bead, potentials in force_field.external_terms(declared).items() if potentials}
    for name in (name for _, step in steps if len(step.reactants) == 2 for name, _ in step.reactants):
        if not under_potential.isdisjoint(declared.molecules[name]._bead_types):
            yield (
                f'an external potential acts on "{name}", but the equations spread it evenly. '
                "Its reactions with a partner may be faster or slower in a run."
            )


def _local_diffusion(declared: Declarations, _: Places, steps: RuleSteps) -> Iterator[str]:
    changed = {(name, Place(kind, place)) for name, kind, place, _ in declared.local_diffusion}
    for rule, step in steps:
        for name, place in (pool for pool in step.reactants if len(step.reactants) == 2 and pool in changed):
            yield (
                f'set_diffusion changes how "{name}" moves {place}, but the rate constant of "{rule.reaction_name}" '
                "is that for its own diffusion coefficient. If diffusion limits that reaction, a run will differ."
            )


def _depleted_membranes(declared: Declarations, places: Places, steps: RuleSteps) -> Iterator[str]:
    for rule, step in (each for each in steps if each[0].is_boundary):
        ((name, place),) = step.reactants
        local = declared.local_diffusion.get((name, *place, None))
        diffusion = local.diffusion if local else float(declared.molecules[name].diffusion.trace()) / 3
        volume = places.sizes[place]
        delay = diffusion_delay(rule.rate, volume, step.constant * volume / rule.rate, diffusion)
        if delay > NOTABLE_DELAY and list(step.products) != [((name, place), 1)]:
            yield (
                f'"{rule.reaction_name}" takes "{name}" faster than diffusion mixes it {place}, so a run will be '
                f"roughly {1 + delay:.2g} times slower. An equilibrium is not affected."
            )
