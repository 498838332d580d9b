"""Downloads published days from NESO's data portal, or from a stack's."""

NESO_PORTAL = "https://api.neso.energy"
