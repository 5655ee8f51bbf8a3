"""The info.txt of one run: the model's own, with the run's period, state and folders."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from hydrobridge.formats.hype.info import Info
from hydrobridge.models.period import RunPeriod
from hydrobridge.notes import Notes

RESULTS = "results"
_SET_BY_THE_JOB = (
    *("bdate", "cdate", "edate", "readformat", "resseqnr"),
    *("instate", "instatecompress", "outstatedate", "outstatecompress"),
    *("modeldir", "forcingdir", "otherobsdir", "resultdir", "logdir"),
)
# The words of an output's settings, by the output's number and by the setting.
_Outputs = dict[int, dict[str, list[str]]]


def derived_info(
    info: Info,
    period: RunPeriod,
    *,
    inputs_at: str,
    keeps_warm_up: bool,
    is_warm: bool,
    is_netcdf: bool,
    notes: Notes,
) -> str:
    """`inputs_at` leads from the folder of this file to the one with all that HYPE reads."""
    text_format = "1" if info.word("readformat") == "1" else "0"
    own = info.date("cdate").astype(datetime) if keeps_warm_up and info.word("cdate") else None
    first_output = own if own and period.start < own <= period.last_step else period.start
    settings = {
        "bdate": period.in_info(period.start),
        "cdate": period.in_info(first_output),
        "edate": period.in_info(period.last_step),
        "instate": "y" if is_warm else "n",
        "readformat": "4" if is_netcdf else text_format,
        "modeldir": inputs_at,
        "resultdir": f"./{RESULTS}/",
    } | ({"outstatedate": period.in_info(period.save_state)} if period.save_state else {})
    corrupt = {
        number: output
        for number, output in _outputs(info, "netcdfoutput").items()
        if not (is_netcdf and _is_each_step(output, "0", period))
    }
    kept = [
        line
        for code, words, line in info.lines
        if code not in _SET_BY_THE_JOB
        and not (code == "netcdfoutput" and _numbered(words)[0] in corrupt)
    ]
    lines = [
        "!! Derived by hydrobridge from the model's info.txt.",
        *(f"{code}\t{value}" for code, value in settings.items()),
        *kept,
        *_as_text(corrupt, _outputs(info, "timeoutput"), period, notes),
    ]
    return "".join(f"{line.rstrip()}\n" for line in lines if line.strip())


def _numbered(words: Sequence[str]) -> tuple[int, Sequence[str]]:
    return (int(words[0]), words[1:]) if words and words[0].isdigit() else (1, words)


def _outputs(info: Info, kind: str) -> _Outputs:
    outputs: _Outputs = defaultdict(lambda: defaultdict(list))
    for number, words in (_numbered(words) for code, words, _ in info.lines if code == kind):
        if words:
            outputs[number][words[0].lower()] += [word.lower() for word in words[1:]]
    return outputs


def _mean_period(output: dict[str, list[str]], default: str, period: RunPeriod) -> str:
    """In a daily model, each step and each day are the same."""
    code = (output.get("meanperiod") or [default])[0]
    return "0" if code == "1" and period.step == timedelta(days=1) else code


def _is_each_step(output: dict[str, list[str]], default: str, period: RunPeriod) -> bool:
    return _mean_period(output, default, period) == "0"


def _as_text(corrupt: _Outputs, texts: _Outputs, period: RunPeriod, notes: Notes) -> Iterator[str]:
    number = max(texts, default=0)
    for output in corrupt.values():
        mean_period = _mean_period(output, "0", period)
        written = {
            name
            for text in texts.values()
            if _mean_period(text, "1", period) == mean_period
            for name in text["variable"]
        }
        notes.warn(
            "HYPE 5.24 gives NetCDF results a corrupt time axis after text forcing, and for means "
            f"over several steps, so it writes {', '.join(output['variable'])} to timeXXXX.txt"
        )
        if names := [name for name in output["variable"] if name not in written]:
            number += 1
            # With a number, HYPE adds the period to the file's name, as in timeCOUT_DD.txt.
            code = "timeoutput" if number == 1 else f"timeoutput {number}"
            yield f"{code} variable {' '.join(names)}"
            yield f"{code} meanperiod {mean_period}"
            # As many as NetCDF's single precision would have kept.
            yield f"{code} signfigures 7"
