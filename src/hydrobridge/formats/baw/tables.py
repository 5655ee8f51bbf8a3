"""What BAW calls its geometry and its results. "poly" became "face" in 2012."""

from hydrobridge.formats.meshes import vocabulary as cf
from hydrobridge.formats.meshes.dialects import Dialect, Names
from hydrobridge.formats.meshes.vocabulary import Term, Vocabulary

# Sub-nodes only serve to draw the subgrid; the model knows it as depth classes without a position.
DIALECTS = tuple(
    Dialect(
        f"BAW ({face})",
        Names(
            node_x="Mesh2_node_x",
            node_y="Mesh2_node_y",
            node_lon="Mesh2_node_lon",
            node_lat="Mesh2_node_lat",
            face_nodes=f"Mesh2_{face}_nodes",
            edge_nodes="Mesh2_edge_nodes",
            edge_faces=f"Mesh2_edge_{face}s",
        ),
        prefix="Mesh2_",
        face_dim=f"nMesh2_{face}",
    )
    for face in ("face", "poly")
)

_FACE = "(face|poly)"
_LAYERS, _MEAN = "(_R)?_3d", "(_R)?(_2d)?"


def _on_any_place(name: str, forms: tuple[str, ...] = (_LAYERS, _MEAN)) -> tuple[str, ...]:
    """Layers go before their mean, and faces before nodes and edges."""
    return tuple(f"{place}_{name}{form}" for place in (_FACE, "node", "edge") for form in forms)


VOCABULARY = Vocabulary(
    {
        "level": Term(_on_any_place("Wasserstand"), cf.LEVEL),
        "depth": Term((f"{_FACE}_Gesamtwassertiefe(_2d)?",), cf.DEPTH),
        "water_amount": Term((f"{_FACE}_Wasservolumen_2d", f"{_FACE}_Wasserflaeche_2d")),
        "bed_depth": Term((f"{_FACE}_depth(_2d)?", "node_depth(_2d)?")),
        "face_depth_classes": Term((f"{_FACE}_sub{_FACE}_depth_classes",)),
        "edge_depth_classes": Term(("edge_subedge_depth_classes",)),
        "current_x": Term(_on_any_place("Stroemungsgeschwindigkeit_x"), cf.CURRENT_X),
        "current_y": Term(_on_any_place("Stroemungsgeschwindigkeit_y"), cf.CURRENT_Y),
        "mean_current_x": Term(_on_any_place("Stroemungsgeschwindigkeit_x", (_MEAN,))),
        "mean_current_y": Term(_on_any_place("Stroemungsgeschwindigkeit_y", (_MEAN,))),
        "wind_x": Term(_on_any_place("(Windgeschwindigkeit|WindVelocityAt10m)_x"), cf.WIND_X),
        "wind_y": Term(_on_any_place("(Windgeschwindigkeit|WindVelocityAt10m)_y"), cf.WIND_Y),
        "centre_heights": Term((f"{_FACE}_z_{_FACE}_3d", "edge_z_edge_3d")),
    }
)
