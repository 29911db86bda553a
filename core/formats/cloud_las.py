"""LAS and LAZ, through laspy."""

import struct
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..reconstruction.cloud_scan import CLASS, TREE_ID, Scan, label_fields
from ..support import limits, tasks
from ..support.arrays import Floats
from ..support.errors import ArbormorphError, counted
from .cloud_units import Converter, units_in
from .text import HEAD_BYTES, head_of, opened

if TYPE_CHECKING:
    from laspy import LasHeader, ScaleAwarePointRecord

_AT_ONCE = 1 << 25  # bytes
_LAYOUT = struct.Struct("<96xII")  # the header's offset to the points, and its number of variable-length records
_RECORD_HEADER = 54  # bytes
_EXTENDED_RECORD = struct.Struct("<2x16sHQ32x")  # its user, its id and the length of its content
_PROJECTION = "LASF_Projection"
_NOISE = (7, 18)  # the classes of low and high noise
_BOUNDS_ROOM = 0.05  # of the extent, since some writers round the bounds or keep those from before an edit


def parts_of(path: Path, notes: list[str]) -> Iterator[Scan]:
    """In metres, if the file states its units."""
    try:
        import laspy
    except ImportError:
        raise ArbormorphError("reading it needs laspy. Run: pip install 'laspy[lazrs]'") from None

    with opened(path, limits.CLOUD_BYTES) as file:
        try:
            size = path.stat().st_size
            _check_header(head_of(path), size)
            reader = laspy.open(file, closefd=False, read_evlrs=False)
            header = reader.header
            count, done, withheld = header.point_count, 0, 0
            limits.check_size(count, limits.CLOUD_POINTS, "points")
            in_metres = Converter(units_in(_projection_records(header, file), header.global_encoding.wkt), notes)
            id_field = label_fields(header.point_format.extra_dimension_names).get(TREE_ID)
            no_id = _no_data_of(header, id_field)
            for part in reader.chunk_iterator(_AT_ONCE // header.point_format.size):
                tasks.checkpoint(done / count)
                done += len(part)
                is_withheld = np.asarray(part.withheld, bool)
                withheld += int(is_withheld.sum())
                scan = _scan_of(part, id_field, no_id)
                scan = scan.take(~is_withheld & ~np.isin(scan.labels[CLASS], _NOISE))
                _check_bounds(scan.points, header)
                yield Scan(in_metres(scan.points), scan.labels)
            if done < count:
                raise ValueError(f"{count:,} points are announced, and {done:,} are there")
            if withheld:
                notes.append(f"Left out {counted(withheld, 'point')} flagged as withheld.")
            if (spare := _unannounced(header, size)) > 0:
                notes.append(f"It has room for {counted(spare, 'point')} more than its header announces, unread.")
        except ArbormorphError:
            raise
        except Exception as error:  # laspy and lazrs have many kinds between them
            raise ArbormorphError(f"it is damaged, or no LAS file ({str(error)[:80]}). Export it again.") from None


def _check_header(head: bytes, size: int) -> None:
    """laspy would read on for ever in a file that announces billions of records."""
    start, records = _LAYOUT.unpack_from(head)
    if not records * _RECORD_HEADER <= start <= size:
        raise ValueError("its header announces more than the file holds")


def _projection_records(header: "LasHeader", file: BufferedReader) -> dict[int, bytes]:
    """By their ids. laspy would load every extended record, and those of waveforms hold gigabytes."""
    records = {each.record_id: each.record_data_bytes() for each in header.vlrs if each.user_id == _PROJECTION}
    before, start = file.tell(), header.start_of_first_evlr
    for _ in range(header.number_of_evlrs):
        file.seek(start)
        user, number, length = _EXTENDED_RECORD.unpack(file.read(_EXTENDED_RECORD.size))
        if user.startswith(_PROJECTION.encode()):
            records[number] = file.read(min(length, HEAD_BYTES))
        start += _EXTENDED_RECORD.size + length
    file.seek(before)
    return records


def _no_data_of(header: "LasHeader", field: str | None) -> list[float]:
    """The raw value that stands for none in an extra dimension, if one is declared."""
    described = (each for record in header.vlrs.get("ExtraBytesVlr") for each in record.extra_bytes_structs)
    return [each.no_data[0] for each in described if each.format_name() == field and each.no_data is not None]


def _scan_of(part: "ScaleAwarePointRecord", id_field: str | None, no_id: list[float]) -> Scan:
    labels = {CLASS: np.asarray(part.classification)}
    with np.errstate(all="ignore"):
        if id_field:
            labels[TREE_ID] = np.where(np.isin(part.array[id_field], no_id), np.nan, np.asarray(part[id_field], float))
        return Scan(np.column_stack([part.x, part.y, part.z]), labels)


def _check_bounds(points: Floats, header: "LasHeader") -> None:
    """LAZ has no checksum: after a damaged byte it decodes to noise, and only the bounds tell."""
    if not (header.mins.any() or header.maxs.any()):  # never filled in
        return
    with np.errstate(all="ignore"):
        room = _BOUNDS_ROOM * (header.maxs - header.mins) + np.abs(header.scales)
        if ((points < header.mins - room) | (points > header.maxs + room)).any():
            raise ArbormorphError(
                "it is damaged: points lie outside the bounds in its header. Copy it or export it again."
            )


def _unannounced(header: "LasHeader", size: int) -> int:
    """How many more points fit into the file, as when a writer stopped before it updated the header."""
    if header.are_points_compressed or header.number_of_evlrs or header.point_format.has_waveform_packet:
        return 0
    return (size - header.offset_to_point_data) // header.point_format.size - header.point_count
