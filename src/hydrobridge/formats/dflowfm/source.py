"""D-Flow FM maps as series at points or polygons."""

import re
from dataclasses import replace

from hydrobridge.files.opening import InputFile
from hydrobridge.formats.dflowfm.tables import OLD_DIALECTS, VOCABULARY
from hydrobridge.formats.meshes.dialects import Dialect, ugrid_dialects
from hydrobridge.formats.meshes.source import MeshSource
from hydrobridge.netcdf.header import Header

_MESH_DIMENSION = re.compile(r"nFlowElem|nNetCell|nNetNode|n?mesh\dd_n?(face|node)", re.IGNORECASE)


class DflowfmSource(MeshSource):
    vocabulary = VOCABULARY

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        if not file.is_netcdf:
            return False
        header = file.header
        has_topology = any(variable.text("cf_role") == "mesh_topology" for variable in header)
        has_mesh_dims = any(map(_MESH_DIMENSION.match, header.sizes))
        return has_topology or has_mesh_dims or bool(cls.dialects(header))

    @classmethod
    def dialects(cls, header: Header) -> list[Dialect]:
        numbered = (
            re.fullmatch(r"(?:NetNode|FlowElemContour)_x(_\d+)", name) for name in header.variables
        )
        suffixes = list(dict.fromkeys(match[1] for match in numbered if match)) or [""]
        old = []
        for suffix in suffixes:
            own = (
                replace(each, names=each.names.with_suffix(suffix), suffix=suffix)
                for each in OLD_DIALECTS
            )
            old += [dialect for dialect in own if dialect.is_in(header)][:1]
        return old or ugrid_dialects(header)
