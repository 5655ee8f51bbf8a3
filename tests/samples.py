"""One small, sound text of each kind that people edit."""

POINTS = "id,x,y\nÅby 1,50.5,50\n007,150.25,50\n"
SERIES = "!! variable=cout; unit=m3/s;\nDATE\t1\t2\n2026-03-01\t1.5\t2\n2026-03-02\t3\t4.25\n"
JOBS = (
    "# Åby\njobs:\n  - name: Åby\n    sources: ['${time0-1d:%d}.nc']\n    to: hype\n    step: 1d\n "
    "   out: o\n"
)
RUN = """<?xml version="1.0" encoding="UTF-8"?>
<Run><timeZone>5.5</timeZone><startDateTime date="2026-03-01" time="05:30:00"/>
<endDateTime date="2026-03-02" time="05:30:00"/>
<properties><string key="k" value="Åby"/></properties></Run>"""
SWAN = (
    "SWAN 1\nTIME\n1\nLOCATIONS\n1\n0 "
    "0\nAFREQ\n2\n.1\n.2\nNDIR\n2\n0\n180\nQUANT\n1\nVaDens\nm2\n-99\n"
)
SWAN += "20260301.000000\nFACTOR\n0.1\n1 2\n3 4\n20260301.010000\nZERO\n"
PI = """<TimeSeries><timeZone>1</timeZone><series><header><locationId>a</locationId>
<parameterId>P</parameterId><timeStep unit="hour" multiplier="1"/><missVal>-9</missVal></header>
<event date="2026-03-01" time="01:00:00" value="1"/>
<event date="2026-03-01" time="02:00:00" value="2"/>
</series></TimeSeries>"""
PI_JSON = """{"timeZone": "1.0", "timeSeries": [{"header": {"type": "accumulative",
"locationId": "a", "parameterId": "P", "qualifierId": ["q"], "ensembleId": "E",
"ensembleMemberIndex": 1, "timeStep": {"unit": "second", "multiplier": "3600"},
"startDate": {"date": "2026-03-01", "time": "01:00:00"}, "lat": "52.0", "lon": "5.0",
"missVal": "-9", "units": "mm"}, "events": [
{"date": "2026-03-01", "time": "01:00:00", "value": "1", "flag": "0"},
{"date": "2026-03-01", "time": "02:00:00", "value": "2"}]}]}"""
MAP = (
    "!! Timeseries of outflow in m3/s; variable=cout; timestep=day\n"
    "SUBID,2026-03-01,2026-03-02\n1,1.5,3\n2,2,4.25\n"
)
BASIN = "DATE\tcout\ttemp\nUNITS\tm3/s\tdeg\n2026-03-01\t1.5\t2\n2026-03-02\t3\t4.25\n"
XOBS = "!! notes\nx\twstr\trswe\n0\t1\t2\n2026-03-01 00:00\t1.5\t2\n2026-03-01 01:00\t3\t4\n"
INFO = "bdate 2026-03-01\nedate 2026-03-02 00:00\nsteplength 1d\nmodeldir ./\nreadobsid n\n"
JOBS_UNDER_FEWS = """schedule: {cron: '0 0 * * *', timezone: UTC}
wait: 1h
jobs:
  - &first
    sources: ['${work_dir}/a.nc']
    to: hype
    variables: {P: Pobs, T: {target: [Tobs], units: degC}}
    stand_ins: {1: 2, 3: {lon: 15.2, lat: 58.1}}
    end: ${start+2d}
    out: out/${property.k}/a
  - {run: hype, model: model, executable: hype, hype_utc_offset: 1, out: results}
  - {<<: *first, to: csv, out: b.csv}
"""
REGULAR_GRID = """<grids><regular locationId="G"><rows>3</rows><columns>4</columns>
<polarStereographic><originLatitude>90</originLatitude><originLongitude>0</originLongitude>
<trueScalingLatitude>60</trueScalingLatitude><equatorRadius>6378137</equatorRadius>
<poleRadius>6356752</poleRadius></polarStereographic>
<firstCellCenter><x>500</x><y>-3650500</y></firstCellCenter>
<xCellSize>1000</xCellSize><yCellSize>1000</yCellSize></regular></grids>"""
GRID_BY_CORNERS = """<grids><regular locationId="G"><rows>3</rows><columns>4</columns>
<geoDatum>UTM31N</geoDatum><gridCorners><geoDatum>WGS 1984</geoDatum>
<upperLeft><x>4</x><y>53</y></upperLeft><lowerRight><x>5</x><y>52</y></lowerRight>
</gridCorners></regular></grids>"""
IRREGULAR_GRID = """<grids><irregular locationId="G"><rows>1</rows><columns>2</columns>
<geoDatum>WGS 1984</geoDatum>
<cellCentre><x>4</x><y>53</y></cellCentre>
<cellCentre><x>5</x><y>52</y></cellCentre></irregular></grids>"""
