"""The units of a survey's coordinates, from GeoTIFF keys or well-known text (WKT), and their conversion to metres.

pyproj would also know the unit behind every EPSG code, but the extension's zip has no room for it.
"""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats
from ..support.errors import ArbormorphError

WKT, GEO_KEYS, GEO_DOUBLES, GEO_TEXT = 2112, 34735, 34736, 34737  # the ids of LAS records
# GeoTIFF keys.
_MODEL = 1024
_GEOGRAPHIC_CRS = 2048
_PROJECTED_CRS = 3072
_LINEAR_UNIT = 3076
_LINEAR_UNIT_SIZE = 3077

_VERTICAL_CRS, _VERTICAL_UNIT = 4096, 4099
_GEOGRAPHIC, _GEOCENTRIC = 2, 3  # models
_FOOT, _SURVEY_FOOT = 0.3048, 1200 / 3937
_METRES_BY_UNIT = {9001: 1.0, 9002: _FOOT, 9003: _SURVEY_FOOT, 9005: 0.3047972654, 1025: 0.001, 1033: 0.01}
_METRES_BY_VERTICAL_CRS = {5703: 1.0, 5702: _SURVEY_FOOT, 6360: _SURVEY_FOOT, 8228: _FOOT}
_UTM_CODES = (range(25828, 25839), range(26901, 26924), range(32601, 32661), range(32701, 32761))
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 0.00669438  # of WGS 84
_EARTH_CENTRED = "its coordinates are centred on the Earth, so no axis is up. Reproject it, for example to UTM."


@dataclass(frozen=True)
class Units:
    """Metres in a horizontal and in a vertical unit, or None where that is not stated."""

    across: float | None = None
    up: float | None = None
    in_degrees: bool = False  # x is the longitude and y the latitude


def units_in(records: Mapping[int, bytes], prefers_wkt: bool) -> Units:
    """From the contents of a LAS file's projection records, by their ids. Its header says which kind counts."""
    if records.get(WKT, b"").strip(b"\0 '\"") and (prefers_wkt or GEO_KEYS not in records):
        return _units_of_wkt(records[WKT].decode(errors="replace"))
    return _units_of_geo_keys(records)


def _units_of_geo_keys(records: Mapping[int, bytes]) -> Units:
    directory, doubles = records.get(GEO_KEYS, b""), records.get(GEO_DOUBLES, b"")
    keys = {}
    for key, location, _, value in struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]):
        if location == 0:
            keys[key] = value
        elif location == GEO_DOUBLES and 8 * value + 8 <= len(doubles):
            keys[key] = struct.unpack_from("<d", doubles, 8 * value)[0]
    if keys.get(_MODEL) == _GEOCENTRIC:
        raise ArbormorphError(_EARTH_CENTRED)
    up = _METRES_BY_UNIT.get(keys.get(_VERTICAL_UNIT, 0)) or _METRES_BY_VERTICAL_CRS.get(keys.get(_VERTICAL_CRS, 0))
    if keys.get(_MODEL, _GEOGRAPHIC * (_GEOGRAPHIC_CRS in keys)) == _GEOGRAPHIC and _PROJECTED_CRS not in keys:
        return Units(None, up, in_degrees=True)
    across = _METRES_BY_UNIT.get(keys.get(_LINEAR_UNIT, 0)) or keys.get(_LINEAR_UNIT_SIZE)
    if not across and any(keys.get(_PROJECTED_CRS) in codes for codes in _UTM_CODES):
        across = 1.0
    if not across and (cited := re.match(rb"[^|+\0]*\(ft(US)?\)", records.get(GEO_TEXT, b""))):
        across = _SURVEY_FOOT if cited[1] else _FOOT
    return Units(across, up)


def _units_of_wkt(text: str) -> Units:
    """Of WKT 1 or 2. A system's unit is its own child or its axis's; its base system and parameters have others."""
    nodes: list[str] = []
    found: dict[str, float] = {}
    systems = set()
    for keyword, size, closing in re.findall(
        r'(\w+)\s*[\[(](?:\s*"[^"]*"\s*,\s*([\d.]+(?:E[-+]?\d+)?))?|"[^"]*"|([\])])', text.upper()
    ):
        if closing:
            nodes = nodes[:-1]
        elif keyword:
            owner = next((node for node in reversed(nodes) if node != "AXIS"), "")
            if keyword in ("UNIT", "LENGTHUNIT") and size:
                is_height = owner.startswith("VERT") or (keyword == "LENGTHUNIT" and owner.startswith("GEO"))
                if is_height or owner.startswith(("PROJC", "PROJECTEDC", "LOCAL_CS", "ENG")):
                    found.setdefault("up" if is_height else "across", float(size))
            systems.add(keyword)
            nodes.append(keyword)
    is_geodetic = "across" not in found and not systems & {"PROJCS", "PROJCRS", "PROJECTEDCRS"}
    if is_geodetic and ("GEOCCS" in systems or "GEOCENTRICX" in text.upper()):
        raise ArbormorphError(_EARTH_CENTRED)
    in_degrees = is_geodetic and any(each.startswith("GEO") for each in systems)
    return Units(found.get("across"), found.get("up"), in_degrees)


class Converter:
    """Takes the parts of one cloud to metres, and adds to `notes` what it did."""

    def __init__(self, units: Units, notes: list[str]) -> None:
        self._units = units
        self._notes = notes
        self._origin = np.zeros(3)
        self._scale: Floats | None = None

    def __call__(self, points: Floats) -> Floats:
        if self._scale is None:
            sound = points[np.isfinite(points).all(axis=1)]
            if not len(sound):
                return points
            self._scale = self._scale_at(sound[0])
        if (self._scale == 1).all():
            return points
        local = points - self._origin
        if self._origin.any():
            local[:, 0] = (local[:, 0] + 180) % 360 - 180  # across the antimeridian
        return local * self._scale

    def _scale_at(self, point: Floats) -> Floats:
        across, up = self._units.across, self._units.up
        if self._units.in_degrees:
            longitude, latitude = point[:2].round(4)
            if abs(longitude) > 360 or abs(latitude) > 90:
                self._notes.append("It claims to be in degrees, but its coordinates are too large. They were kept.")
                return np.ones(3)
            self._origin = np.array([longitude, latitude, 0])
            self._notes.append(
                f"Converted degrees to metres east and north of longitude {longitude:.4f}, latitude {latitude:.4f}."
                + ("" if up else " Heights were taken as metres.")
            )
            return np.array([*_metres_in_a_degree(latitude), up or 1.0])
        if across and up:
            if (across, up) != (1, 1):
                self._notes.append(f"Converted it to metres, from units of {across:.4g} m across and {up:.4g} m up.")
            return np.array([across, across, up])
        stated = across or up or 1.0
        if stated != 1 or up:
            self._notes.append(
                f"It states only its {'horizontal' if across else 'vertical'} unit, {stated:.4g} m, which was taken "
                "for all axes. If the trees are too wide or too slim, export it with both units."
            )
        return np.full(3, stated)


def _metres_in_a_degree(latitude: float) -> tuple[float, float]:
    """Of longitude and of latitude, by the ellipsoid's two radii of curvature."""
    angle = np.radians(latitude)
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    prime_vertical = _EQUATORIAL_RADIUS / np.sqrt(squeeze)
    meridional = prime_vertical * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return np.radians(prime_vertical * np.cos(angle)), np.radians(meridional)
