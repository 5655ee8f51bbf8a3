"""What a HYPE model's folder holds."""

from pathlib import Path

from hydrobridge.formats.contract.description import Description
from hydrobridge.formats.hype.expectations import advise_on_key
from hydrobridge.formats.hype.model import FOLDER_CODES, Model
from hydrobridge.models.forcing import FORCING_NAME, kinds_read
from hydrobridge.models.period import info_of
from hydrobridge.models.states import STATE_NAME
from hydrobridge.notes import Notes
from hydrobridge.series.timeaxis import step_text


def is_model_folder(path: Path) -> bool:
    return path.is_dir() and any(each.name.lower() == "info.txt" for each in path.iterdir())


def describe_model(folder: Path, notes: Notes) -> Description:
    model = Model(folder)
    info, forcing = info_of(model), model.folder_of("forcingdir")
    advise_on_key(model, notes)
    names = sorted(path.name for path in forcing.iterdir())
    outputs = [
        line for line in info.lines if line.code.endswith("output") and "variable" in line.words
    ]
    suffix = ".nc" if info.word("readformat") == "4" else ".txt"
    facts = {
        "subbasins": len(model.subids),
        "ids": list(map(str, model.subids)),
        "steplength": step_text(info.step),
        **{code: str(info.date(code))[:16].replace("T", " ") for code in ("bdate", "edate")},
        **{code: str(model.folder_of(code)) for code in FOLDER_CODES},
        "reads": [kind + suffix for kind in kinds_read(info)],
        "has_forcing": list(filter(FORCING_NAME.fullmatch, names)),
        "states": list(filter(STATE_NAME.fullmatch, names)) or None,
        "writes": [" ".join([line.code, *line.words]) for line in outputs],
    }
    return Description("HYPE model", facts=facts)
