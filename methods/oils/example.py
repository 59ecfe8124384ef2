"""A profile to start from."""

from typing import Any

CODE = "lavender"
# The indices are rough, for a non-polar column.
_COMPONENTS = (
    ("limonene", "Лимонен", "Limonene", 1028),
    ("linalool", "Линалоол", "Linalool", 1098),
    ("camphor", "Камфора", "Camphor", 1143),
    ("terpinen_4_ol", "Терпинен-4-ол", "Terpinen-4-ol", 1178),
    ("linalyl_acetate", "Линалилацетат", "Linalyl acetate", 1253),
)


def example_profile() -> dict[str, Any]:
    """With no allowed ranges and no conditions: a protocol would print made-up ones as facts."""
    return {
        "name": {"ru": "Масло лаванды", "en": "Lavender oil"},
        "quantitation": "normalization",
        "phase": "dimethylpolysiloxane",
        "components": [
            {"id": key, "name": {"ru": ru, "en": en}, "index": index}
            for key, ru, en, index in _COMPONENTS
        ],
    }
