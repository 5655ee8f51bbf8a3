"""BAW results as series at points or polygons."""

import re

from hydrobridge.files.opening import InputFile
from hydrobridge.formats.baw.tables import DIALECTS, VOCABULARY
from hydrobridge.formats.meshes.dialects import Dialect
from hydrobridge.formats.meshes.source import MeshSource
from hydrobridge.netcdf.header import Header

# `Mesh2` alone says nothing: it is also the name in UGRID's own examples.
_OWN_WORDS = re.compile(r"Mesh2_(data_time|poly|.*(Wasser|geschwindigkeit|depth_classes|subnode))")


class BawSource(MeshSource):
    vocabulary = VOCABULARY

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        if not file.is_netcdf:
            return False
        header = file.header
        # EasyGSH's products keep these names on a regular grid.
        is_on_mesh = any(re.fullmatch("nMesh2_(face|poly|node|edge)", dim) for dim in header.sizes)
        has_topology = any(variable.text("cf_role") == "mesh_topology" for variable in header)
        return is_on_mesh and (not has_topology or any(map(_OWN_WORDS.search, header.variables)))

    @classmethod
    def dialects(cls, header: Header) -> list[Dialect]:
        return [dialect for dialect in DIALECTS if dialect.is_in(header)][:1]
