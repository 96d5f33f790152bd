"""The materials that Mainshare knows. The reader translates each utility's own codes and spellings into these."""

from collections.abc import Collection
from enum import StrEnum


class Material(StrEnum):
    """What a pipe is made of. Similar materials are neighbours here, so that a rare one merges with a like one."""

    CAST_IRON = "cast_iron"
    IRON = "iron"
    DUCTILE_IRON = "ductile_iron"
    STEEL = "steel"
    GALVANISED_STEEL = "galvanised_steel"
    COPPER = "copper"
    LEAD = "lead"
    ASBESTOS_CEMENT = "asbestos_cement"
    CONCRETE = "concrete"
    GRP = "grp"
    PVC = "pvc"
    PLASTIC = "plastic"
    POLYETHYLENE = "polyethylene"
    OTHER = "other"
    UNKNOWN = "unknown"

    @property
    def code(self) -> int:
        """The material's number in arrays. It is never stored: files hold names."""
        return MATERIALS.index(self)

    @property
    def label(self) -> str:
        """The material as it reads in a sentence."""
        return _WORDS.get(self, self.replace("_", " "))

    def stand_in(self, known: Collection["Material"]) -> "Material":
        """Choose what to tell a model that knows only some materials: this one, else a similar one, else `unknown`."""
        for material in (self, *_SUBSTITUTES.get(self, ())):
            if material in known:
                return material
        return Material.UNKNOWN


MATERIALS = tuple(Material)

_WORDS = {
    Material.PVC: "PVC",
    Material.GRP: "GRP",
    Material.OTHER: "other material",
    Material.UNKNOWN: "unknown material",
}

# The materials that may stand in for each, the most similar first. Iron of unstated kind has none on purpose: under
# `unknown`, the year laid decides which iron it resembles.
_SUBSTITUTES = {
    Material.CAST_IRON: (Material.IRON,),
    Material.DUCTILE_IRON: (Material.IRON,),
    Material.STEEL: (Material.DUCTILE_IRON,),
    Material.GALVANISED_STEEL: (Material.STEEL,),
    Material.GRP: (Material.PVC,),
    Material.PVC: (Material.PLASTIC, Material.POLYETHYLENE),
    Material.PLASTIC: (Material.PVC, Material.POLYETHYLENE),
    Material.POLYETHYLENE: (Material.PLASTIC, Material.PVC),
}
