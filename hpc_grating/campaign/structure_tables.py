"""The `[grating]` table of a job file, and how it becomes a `Grating` at each point."""

from hpc_grating.campaign.layer_tables import Layers, LayerTable, build_layers, layer_tables
from hpc_grating.campaign.material_tables import MaterialEntry, material_of, source_of
from hpc_grating.campaign.profile_tables import ProfileEntry, ProfileTable
from hpc_grating.campaign.rod_tables import Rods
from hpc_grating.campaign.sweeps import Choice, chosen
from hpc_grating.campaign.tables import Table, each, under
from hpc_grating.campaign.values import Period
from hpc_grating.model.arrays import RealArray
from hpc_grating.model.grating import Grating


class GratingTable(Table):
    """The structure."""

    planned = ("roughness",)
    period: Period
    profile: ProfileEntry = ProfileTable(shape="flat")
    substrate: MaterialEntry
    cover: MaterialEntry = "vacuum"
    layers: Layers = []  # noqa: RUF012 (pydantic copies defaults)
    rods: Rods = []  # noqa: RUF012

    def build(self, choice: Choice, *, each_layer: bool = False) -> Grating:
        """The grating at one point."""
        with under("profile"):
            profile = self.profile.build(choice)
        with under("substrate"):
            substrate = material_of(self.substrate, choice)
        with under("cover"):
            cover = material_of(self.cover, choice)
        layers = build_layers(self.layers, choice)
        with under("rods"):
            rods = each(lambda rod: rod.build(choice), self.rods)
        return Grating(
            period=chosen(self.period, choice),
            profile=profile,
            substrate=substrate,
            cover=cover,
            layers=layers,
            rods=rods,
            each_layer=each_layer,
        )

    def _single_layers(self) -> dict[str, LayerTable]:
        return {key: table for key, table in layer_tables(self.layers) if isinstance(table, LayerTable)}

    @property
    def may_cross(self) -> bool:
        """Whether some sizes could make curves cross. Lifted copies of a profile that does not overhang never do."""
        if self.rods or self.profile.shape == "polygon":
            return True
        own_profiles = any(layer.profile is not None for layer in self._single_layers().values())
        return own_profiles or (bool(self.layers) and self.profile.may_overhang)

    def sources(self, choice: Choice, wavelengths: RealArray | None = None) -> dict[str, str]:
        """Where the optical constants of each of `Grating.materials` come from, in words."""
        entries = {"cover": self.cover, "substrate": self.substrate}
        entries |= {key: layer.material for key, layer in self._single_layers().items()}
        entries |= {f"rods.{index}": rod.material for index, rod in enumerate(self.rods)}
        return {key: source_of(entry, choice, wavelengths) for key, entry in entries.items()}
