"""Group names, which gmsh and meshio both lose or garble in some .msh files."""

import re
import unicodedata

from pigp_geo.geometry.raw import Key


def physical_names(data: bytes) -> dict[Key, str]:
    start, end = data.find(b"$PhysicalNames"), data.find(b"$EndPhysicalNames")
    section = data[start:end] if 0 <= start < end else b""
    try:
        text = section.decode()
    except UnicodeDecodeError:
        text = section.decode("cp1252", errors="replace")
    rows = re.findall(r'(?m)^[ \t]*(\d)[ \t]+(\d+)[ \t]+"(.*)"', unicodedata.normalize("NFC", text))
    return {(int(dim), int(tag)): name for dim, tag, name in rows}
