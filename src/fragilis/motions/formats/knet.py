"""NIED's K-NET and KiK-net ASCII: counts with a scale factor and an offset."""

from fragilis.motions.formats.base import RecordFile, find_line, head_has, record_format
from fragilis.motions.formats.headers import find_number, find_text
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record

# KiK-net numbers its channels: the borehole sensor first, then the one at the surface.
_KIK_CHANNELS = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}


@record_format(head_has(r"\AOrigin Time[\s\S]*^Station Code"))
def read_knet(file: RecordFile) -> list[Record]:
    """The file's one component, less its mean, which is the digitiser's offset."""
    head = file.head
    rate = find_number(r"^Sampling Freq\(Hz\)", head)
    samples = file.count(rate * find_number(r"^Duration Time\(s\)", head))
    last_header_line = find_line(file, r"^Memo\.")
    counts = file.check_count(free_values(file, last_header_line + 1).values, samples)
    # The scale factor is a fraction, such as `3920(gal)/6182761`.
    full_scale = find_number("^Scale Factor", head)
    full_count = find_number(r"^Scale Factor.*\)/", head)
    if not (full_scale > 0 and full_count > 0):
        raise file.error("the header has no usable scale factor for its counts; download the file again")
    direction = file.field(r"^Dir\.(.*)", head, "the direction")
    component = _KIK_CHANNELS.get(direction, direction.replace("-", ""))
    sensor = component[2:]  # 1 or 2 in KiK-net, and empty in K-NET
    event = file.field("^Origin Time(.*)", head, "Origin Time")
    station = file.field("^Station Code(.*)", head, "Station Code")
    record = file.record(
        (counts - counts.mean()) * full_scale / full_count,
        1 / rate,
        file.field(r"^Scale Factor.*\((.*)\)", head, "the units"),
        component,
        station=f"{event} {station} {sensor}",
        magnitude=find_number(r"^Mag\.", head),
    )
    return [file.check_peak(record, find_text(r"^Max\. Acc\. \(gal\)", head), "gal", may_be_scaled=True)]
