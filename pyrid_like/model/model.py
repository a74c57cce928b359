"""The `Model` class, which defines a system: its box, molecule types, potentials, compartments and reactions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any

from pyrid_like import units
from pyrid_like.errors import ModelError
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.geometry.mesh.sheet import Sheet, require_volumes
from pyrid_like.model import summary
from pyrid_like.model.arguments import store
from pyrid_like.model.baths import declare_bath, require_contact
from pyrid_like.model.diagnostics.plausibility import warn_of_jumps, warn_of_suspect_units
from pyrid_like.model.imported.declare import declare_network
from pyrid_like.model.membranes import declare_membrane
from pyrid_like.model.molecules import MoleculeRequest, declare_bead, declare_molecule
from pyrid_like.model.potential_arguments import declare_terms
from pyrid_like.model.potentials.base import Potential
from pyrid_like.model.reactions.arguments import OPTIONS, declare, declare_clamp, declare_structural
from pyrid_like.model.reactions.rate_theory.radius_choice import Confinement
from pyrid_like.model.reactions.rate_theory.rate_constants import EffectiveRates
from pyrid_like.model.reactions.step_rates import rates_of
from pyrid_like.model.spec import Bath, Bead, Declarations, Fence, LocalDiffusion, Molecule, Topology
from pyrid_like.model.topologies import declare_topology
from pyrid_like.model.zones import declare_fence, declare_local_diffusion
from pyrid_like.networks.network import Network

Names = str | Sequence[str]

_ROOM_TEMPERATURE = 293.15


class Model:
    """The definition of a system: molecule types, potentials, compartments and reactions in a box.

    A model holds everything about a system except the positions of its molecules, which belong to a `Simulation`.

    Plain numbers are in nm, ns, kJ/mol, K and radians, but the viscosity is in mPa·s. Every physical argument also
    accepts a pint quantity, or text such as "143 um^2/s" or "2 kT".

    Repeating an identical `add_*` call has no effect, so a notebook cell can run twice. A different definition under an
    existing name is an error unless `replace=True`. A call that fails leaves the model unchanged.

    Args:
        box: The simulation box, a `pl.Box`.
        temperature: The temperature, in K. If neither this nor `kT` is given, it is 293.15 K.
        viscosity: The viscosity of the solvent, in mPa·s.
        kT: The thermal energy in kJ/mol, as an alternative to `temperature`. Use `kT=1` for reduced units.

    Raises:
        ModelError: If an argument is invalid, or both `temperature` and `kT` are given.

    Example:
        >>> model = pl.Model(pl.Box(100), temperature="25 degC")
        >>> model.add_molecule("A", radius=1.5)
        >>> model.add_reaction("A -> 0", rate="2 /ms")
        >>> round(model.kT, 3)
        2.479
    """

    def __init__(self, box: Box, *, temperature: Any = None, viscosity: Any = 1.0, kT: Any = None) -> None:
        if not isinstance(box, Box):
            raise ModelError(f"Model: expected a box such as pl.Box(100), got {units.shown(box)}.")
        as_given = temperature, viscosity
        if kT is None:
            temperature = _ROOM_TEMPERATURE if temperature is None else temperature
            temperature = units.number(temperature, "K", "temperature", positive=True)
            kT = units.GAS_CONSTANT * temperature
        elif temperature is None:
            kT = units.number(kT, "kJ/mol", "kT", positive=True)
            temperature = kT / units.GAS_CONSTANT
        else:
            raise ModelError("Model: give temperature= or kT=, not both.")
        viscosity = units.number(viscosity, "mPa*s", "viscosity", positive=True)
        warn_of_suspect_units(*as_given)
        self._declared = Declarations(box, kT, temperature, viscosity)
        self._cached_layout: CompartmentSet | None = None
        self._read_only_message: str | None = None  # for a read-only model, the error message of every `add_*` call

    @property
    def box(self) -> Box:
        """The simulation box at the start of a run."""
        return self._declared.box

    @property
    def kT(self) -> float:
        """The thermal energy, in kJ/mol."""
        return self._declared.kT

    @property
    def temperature(self) -> float:
        """The temperature, in K."""
        return self._declared.temperature

    @property
    def viscosity(self) -> float:
        """The viscosity of the solvent, in mPa·s."""
        return self._declared.viscosity

    @property
    def beads(self) -> Mapping[str, Bead]:
        """A read-only mapping from name to `Bead`. It includes the bead of each one-bead molecule."""
        return MappingProxyType(self._declared.beads)

    @property
    def molecules(self) -> Mapping[str, Molecule]:
        """A read-only mapping from name to `Molecule`."""
        return MappingProxyType(self._declared.molecules)

    @property
    def topologies(self) -> Mapping[str, Topology]:
        """A read-only mapping from name to `Topology`."""
        return MappingProxyType(self._declared.topologies)

    @property
    def compartments(self) -> Mapping[str, Mesh]:
        """A read-only mapping from the name of each compartment to its `Mesh`."""
        meshes = self._declared.compartments
        return MappingProxyType({name: mesh for name, mesh in meshes.items() if not isinstance(mesh, Sheet)})

    @property
    def sheets(self) -> Mapping[str, Mesh]:
        """A read-only mapping from the name of each sheet to its `Mesh`."""
        meshes = self._declared.compartments
        return MappingProxyType({name: mesh.as_mesh() for name, mesh in meshes.items() if isinstance(mesh, Sheet)})

    @property
    def reactions(self) -> Mapping[str, Any]:
        """A read-only mapping from name to reaction.

        A reaction from `add_reaction` is a `Reaction`. For one from `add_topology_reaction`, only `name` is public.
        """
        return MappingProxyType(self._declared.reactions)

    @property
    def baths(self) -> Mapping[tuple[str, str, str], Bath]:
        """A read-only mapping from (molecule, "inside" or "on", compartment) to `Bath`."""
        return MappingProxyType(self._declared.baths)

    @property
    def fences(self) -> Mapping[tuple, Fence]:
        """The fences, by (molecule, membrane, region)."""
        return MappingProxyType(self._declared.fences)

    @property
    def local_diffusion(self) -> Mapping[tuple, LocalDiffusion]:
        """The coefficients from `set_diffusion`, by (molecule, "inside" or "on", compartment, region)."""
        return MappingProxyType(self._declared.local_diffusion)

    def add_bead(
        self, name: str, radius: Any, *, valence: int | None = None, color: Any = None, replace: bool = False
    ) -> None:
        """Add a bead type, from which rigid molecules can be built.

        Args:
            name: A Python identifier. Beads, molecules and topology types share one namespace.
            radius: The radius, in nm. A radius of 0 makes a patch, which has no drag and no contact with walls.
            valence: The maximum number of bonds of one bead. None means no limit.
            color: Any matplotlib color. The default is the next unused color.
            replace: Whether to overwrite a different bead of this name. The diffusion tensors that were computed from
                its radius are then recomputed.

        Raises:
            ModelError: If an argument is invalid or the name is taken.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_bead("site", radius=0, valence=1)
            >>> model.beads["site"].valence
            1
        """
        with self._draft() as draft:
            declare_bead(draft, name, radius, valence, color, replace)

    def add_molecule(
        self,
        name: str,
        radius: Any = None,
        diffusion: Any = None,
        valence: int | None = None,
        *,
        beads: Sequence[tuple[str, Any]] | None = None,
        structure: Any = None,
        n_beads: int | None = None,
        rotational_diffusion: Any = None,
        coupling: Any = None,
        method: str = "rpy",
        measured_at: Any = None,
        height: Any = 0.0,
        color: Any = None,
        replace: bool = False,
    ) -> None:
        """Add a molecule type: a single bead, a rigid body of beads, or a coarse-grained atomic structure.

        Give at most one of `radius`, `beads` and `structure`. With none of them, the molecule is the existing bead of
        this name, or else a point particle, which needs `diffusion`.

        Args:
            name: A Python identifier. Beads, molecules and topology types share one namespace.
            radius: The radius of a one-bead molecule, in nm. The bead type gets the name of the molecule.
            diffusion: The translational diffusion coefficient in nm²/ns: a number, three principal values or a
                symmetric 3×3 tensor in the body frame. If None, it is computed from the beads by `method`, and the
                origin moves to the center of diffusion. A given value leaves the origin unchanged. A value of 0 also
                stops rotation, unless `rotational_diffusion` is given.
            valence: The maximum number of bonds of a one-bead molecule. None means no limit.
            beads: The beads of a rigid body, as [(bead type, (x, y, z)), ...], in nm in the body frame.
            structure: The path of a PDB, PQR, PDBQT or mmCIF file to coarse-grain. The beads are named `name_0`,
                `name_1`, and so on, and the diffusion tensors are computed from the residues.
            n_beads: The number of beads to fit to `structure`.
            rotational_diffusion: The rotational diffusion coefficient in 1/ns, in the same forms as `diffusion`. If
                None, it is computed from the beads.
            coupling: The 3×3 translation–rotation coupling in nm/ns, which is the lower left block of the 6×6 diffusion
                tensor. It requires both `diffusion` and `rotational_diffusion`.
            method: How tensors are computed from beads: "rpy" (Rotne–Prager–Yamakawa) or "hydro++".
            measured_at: The temperature T₀ in K at which the given tensors hold. They are scaled by T/T₀, and are not
                corrected for viscosity.
            height: The offset of the beads along the surface normal when the molecule is on a membrane, in nm.
            color: Any matplotlib color. The default is the next unused color.
            replace: Whether to overwrite a different molecule of this name.

        Raises:
            ModelError: If an argument is invalid, a bead type is unknown, or the name is taken.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("A", radius=1.5, diffusion="143 um^2/s")
            >>> model.add_bead("lobe", radius=2)
            >>> model.add_molecule("dumbbell", beads=[("lobe", (-2, 0, 0)), ("lobe", (2, 0, 0))])
            >>> model.molecules["dumbbell"].diffusion.shape
            (3, 3)
        """
        request = MoleculeRequest(
            **{option: value for option, value in locals().items() if option not in ("self", "name")}
        )
        with self._draft() as draft:
            declare_molecule(draft, name, request)

    def add_topology(
        self,
        name: str,
        molecules: Sequence[str] | None = None,
        bonds: Any = "chain",
        positions: Any = None,
        *,
        replace: bool = False,
    ) -> None:
        """Add a topology type: a name for groups of bonded molecules, which reactions can refer to.

        If `molecules` is given, the type is also a template that `Simulation.place` can place as a whole.

        Args:
            name: A Python identifier. Beads, molecules and topology types share one namespace.
            molecules: The names of the n molecules of the template, in order.
            bonds: "chain", "ring" or a list of pairs [(i, j), ...]. Each end is the index of a molecule, which means
                its bead 0, or (molecule index, bead index). The bonds must connect all the molecules.
            positions: The origins of the molecules in nm, with shape (n, 3). By default, a conformation is generated
                with each bond at its rest length.
            replace: Whether to overwrite a different topology type of this name.

        Raises:
            ModelError: If a molecule is unknown, the name is taken, or the bonds are invalid or exceed a valence.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("M", radius=0.5)
            >>> model.add_bond_potential("M", "M", pl.potentials.HarmonicBond(k=100, length=1))
            >>> model.add_topology("polymer", ["M"] * 20)
            >>> model.topologies["polymer"]
            <Topology polymer: 20 molecules, 19 bonds>
        """
        with self._draft() as draft:
            declare_topology(draft, name, molecules, bonds, positions, replace)

    def add_pair_potential(
        self, a: Names, b: Names, potential: Potential, *, replace: bool = False, add: bool = False
    ) -> None:
        """Add a nonbonded potential between beads of different molecules.

        The potential acts between every type in `a` and every type in `b`, and each unordered pair counts once. The
        name of a rigid molecule stands for its bead types that have a radius, and for the types that reactions can
        convert those into.

        Potentials of different classes on the same pair are summed. A second potential of the same class requires
        `replace` or `add`.

        Args:
            a: The name of a bead type or molecule, or a list of names.
            b: The name or names of the other member of the pair.
            potential: A pair potential from `pl.potentials`.
            replace: Whether to overwrite an existing potential of the same class.
            add: Whether to add this potential to an existing one of the same class.

        Raises:
            ModelError: If a name is unknown, or the potential is of the wrong kind, would have no effect, or conflicts
                with an existing one.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("A", radius=1.5)
            >>> model.add_molecule("B", radius=3)
            >>> model.add_pair_potential(["A", "B"], ["A", "B"], pl.potentials.HarmonicRepulsion(k=10))
        """
        with self._draft() as draft:
            declare_terms(draft, "pair", [a, b], potential, replace=replace, add=add)

    def add_external_potential(
        self, beads: Names, potential: Potential, *, replace: bool = False, add: bool = False
    ) -> None:
        """Add a potential that depends on the position of a bead.

        Args:
            beads: The name of a bead type or molecule, or a list of names, as for `add_pair_potential`.
            potential: An external potential from `pl.potentials`.
            replace: Whether to overwrite an existing potential of the same class.
            add: Whether to add this potential to an existing one of the same class. Potentials of different classes are
                always summed.

        Raises:
            ModelError: If a name is unknown, or the potential is of the wrong kind or conflicts with an existing one.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("A", radius=1.5)
            >>> model.add_external_potential("A", pl.potentials.Confine(pl.shapes.Sphere(30), k=10))
        """
        with self._draft() as draft:
            declare_terms(draft, "external", [beads], potential, replace=replace, add=add)

    def add_wall_potential(self, beads: Names, k: Any, *, replace: bool = False, add: bool = False) -> None:
        """Make membranes and reflective walls repel beads.

        The energy is U = ½k(radius − s)² while the distance s from the bead's center to the wall is less than its
        radius.

        Args:
            beads: The name of a bead type or molecule, or a list of names, as for `add_pair_potential`.
            k: The stiffness, in kJ/mol/nm².
            replace: Whether to overwrite an existing wall potential on these beads.
            add: Whether to add this potential to an existing one.

        Raises:
            ModelError: If a name is unknown, none of the beads has a radius, or the potential conflicts with an
                existing one.

        Example:
            >>> model = pl.Model(pl.Box(100, "reflective"))
            >>> model.add_molecule("A", radius=1.5)
            >>> model.add_wall_potential("A", k="2 kT/nm^2")
        """
        with self._draft() as draft:
            declare_terms(draft, "wall", [beads], k, replace=replace, add=add)

    def add_bond_potential(
        self,
        a: Names,
        b: Names,
        potential: Potential,
        *,
        exclude_pair: bool = True,
        replace: bool = False,
        add: bool = False,
    ) -> None:
        """Add a potential that acts on every bond between two bead types.

        This call creates no bonds. They come from templates, reactions and `Simulation.bond`.

        Args:
            a: The bead type at one end, or a list of types.
            b: The bead type at the other end, or a list of types.
            potential: A bond potential or a pair potential from `pl.potentials`.
            exclude_pair: Whether the bond switches off the nonbonded potentials between its two beads.
            replace: Whether to overwrite an existing potential of the same class.
            add: Whether to add this potential to an existing one of the same class. Potentials of different classes are
                always summed.

        Raises:
            ModelError: If a bead type is unknown, or the potential is of the wrong kind or conflicts with an existing
                one.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("M", radius=0.5)
            >>> model.add_bond_potential("M", "M", pl.potentials.HarmonicBond(k=100, length=1))
        """
        with self._draft() as draft:
            declare_terms(draft, "bond", [a, b], potential, replace=replace, add=add, exclude_pair=exclude_pair)

    def add_angle_potential(
        self, a: Names, b: Names, c: Names, potential: Potential, *, replace: bool = False, add: bool = False
    ) -> None:
        """Add a potential on the angle at `b` of every path of two bonds a–b–c, read in either direction.

        Args:
            a: The bead type at one end, or a list of types.
            b: The bead type at the vertex, or a list of types.
            c: The bead type at the other end, or a list of types.
            potential: An angle potential from `pl.potentials`. A straight path has the angle π.
            replace: Whether to overwrite an existing potential of the same class.
            add: Whether to add this potential to an existing one of the same class.

        Raises:
            ModelError: If a bead type is unknown, or the potential is of the wrong kind or conflicts with an existing
                one.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("M", radius=0.5)
            >>> model.add_angle_potential("M", "M", "M", pl.potentials.HarmonicAngle(k=10, angle=np.pi))
        """
        with self._draft() as draft:
            declare_terms(draft, "angle", [a, b, c], potential, replace=replace, add=add)

    def add_torsion_potential(
        self, a: Names, b: Names, c: Names, d: Names, potential: Potential, *, replace: bool = False, add: bool = False
    ) -> None:
        """Add a potential on the dihedral angle of every path of three bonds a–b–c–d, read in either direction.

        Args:
            a: The first bead type, or a list of types.
            b: The second bead type, or a list of types. The bond b–c is the axis.
            c: The third bead type, or a list of types.
            d: The fourth bead type, or a list of types.
            potential: A torsion potential from `pl.potentials`. The trans conformation has the angle π.
            replace: Whether to overwrite an existing potential of the same class.
            add: Whether to add this potential to an existing one of the same class.

        Raises:
            ModelError: If a bead type is unknown, or the potential is of the wrong kind or conflicts with an existing
                one.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_molecule("M", radius=0.5)
            >>> torsion = pl.potentials.CosineTorsion(k=1, multiplicity=3, phase=0)
            >>> model.add_torsion_potential("M", "M", "M", "M", torsion)
        """
        with self._draft() as draft:
            declare_terms(draft, "torsion", [a, b, c, d], potential, replace=replace, add=add)

    def add_compartment(self, name: str, mesh: Any, *, replace: bool = False) -> None:
        """Add a compartment: a volume, and the membrane that bounds it.

        Args:
            name: Any text but the empty string, which is `pl.OUTSIDE`.
            mesh: The membrane, as a `pl.Mesh` or a `trimesh.Trimesh` in nm. It must have no holes within the box.
            replace: Whether to overwrite a different compartment of this name.

        Raises:
            ModelError: If the name is invalid or taken.
            MeshError: If the mesh is not closed within the box.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_compartment("cell", pl.Mesh.cuboid(20))
            >>> round(model.volume("cell")), round(model.area("cell"))
            (8000, 2400)
        """
        self._add_membrane("compartment", name, mesh, replace)

    def add_sheet(self, name: str, mesh: Any, *, replace: bool = False) -> None:
        """Add a sheet: an open membrane that has two sides and bounds no volume.

        Molecules can be placed `on` it, and react with those on either side. `@out` is the side to which its normals
        point, and `@in` is the other. Its free edges reflect the molecules on it. Molecules in the volume go around
        it and never through it, but pair potentials and bonds act across it.

        Args:
            name: Any text but the empty string, and not the name of a compartment.
            mesh: An open `pl.Mesh` or `trimesh.Trimesh` in nm. It may lie inside a compartment, and the box may cut it.
            replace: Whether to overwrite a different sheet of this name.

        Raises:
            ModelError: If the name is invalid or taken.
            MeshError: If the mesh is closed.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_sheet("patch", pl.Mesh.plane(40))
            >>> round(model.area("patch")), round(model.volume(pl.OUTSIDE))
            (1600, 1000000)
        """
        self._add_membrane("sheet", name, mesh, replace)

    def _add_membrane(self, kind: str, name: str, mesh: Any, replace: bool) -> None:
        with self._draft() as draft:
            declare_membrane(draft, kind, name, mesh, replace)
            if draft.compartments != self._declared.compartments:
                # This raises an error if a compartment has holes within the box.
                layout = CompartmentSet(self.box, {name: draft.compartments[name]})
                self._cached_layout = layout if len(draft.compartments) == 1 else None

    def add_bath(
        self,
        molecule: str,
        concentration: Any,
        *,
        inside: Names | None = None,
        on: Names | None = None,
        replace: bool = False,
    ) -> None:
        """Add a reservoir of fixed concentration beyond the open walls of the box.

        If the model has compartments or sheets, give either `inside` or `on`.

        Args:
            molecule: The name of the molecule type.
            concentration: The number of molecules per nm³, or per nm² with `on`. It may be a `pl.TimeCourse`.
            inside: The compartment whose volume the bath feeds, or a list of them. `pl.OUTSIDE` is the space outside
                all compartments.
            on: The compartment or sheet whose membrane the bath feeds, or a list of them.
            replace: Whether to overwrite a different bath of this molecule in the same place.

        Raises:
            ModelError: If an argument is invalid, or the box or the named compartment reaches no open wall.

        Example:
            >>> model = pl.Model(pl.Box(100, "open"))
            >>> model.add_molecule("L", radius=1)
            >>> model.add_bath("L", "200 uM")
        """
        with self._draft() as draft:
            for bath in declare_bath(draft, molecule, concentration, inside, on, replace):
                require_contact(self._layout, bath)

    def add_clamp(
        self,
        molecule: str,
        concentration: Any,
        *,
        on: Names | None = None,
        region: str | None = None,
        name: str | None = None,
        replace: bool = False,
    ) -> None:
        """Hold the concentration of a molecule fixed at one side of a membrane.

        A clamp is listed in `model.reactions`. Its forward direction removes the molecules that reach the membrane, and
        its backward direction releases new ones. `sim.set_rate(name, concentration)` changes it during a run.

        Args:
            molecule: The name of the molecule type with the tag of the side, as in "Ca@in".
            concentration: The number of molecules per nm³ at the membrane. It may be a `pl.TimeCourse`.
            on: The compartment or sheet whose membrane holds the concentration, or a list of them.
            region: The part of that membrane. The default is all of it.
            name: The name in `model.reactions` and in results. The default is like "clamp Ca@in on spine region neck".
            replace: Whether to overwrite a different reaction of this name.

        Raises:
            ModelError: If an argument is invalid, or the name is taken.

        Example:
            >>> model = pl.Model(pl.Box(300))
            >>> model.add_molecule("Ca", diffusion="220 um^2/s")
            >>> model.add_compartment("neck", pl.Mesh.cylinder(50, 200))
            >>> model.add_clamp("Ca@in", "50 nM", on="neck", region="bottom")
            >>> list(model.reactions)
            ['clamp Ca@in on neck region bottom']
        """
        with self._draft() as draft:
            reaction = declare_clamp(draft, molecule, concentration, on, region, name)
            store(draft.reactions, reaction.name, reaction, f'reaction "{reaction.name}"', replace)

    def add_fence(
        self,
        molecules: Names,
        *,
        on: Names | None = None,
        region: str | None = None,
        permeability: Any = 0,
        replace: bool = False,
    ) -> None:
        """Put a barrier for surface molecules along the border of a membrane region.

        At equilibrium, the density inside over that outside is the inward permeability over the outward one. Reactions
        do not carry a molecule across its fence.

        Args:
            molecules: The name of a molecule type, or a list of them.
            on: The compartment or sheet that has the region, or a list of them. The default is all that have it.
            region: The region that the fence encloses.
            permeability: The flux through the fence over the density beside it, in nm/ns: one value, or (inward,
                outward). At 0, nothing passes.
            replace: Whether to overwrite a different fence of this molecule around the same region.

        Raises:
            ModelError: If an argument is invalid, or the region has no border.

        Example:
            >>> model = pl.Model(pl.Box(300))
            >>> model.add_molecule("AMPAR", diffusion="0.1 um^2/s")
            >>> model.add_compartment("spine", pl.Mesh.capsule(100, 50))
            >>> model.add_fence("AMPAR", region="top", permeability=("1 um/s", "0.1 um/s"))
        """
        with self._draft() as draft:
            declare_fence(draft, molecules, on, region, permeability, replace)

    def set_diffusion(
        self,
        molecules: Names,
        diffusion: Any,
        *,
        inside: Names | None = None,
        on: Names | None = None,
        region: str | None = None,
        replace: bool = False,
    ) -> None:
        """Give a molecule another translational diffusion coefficient in one compartment, membrane or region.

        This changes no equilibrium: the density stays uniform. A region's value holds over that of its whole membrane,
        and where regions overlap, the last one declared holds.

        Args:
            molecules: The name of a molecule type, or a list of them.
            diffusion: The diffusion coefficient there, in nm²/ns. An anisotropic tensor is scaled to have this mean.
                Rotational diffusion is unchanged.
            inside: The compartment in whose volume it holds, or a list of them. `pl.OUTSIDE` is the space outside all.
            on: The compartment or sheet on whose membrane it holds, or a list of them.
            region: The part of that membrane. The default is all of it.
            replace: Whether to overwrite a different coefficient of this molecule in the same place.

        Raises:
            ModelError: If an argument is invalid, or the molecule was declared as immobile.

        Example:
            >>> model = pl.Model(pl.Box(300))
            >>> model.add_molecule("AMPAR", diffusion="0.1 um^2/s")
            >>> model.add_compartment("spine", pl.Mesh.capsule(100, 50))
            >>> model.set_diffusion("AMPAR", "0.01 um^2/s", on="spine", region="top")
        """
        with self._draft() as draft:
            declare_local_diffusion(draft, molecules, diffusion, inside, on, region, replace)

    def add_reaction(
        self,
        equation: str,
        rate: Any = None,
        *,
        radius: Any = None,
        name: str | None = None,
        macroscopic_rate: Any = None,
        total_rate: Any = None,
        max_rate: Any = None,
        weights: Any = None,
        keep: str | None = None,
        via: Any = None,
        inside: Names | None = None,
        on: Names | None = None,
        region: str | None = None,
        within: Any = None,
        loops: bool | int | None = None,
        beyond: Any = None,
        spacing: Any = None,
        given: Names | None = None,
        unless: Names | None = None,
        detailed_balance: bool | None = None,
        replace: bool = False,
        **misspelled: Any,
    ) -> None:
        """Add a reaction, given as an equation.

        Declare its molecules, topology types and compartments first. Give one of `rate`, `macroscopic_rate` and
        `total_rate`. Any rate may be a `pl.TimeCourse`. An option that would have no effect is an error.

        Args:
            equation: For example "A + B -> C", "a + b <-> a--b" or "R@surface + L@out -> RL". It has at most two
                reactants, and the two ends of a bond count as two. A single reactant that is tagged with a side, as in
                "L@out -> L@surface", reacts with the bare membrane.
            rate: The microscopic rate, in 1/ns. A pair reacts at this rate while it is within `radius`. With no
                reactant, it is per nm³ and ns, or per nm² and ns with `on`. For `<->`, give (forward, backward). For
                `->`, `math.inf` makes the reactants react at once, and a reaction between two topologies may take a
                function `rate(first, second)`. With a bare membrane, it is in nm/ns: the flux over the concentration at
                the membrane.
            radius: The reaction radius, in nm: the distance between centers within which a pair reacts, and within
                which new products are placed. With `macroscopic_rate`, a pair without a potential may leave it out, and
                gets one that suits the time step. A fission without it takes that of its reverse, or places its
                products within contact.
            name: The name in `model.reactions` and in results. The default is the equation, followed by any `via`,
                place or condition. The directions of `<->` are `name:forward` and `name:backward`.
            macroscopic_rate: A measured rate constant, which a simulation delivers at its time step. For a pair it is
                in nm³/ns, or in nm²/ns if both are on a surface; otherwise it has the unit of `rate`. For `<->`, give
                (forward, backward).
            total_rate: For a source, the events per ns over its whole place, whatever the size of that is. For `<->`,
                give (forward, backward), where the decay has its usual rate.
            max_rate: The upper bound of a `rate` that is a function, in 1/ns.
            weights: The weights (w1, w2) that position the products. Fusion puts its product at x_A + w1·(x_B − x_A),
                and fission puts its products at x + w1·d and x − w2·d. They are scaled to sum to 1, and are equal by
                default, or in proportion to the diffusion coefficients if the radius is chosen.
            keep: The molecule that keeps its id, position and bonds in a fusion or fission.
            via: A bead type for each of the two molecules, between which the distance is measured. None stands for the
                center. Each pair of such beads reacts at the full rate.
            inside: Restricts the reaction to the volume of this compartment, or of a list of them. `pl.OUTSIDE` is the
                space outside all compartments.
            on: Restricts the reaction to the membrane of this compartment, or of a list of them.
            region: Restricts the reaction to this region of a membrane.
            within: Restricts the reaction to a shape from `pl.shapes`.
            loops: Whether a new bond may close a ring, which it may by default. An integer n allows it only if the two
                beads are at least n bonds apart.
            beyond: The length in nm that a bond must exceed in order to break.
            spacing: The typical distance between partners in nm, for the rate constant of two surface molecules. The
                default is ten times the radius, or the pair's step if that is longer.
            given: A path from a reactant that must exist, or a list of paths that must all exist. In "Y.pocket--L",
                `.` goes to another bead of the same molecule and `--` across a bond, and `*` would be any bead. With
                `<->`, both directions carry the condition.
            unless: A path that must not exist, or a list of paths of which none may.
            detailed_balance: Whether each attempt must pass a Metropolis test. It is on by default for `<->`, and is
                not available for `->`.
            replace: Whether to overwrite a different reaction of this name.
            **misspelled: Any other keyword is an error, which suggests the closest valid option.

        Raises:
            ModelError: If the equation or an option is invalid, the name is taken, `macroscopic_rate` is not below the
                diffusion limit, or `<->` cannot obey detailed balance.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> for name in ["A", "B", "C"]:
            ...     model.add_molecule(name, radius=1.5)
            >>> model.add_reaction("A + B <-> C", rate=(1e-3, 5e-5), radius=4.5)
            >>> model.add_reaction("C -> 0", rate="2 /ms", name="decay")
            >>> list(model.reactions)
            ['A + B <-> C', 'decay']
        """
        options = {option: value for option, value in locals().items() if option in OPTIONS}
        with self._draft() as draft:
            reaction = declare(draft, equation, rate, **options, **misspelled)
            store(draft.reactions, reaction.name, reaction, f'reaction "{reaction.name}"', replace)

    def add_network(
        self,
        network: Network,
        diffusion: Any = None,
        *,
        places: Any = None,
        scale: float = 1,
        parameters: Mapping[str, float] | None = None,
        replace: bool = False,
    ) -> None:
        """Add the species and reactions of a network from `pl.read_network`. Add the compartments first.

        In the well-mixed limit, a run gives `scale` times the file's counts, whatever the sizes of the places. Each
        reaction is named by its equation. `sim.place(network)` then places the initial amounts.

        Args:
            network: The network.
            diffusion: The diffusion coefficient in nm²/ns: one value, a function of the file's name of a species, or a
                dictionary by species or by the file's compartments. Species become points, unless they are already
                declared, and those need no value.
            places: Where the species are, such as `{"cytosol": {"inside": "cell"}, "PM": {"on": "cell"}}`. It takes the
                same three forms. For a file with one compartment, the default is the whole box.
            scale: The factor on all amounts.
            parameters: New values for some of `network.parameters`, in the file's units.
            replace: Whether to replace an earlier network that has some of the same species.

        Raises:
            ModelError: If an argument is invalid, or reactions cannot happen among these places. All are listed.

        Warns:
            AccuracyWarning: If the file states a compartment's size, and its place is not `scale` times as large.
        """
        with self._draft() as draft:
            declare_network(draft, self._layout, network, diffusion, places, scale, parameters, replace)

    def add_topology_reaction(
        self,
        topology: str,
        rate: Any,
        action: Callable[[Any, Any], Any],
        *,
        name: str,
        every: Any = None,
        replace: bool = False,
    ) -> None:
        """Add a reaction in which a Python function edits a topology.

        Args:
            topology: The topology type to which the reaction applies.
            rate: The rate for each topology, in 1/ns: a number, or a function `rate(view)` of a read-only view of the
                topology. The function is evaluated whenever the topology's beads, bonds or type change.
            action: A function `action(view, rng)` that edits the topology through its view. `rng` is a NumPy random
                number generator.
            name: The name in `model.reactions` and in results.
            every: An interval at which a rate function is also evaluated: a number of steps, or a time such as "10 ns".
                A function that reads positions needs it.
            replace: Whether to overwrite a different reaction of this name. Two functions are equal only if they are
                the same object, so a notebook cell that defines one needs this to run twice.

        Raises:
            ModelError: If the topology type is unknown, the name is taken, or a function has the wrong signature.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> model.add_topology("chain")
            >>> def sever(chain, rng):
            ...     chain.remove_bond(*chain.bonds[rng.integers(len(chain.bonds))])
            >>> model.add_topology_reaction("chain", lambda chain: 1e-6 * len(chain.bonds), sever, name="sever")
        """
        with self._draft() as draft:
            reaction = declare_structural(draft, topology, rate, action, name, every)
            store(draft.reactions, reaction.name, reaction, f'reaction "{reaction.name}"', replace)

    def rates(self, name: str, dt: Any = None) -> EffectiveRates:
        """Compute the macroscopic rate constants of a reaction in a dilute solution.

        The model's pair and bond potentials are taken into account. A time course counts with its largest value, and a
        source with `total_rate` gives that total.

        Args:
            name: The name of the reaction, which by default is its equation.
            dt: A time step in ns. With it, the result is what a simulation delivers at that step, away from walls, and
                beside any reactions that compete for the same pair. Without it, the reaction is taken alone, at a
                vanishing step.

        Returns:
            The constants `on`, `off` and `K_d`, the microscopic `rate`, and the reaction `volume` and `radius`, in nm
            and ns.

        Raises:
            ModelError: If there is no such reaction, or it has no rate constant, as when its rate is a function.

        Example:
            >>> model = pl.Model(pl.Box(100))
            >>> for name in ["A", "B", "C"]:
            ...     model.add_molecule(name, radius=1.5)
            >>> model.add_reaction("A + B <-> C", macroscopic_rate=("1e8 /M/s", "50 /ms"), radius=4.5, name="binding")
            >>> round(pl.convert(model.rates("binding").K_d, "uM"))
            500
        """
        dt = None if dt is None else units.number(dt, "ns", "rates: dt", positive=True)
        rates = rates_of(self._declared, name, dt, lambda: Confinement(self.box, self._layout))
        if rates.volume is not None:
            warn_of_jumps(self._declared)
        return rates

    def volume(self, inside: Names | None = None) -> float:
        """Return the volume of the box, or of compartments within it.

        Args:
            inside: The name of a compartment, `pl.OUTSIDE`, or a list of them. None means the whole box.

        Returns:
            The volume in nm³, excluding nested compartments and any part outside the box.

        Raises:
            ModelError: If a compartment is unknown, or a name is that of a sheet.
        """
        require_volumes(self._declared.compartments, inside, "volume")
        return self._layout.volume(inside)

    def area(self, on: str, region: str | None = None) -> float:
        """Return the area of a membrane, or of one of its regions.

        Args:
            on: The name of the compartment or the sheet.
            region: The name of a region of its mesh. None means the whole membrane.

        Returns:
            The area in nm², excluding any part outside the box.

        Raises:
            ModelError: If the compartment or the region is unknown.
        """
        return self._layout.area(on, region)

    def copy(self) -> "Model":
        """Return an independent copy of the model.

        Returns:
            A model that can be changed without affecting this one, even if this one is read-only, as `sim.model` is.
        """
        return Model._of(self._declared.copy(), self._cached_layout)

    @classmethod
    def _of(cls, declared: Declarations, layout: CompartmentSet | None = None) -> "Model":
        """Return a model that wraps existing declarations, without copying or checking them."""
        model = cls.__new__(cls)
        model._declared, model._cached_layout, model._read_only_message = declared, layout, None
        return model

    def _read_only(self, message: str) -> "Model":
        """Return a copy on which every `add_*` call raises this message. A copy of that copy is editable again."""
        model = self.copy()
        model._read_only_message = message
        return model

    @property
    def _layout(self) -> CompartmentSet:
        if self._cached_layout is None or self._cached_layout.box != self.box:
            self._cached_layout = CompartmentSet(self.box, self._declared.compartments)
        return self._cached_layout

    @contextmanager
    def _draft(self) -> Iterator[Declarations]:
        """Yield a copy of the declarations to edit. It replaces them only if the block raises no error."""
        if self._read_only_message:
            raise ModelError(self._read_only_message)
        draft = self._declared.copy()
        yield draft
        self._declared = draft

    def __copy__(self) -> "Model":
        return self.copy()

    def __reduce__(self) -> tuple:
        return Model._of, (self._declared,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._declared == other._declared

    def __repr__(self) -> str:
        return summary.as_text(self._declared)

    def _repr_html_(self) -> str:
        return summary.as_html(self._declared)


def declarations_of(model: Model) -> Declarations:
    """Return a model's `Declarations`. Every layer above `model` reads a model through this function.

    The result is the model's own record, not a copy. Only the owner of a private copy of the model may change it.
    """
    return model._declared


def compartment_set_of(model: Model) -> CompartmentSet:
    """Return the model's compartments, clipped to its box. The result is cached."""
    return model._layout
