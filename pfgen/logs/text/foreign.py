"""Names the format of a file that could not be read as a table."""

import re

from pfgen.errors import PfgenError

_AS_CSV = "Export it as CSV."
_BY_SIGNATURE = {
    rb"\x89HDF": ("an HDF5 or NetCDF file", "Export it as CSV, Parquet or .npz."),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _AS_CSV),
    rb"\xd0\xcf\x11\xe0\xa1\xb1": ("an old Office file, such as .xls", "Save it as .xlsx or CSV."),
    rb"%PDF": ("a PDF document", "Give the table that it was made from."),
    rb"ARROW1|FEA1": ("an Arrow (Feather) file", "Save it as Parquet."),
    rb"\x80[\x02-\x05]": ("a Python pickle, which can run code", "Save it as CSV, Parquet or .npz."),
    rb"TDSm": ("a LabVIEW TDMS file", _AS_CSV),
    rb"MDF {5}|UnFinMF": ("an ASAM MDF file", _AS_CSV),
    rb"\xa3\x95\x80": ("an ArduPilot DataFlash log", _AS_CSV),
    rb"\xb5\x62": ("a u-blox UBX log", _AS_CSV),
    rb"RIFF....WAVE": ("a WAV recording", "Save its samples as CSV or .npy."),
    rb"\x89PNG|\xff\xd8\xff": ("an image", "If it is a frame, end its name with .png or .jpg."),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", "Unpack it with `zstd -d`."),
    rb"7z\xbc\xaf|Rar!|.{257}ustar": ("an archive", "Extract the log from it."),
    rb'\s*(\[\s*)*\{\s*"|\s*\[\s*\[': ("JSON", _AS_CSV),
    rb"\s*<(\?xml|!DOCTYPE|html|gpx|kml)": ("XML, such as GPX or a web page", _AS_CSV),
    rb"(.*\n)?\$G[A-Z]{4},": ("NMEA sentences from a GNSS receiver", "Convert it to CSV, as gpsbabel does."),
    rb"# Created by Octave": ("in Octave's text format", "Save it with `save -v7`."),
}
_YAML_LINE = re.compile(rb"\s*([\w/]+:( .*)?|- .*|---)\s*")
_YAML_SHARE = 0.9


def foreign_format(start: bytes, log_name: str) -> PfgenError | None:
    """The error for a file that begins with `start`, if that shows a format which is not read."""
    start = start.removeprefix(b"\xef\xbb\xbf")
    for signature, (kind, remedy) in _BY_SIGNATURE.items():
        if re.match(signature, start):
            return PfgenError(f"{log_name} is {kind}. pfgen does not read that format. {remedy}")
    lines = [line for line in start.splitlines() if line.strip()]
    if len(lines) < 2 or sum(bool(_YAML_LINE.fullmatch(line)) for line in lines) < _YAML_SHARE * (len(lines) - 1):
        return None
    if not _YAML_LINE.fullmatch(lines[0]) or not _YAML_LINE.fullmatch(lines[1]):
        return None
    return PfgenError(
        f"{log_name} is YAML, as `ros2 topic echo` and `rostopic echo` print it, not a table. "
        "Give the bag instead, with --column NAME=TOPIC.field."
    )
