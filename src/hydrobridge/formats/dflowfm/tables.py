"""What D-Flow FM calls its geometry and its results."""

from dataclasses import replace

from hydrobridge.formats.meshes import vocabulary as cf
from hydrobridge.formats.meshes.dialects import Dialect, Names
from hydrobridge.formats.meshes.vocabulary import Term, Vocabulary

_NET = Names(node_x="NetNode_x", node_y="NetNode_y", node_lon="NetNode_lon", node_lat="NetNode_lat")
_FLOW_LINKS = replace(_NET, edge_faces="FlowLink", edge_x="FlowLink_xu", edge_y="FlowLink_yu")

# The formats before UGRID, in order of preference. Results lie on the flow elements, which need
# not be the net's elements, even where a topology variable says so.
OLD_DIALECTS = (
    Dialect(
        "D-Flow FM, FlowElem format",
        replace(_FLOW_LINKS, contour_x="FlowElemContour_x", contour_y="FlowElemContour_y"),
        first_index=1,
    ),
    Dialect(
        "D-Flow FM, NetCell format",
        replace(
            _NET,
            face_nodes="NetCellNode",
            contour_x="NetCellContour_x",
            contour_y="NetCellContour_y",
        ),
        first_index=1,
        may_count_nodes=True,
    ),
    Dialect("D-Flow FM, net format", replace(_FLOW_LINKS, face_nodes="NetElemNode"), first_index=1),
)

_WEATHER = "rain.*|patm|tair|rhum|clou|wind|qsun"

VOCABULARY = Vocabulary(
    {
        "level": Term(("s1", "zw"), cf.LEVEL),
        "depth": Term(("waterdepth", "h1"), cf.DEPTH),
        # A moving bed first. Old files call the bed a sea_floor_depth, yet it is positive up.
        "bed": Term(("mor_bl", "flowelem_bl", "node_z", "netnode_z"), "altitude"),
        "bed_depth": Term(("bldepth",), cf.BED_DEPTH),
        "current_x": Term(("ucx",), cf.CURRENT_X),
        "current_y": Term(("ucy",), cf.CURRENT_Y),
        "mean_current_x": Term(("ucxa",)),
        "mean_current_y": Term(("ucya",)),
        "normal_velocity": Term(("unorm", "u1")),
        "wind_x": Term(("windx", "windxu"), cf.WIND_X),
        "wind_y": Term(("windy", "windyu"), cf.WIND_Y),
        "owner": Term(("flowelem_domain", "flowelemdomain"), "cell_domain_number"),
        "global_number": Term(("flowelem_globalnr", "flowelemglobalnr")),
        "interface_heights": Term(("flowelem_zw",)),
        # In old files, FlowElem_zcc has no layers and is the bed.
        "centre_heights": Term(("flowelem_zc", "flowelem_zcc")),
        # Whether the old names hold sigma or z shows in their standard name.
        "interface_sigma": Term(("interface_sigma", "laycoord_w")),
        "interface_z": Term(("interface_z",)),
        "centre_sigma": Term(("layer_sigma", "laycoord_cc")),
        "centre_z": Term(("layer_z",)),
        "sigma_depth": Term(("sigmazdepth",)),
    },
    # The level one step earlier, the depth on edges, and velocities derived from discharges.
    decoys=r"s0|hu|uc[xy]q|.*_bnd",
    never_missing="s1|waterdepth|uc[xy]a?|wind[xy]",
    weather=_WEATHER,
    layers_rise=True,
)


HISTORY = Dialect(
    "D-Flow FM history", Names(site_x="station_x_coordinate", site_y="station_y_coordinate")
)
HISTORY_VOCABULARY = Vocabulary(
    {
        "level": Term(("waterlevel",), cf.LEVEL),
        "depth": Term(("waterdepth",), cf.DEPTH),
        "bed": Term(("bedlevel",)),
        "current_x": Term(("x_velocity",), cf.CURRENT_X),
        "current_y": Term(("y_velocity",), cf.CURRENT_Y),
        "mean_current_x": Term(("depth[-_]averaged_x_velocity",), cf.MEAN_X),
        "mean_current_y": Term(("depth[-_]averaged_y_velocity",), cf.MEAN_Y),
        "wind_x": Term(("windx",), cf.WIND_X),
        "wind_y": Term(("windy",), cf.WIND_Y),
        "interface_heights": Term(("zcoordinate_w",)),
        "centre_heights": Term(("zcoordinate_c",)),
    },
    never_missing="waterlevel|waterdepth|[xy]_velocity|wind[xy]",
    weather=_WEATHER,
    layers_rise=True,
)
