"""The one surface of a morph: shared bark, paired canopy lumps and paired leaves."""
