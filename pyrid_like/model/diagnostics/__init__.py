"""Warnings about models that can run, but are probably mistaken. They never prevent a run.

`plausibility` checks the model alone. The other modules check it against the molecules that a run starts with.
`reachability` determines what can come to exist, and `locations` where. From that, `inactive_reactions`,
`inactive_potentials` and `inactive_zones` find the declarations that can never act, and `binding` and `periodic_images`
find those with effects that are probably unintended. When in doubt, these checks give no warning. Each takes about
linear time in the size of the model.
"""
