"""PI series keep their identity and their times, whichever way they go."""

import json
import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from lxml import etree

import hydrobridge
from builders import at_hours, fews_stations, job_file, read, read_times, refused, text_file
from hydrobridge import Refusal
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.plan import plan
from hydrobridge.pipeline.exporting import run_job
from hydrobridge.pipeline.job import Job
from hydrobridge_cli.schedules import calendar


def stamp(hour):
    return f'date="2026-03-01" time="{hour:02}:00:00"'


def series(values, *qualifiers, of=None, at="1", first=0, parameter="P"):
    """`of` is an ensemble and a member: its index as a number, or its name as a text."""
    more = "".join(f"<qualifierId>{each}</qualifierId>" for each in qualifiers)
    if of:
        tag = "ensembleMemberId" if isinstance(of[1], str) else "ensembleMemberIndex"
        more += f"<ensembleId>{of[0]}</ensembleId><{tag}>{of[1]}</{tag}>"
    events = (f'<event {stamp(hour)} value="{each}"/>' for hour, each in enumerate(values, first))
    return f"""<series><header><type>accumulative</type><locationId>{at}</locationId>
        <parameterId>{parameter}</parameterId>{more}<timeStep unit="hour"/>
        <startDate {stamp(first)}/><endDate {stamp(first + len(values) - 1)}/>
        <units>mm</units></header>{"".join(events)}</series>"""


def pi(path, *all_series, zone="<timeZone>0.0</timeZone>"):
    root = '<TimeSeries xmlns="http://www.wldelft.nl/fews/PI">'
    return text_file(path, f"{root}{zone}{''.join(all_series)}</TimeSeries>")


def contents(*paths):
    """Each value, by all that identifies it."""
    found = {}
    for each in (each for path in paths for each in etree.parse(path).iterfind("{*}series")):
        tags = (
            "locationId",
            "parameterId",
            "ensembleId",
            "ensembleMemberIndex",
            "ensembleMemberId",
        )
        identity = [each.findtext(f".//{{*}}{tag}") for tag in tags]
        qualifiers = frozenset(one.text for one in each.iterfind(".//{*}qualifierId"))
        for event in each.iterfind("{*}event"):
            if event.get("value") != "NaN":
                found[*identity, qualifiers, event.get("time")] = float(event.get("value"))
    return found


def named(ensemble, first=0, **members):
    return [series(values, of=(ensemble, name), first=first) for name, values in members.items()]


def numbered(ensemble, members, **keys):
    return [series(values, of=(ensemble, number), **keys) for number, values in members.items()]


# Each is a list of files, and each file a list of series.
SETS = {
    "names in another order": [
        named("S", dry=[1, 2], wet=[3, 4]),
        named("S", 2, wet=[5, 6], Älv=[9, 9], dry=[7, 8]),
    ],
    "a name alone in its file": [named("S", dry=[1, 2]), named("S", 2, wet=[5, 6], dry=[7, 8])],
    "names that are numbers": [named("Years", **{"1999": [1, 2], "007": [3, 4]})],
    "a longer member": [numbered("E", {0: [1, 2, 3], 1: [4, 5], 2: [6, 7]})],
    "qualifiers in another order": [
        [series([1, 2], "day", "a_b"), series([3, 4], "a_b", "day", at="2"), series([5, 6])],
        [series([7, 8], "a_b", "day", first=2)],
    ],
    "a qualifier like a parameter": [[series([1, 2], "max"), series([3, 4], parameter="P_max")]],
    "two ensembles in a file": [
        [*numbered("A", {0: [1, 2], 1: [3, 4]}), *numbered("B/2", {0: [5, 6], 1: [7, 8]})],
        numbered("A", {0: [9, 10], 1: [11, 12]}, first=2),
    ],
    "with other members": [[*numbered("A", {0: [1, 2], 1: [3, 4]}), *named("B", x=[5, 6])]],
    "a deterministic run beside members": [[series([1, 2]), *named("E", a=[3, 4], b=[5, 6])]],
}


def directly(files):
    hydrobridge.convert(files, to="fews-pi", out="out.xml")


def by_a_dataset(files):
    hydrobridge.export(hydrobridge.extract(files) * 1, to="fews-pi", out="out.xml")


def by_a_saved_series(files):
    hydrobridge.extract(files).to_netcdf("saved.nc")
    directly("saved.nc")


def by_netcdf(files):
    hydrobridge.convert(files, to="fews-series", out="stations.nc")
    directly("stations.nc")


def by_extending(files):
    for file in [*files, files[0]]:
        hydrobridge.convert(file, to="fews-pi", out="out.xml", extend=True)


def by_extending_netcdf(files):
    for file in [*files, files[0]]:
        hydrobridge.convert(file, to="fews-series", out="stations.nc", extend=True)
    directly("stations.nc")


WAYS = [directly, by_a_dataset, by_a_saved_series, by_netcdf, by_extending, by_extending_netcdf]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", SETS)
def test_identity_survives(name, way):
    files = [pi(f"{at}.xml", *each) for at, each in enumerate(SETS[name])]
    way(files)
    assert contents("out.xml") == contents(*files)


def test_what_is_written_fits_the_schema(data):
    directly(pi("a.xml", series([1, 2], "a", "b", of=("S", "dry")), series([1], of=("E", 3))))
    schema = etree.XMLSchema(etree.parse(data / "fews/xsd/pi/pi_timeseries.xsd"))
    schema.assertValid(etree.parse("out.xml"))


class TestTwoEnsembles:
    @pytest.fixture
    def files(self):
        return [
            pi("a.xml", *numbered("A", {0: [1, 2], 1: [3, 4]})),
            pi("b.xml", *numbered("B", {0: [5, 6, 7], 1: [8, 9, 10]})),
        ]

    @pytest.mark.parametrize("way", WAYS[:-1])
    def test_in_a_file_each(self, files, way):
        way(files)
        assert contents("out.xml") == contents(*files)

    def test_netcdf_names_them_as_fews_does(self, files):
        hydrobridge.convert(files, to="fews-series", out="out.nc")
        with netCDF4.Dataset("out.nc") as dataset:
            assert [dataset[name].ensemble for name in ("P_A", "P_B")] == ["A", "B"]

    def test_hype_gets_them_spliced_with_a_warning(self, files):
        report = hydrobridge.convert(files, to="hype", out="model")
        assert read("model/Pobs_002.nc")[:, 0].tolist() == [3, 4, 10]
        assert "the ensembles 'A', 'B' become one" in report.warnings[0]

    def test_one_does_not_extend_the_other(self, files):
        with pytest.raises(Refusal, match="of the ensemble 'A' there") as caught:
            by_extending_netcdf(files)
        rename = dict(re.findall(r"--var (\w+)=(\w+)", caught.value.remedy))
        keys = {"to": "fews-series", "out": "stations.nc", "extend": True}
        hydrobridge.convert("b.xml", variables=rename, **keys)
        assert read("stations.nc", "P")[:2, 1, 0].tolist() == [3, 4]
        assert read("stations.nc", "P_B")[:, 1, 0].tolist() == [8, 9, 10]

    def test_one_is_chosen_by_its_name(self):
        both = pi("a.xml", series([1, 2], of=("main", 0)), *numbered("E", {1: [3, 4], 2: [5, 6]}))
        hydrobridge.convert(both, to="hype", variables={"P_E": "Pobs"}, out="model")
        assert read("model/Pobs_001.nc")[:, 0].tolist() == [3, 4]


@pytest.mark.parametrize("of", [None, ("main", 0), ("main", "0"), ("S", 0)])
def test_observations_still_stand_for_all_members(of):
    observed = pi("a.xml", series([1, 2], of=of))
    forecast = pi("b.xml", *named("S", 1, wet=[0, 5], dry=[0, 6]))
    assert not hydrobridge.convert([observed, forecast], to="hype", out="model").warnings
    assert [read(f"model/Pobs_00{n}.nc")[:, 0].tolist() for n in (1, 2)] == [[1, 2, 5], [1, 2, 6]]


def test_either_order_of_qualifiers_names_the_variable():
    source = pi("a.xml", series([1, 2], "a", "b"), series([3, 4], "b", "a", at="2"))
    for name in ("P_a_b", "P_b_a"):
        assert hydrobridge.extract(source, variables=[name])[name].values.tolist() == [
            [1, 3],
            [2, 4],
        ]


def test_a_renamed_or_copied_variable_is_a_parameter_of_its_own():
    dataset = hydrobridge.extract(pi("a.xml", series([1], "max", of=("E", 1))))
    hydrobridge.export(dataset.assign(R=dataset["P_max"]), to="fews-pi", out="out.xml")
    assert contents("out.xml") == contents(
        "a.xml", pi("b.xml", series([1], of=("E", 1), parameter="R"))
    )


def test_members_that_would_share_a_number_are_refused():
    with refused("'07' and '7'"):
        hydrobridge.extract(pi("a.xml", *named("S", **{"07": [1], "7": [2]})))


def test_series_of_two_modules_are_refused_as_such():
    modules = [f"<moduleInstanceId>{name}</moduleInstanceId><type>" for name in "ab"]
    with refused("several series of 'P' at '1', with another moduleInstanceId"):
        hydrobridge.extract(pi("a.xml", *(series([1]).replace("<type>", each) for each in modules)))


class TestZone:
    @pytest.fixture(autouse=True)
    def _source(self):
        pi("a.xml", series([1, 2, 3], first=6), zone="")

    def run(self, zone, **keys):
        """As the flow does, which hands each job on as a mapping."""
        period = f"<startDateTime {stamp(6)}/><endDateTime {stamp(8)}/>"
        run = text_file("run.xml", f"<Run>{zone}{period}</Run>")
        jobs = job_file({"sources": "a.xml", "to": "fews-series", "out": "out.nc"} | keys)
        (job,) = plan(JobFile.read(jobs), calendar, run_info=run)[0].jobs
        return run_job(Job.of(job.given(), "job"))

    def test_without_one_it_is_an_assumption(self, cli):
        line = "convert a.xml --to fews-series --out out.nc"
        assert "taken as UTC" in cli(line).err
        assert "--pi-time-zone" in cli(line, "--strict").err
        for zone, hour in (("-3.5", 9.5), ("0", 6), ("Europe/Stockholm", 5)):
            assert cli(line, "--strict", "--pi-time-zone", zone).code == 0
            assert read_times("out.nc")[:1] == at_hours(hour)
        assert "hours east of GMT" in cli(line, "--pi-time-zone", "CET").err

    @pytest.mark.parametrize(
        ("zone", "hour"),
        [
            ("<timeZone>-5.75</timeZone>", 12.75),
            ("<daylightSavingObservingTimeZone>CET</daylightSavingObservingTimeZone>", 6),
        ],
    )
    def test_it_is_that_of_the_run(self, zone, hour):
        assert not self.run(zone, strict=True).warnings
        assert read_times("out.nc") == at_hours(hour, hour + 1)
        assert read("out.nc", "P")[:, 0].tolist() == [2, 3]

    def test_only_the_jobs_own_key_is_missed_where_it_has_no_effect(self):
        keys = {"sources": str(fews_stations("q.nc", ["1"], Q=(np.ones((9, 1)), "m3/s")))}
        assert not self.run("<timeZone>1</timeZone>", **keys).warnings
        assert "no effect" in self.run("<timeZone>1</timeZone>", pi_time_zone=1, **keys).warnings[0]

    def test_a_strict_job_needs_the_zone_of_its_run(self):
        with refused("run.xml", "names no time zone"):
            self.run("", strict=True, pi_time_zone=0)


def test_an_absent_bin_file_is_refused():
    source = pi("a.xml", re.sub("<event.*?>", "", series([0, 0])))
    with refused("a.bin, which is absent"):
        hydrobridge.extract(source)
    np.float32([4, 5]).tofile("a.bin")
    assert hydrobridge.extract(source)["P"].values.ravel().tolist() == [4, 5]


class TestJson:
    def write(self, events):
        def day(hour):
            return {"date": "2026-03-01", "time": f"{hour:02}:00:00"}

        header = {
            **{"type": "accumulative", "locationId": 1, "parameterId": "P", "units": "mm"},
            **{"qualifierId": ["a", "b"], "ensembleId": "S", "ensembleMemberId": "wet"},
            **{"timeStep": {"unit": "second", "multiplier": "3600"}, "missVal": "-999.0"},
            **{"startDate": day(2), "endDate": day(6)},
        }
        rows = [day(hour) | {"value": value, "flag": flag} for hour, value, flag in events]
        content = {"timeSeries": [{"header": header, "events": rows}], "timeZone": "2.0"}
        return text_file("a.json", json.dumps(content))

    def test_it_means_what_the_xml_means(self):
        directly(self.write([(2, "1.5", "0"), (3, 2, 0), (4, "-999.0", "0"), (5, "9", 6)]))
        expected = pi("b.xml", series([1.5, 2], "a", "b", of=("S", "wet")))
        assert contents("out.xml") == contents(expected)

    def test_headers_alone_or_half_a_file_are_refused(self):
        with refused("headers and no events"):
            hydrobridge.extract(self.write([]))
        text_file("a.json", Path("a.json").read_text("utf-8")[:-30])
        with refused("not well-formed JSON"):
            hydrobridge.extract("a.json")
