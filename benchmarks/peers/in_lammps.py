"""The shared systems of repelling spheres in LAMMPS, which leaves their reactions out."""

import time
from itertools import combinations_with_replacement

import numpy as np
from lammps import lammps

from benchmarks.measuring import Snapshot, serve_peer
from benchmarks.systems import GAS_CONSTANT, System

SKINS = {"crowded": [4, 5, 6, 8, 10]}


class LAMMPS:
    warm_up, stride = 100, 20

    def __init__(self, system: System, skin: float = 3) -> None:
        self.size, self.names = system.size, np.array([species.name for species in system.species])
        self.lammps = lammps(cmdargs=["-screen", "none", "-log", "none"])
        command, half, kT = self.lammps.commands_string, system.box / 2, GAS_CONSTANT * system.temperature
        command(f"""
            units lj
            atom_modify map array
            region cube block {-half} {half} {-half} {half} {-half} {half}
            create_box {len(self.names)} cube
            mass * 1
            pair_style harmonic/cut
            neighbor {skin} bin
            neigh_modify every 1 delay 0 check yes
            timestep {system.dt}
            thermo_modify norm no
        """)
        types = np.repeat(np.arange(len(self.names)) + 1, [species.number for species in system.species])
        positions = np.vstack(list(system.start().values()))
        self.lammps.create_atoms(self.size, None, types.tolist(), positions.ravel().tolist())
        numbered = list(enumerate(system.species, start=1))
        for (i, a), (j, b) in combinations_with_replacement(numbered, 2):
            command(f"pair_coeff {i} {j} {system.repulsion / 2} {a.radius + b.radius}")  # it has no ½
        for i, species in numbered:
            command(f"group {species.name} type {i}")
            command(f"fix {i} {species.name} brownian {kT} {i} gamma_t {kT / species.diffusion}")
        command("run 0")

    def advance(self, steps: int) -> float:
        start = time.perf_counter()
        self.lammps.command(f"run {steps} pre no post no")
        return time.perf_counter() - start

    def snapshot(self) -> Snapshot:
        types, positions = np.array(self.lammps.gather_atoms("type", 0, 1)), self.lammps.gather_atoms("x", 1, 3)
        energy = self.lammps.get_thermo("pe")
        return Snapshot(np.arange(self.size), self.names[types - 1], np.reshape(positions, (-1, 3)), energy)


if __name__ == "__main__":
    serve_peer(LAMMPS, "skin", SKINS)
