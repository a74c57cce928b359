"""Reactions: one grammar, lowered to the rules that the engine runs.

`declaring` turns arguments into a `Reaction`, which keeps only its equation and options. All else is derived when it is
needed, and so follows later changes to the model: `equation` parses, `pairing` and `directions` make rules without
rates, `conversion` finds the rates, and `lowering` puts them together. `validity` checks one reaction as it is
declared, `checking` all of them when a simulation is made, and `whereabouts` what depends on the molecules placed.

Import from the modules. This one imports nothing, because `interactions` needs `becoming` and is needed by the rest.
"""
