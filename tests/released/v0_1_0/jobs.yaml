# Every job key of release 0.1.0.
schedule: {cron: "0 0 * * *", timezone: Europe/Amsterdam}
wait: 1min
settle: 1s
jobs:
  - name: forcing
    sources: [grid.nc]
    to: hype
    at: basins.gpkg
    id_field: SUBID
    at_layer: basins
    at_crs: EPSG:28992
    crs: 28992
    min_coverage: 0.9
    variables: {P: {target: Pobs, units: mm, timing: interval_end}, T: [Tobs, TMAXobs]}
    stand_ins: {3: 1}
    step: 2h
    start: ${time0}
    end: ${time0+4h}
    model: model
    extend: true
    geo: true
    hype_utc_offset: 0
    scheduler: synchronous
    out: model
    report: report.json

  - name: back
    sources: model/Pobs.nc
    to: fews-grid
    at: basins.gpkg
    like: grids.xml
    like_id: Model
    out: back/${time0:%Y%m%d}.nc

  - name: gauges
    sources: gauges.nc
    to: hype-text
    id_map: ids.csv
    variables: {Q: Qobs}
    out: observed

  - name: tide
    sources: [map.nc]
    to: protide
    at: fairway.csv
    spacing: 0.1
    quantities: [water_level, current]
    outside: nearest
    dry: skip
    max_distance: 50
    interpolation: face
    dry_depth: 0.05
    datum_offset: 2
    layer: mean
    directions: {current: from}
    pictures: true
    out: protide

  # Keys of other formats were taken, and had no effect.
  - name: wind
    sources: wind.nc
    to: fews-pi
    at: basins.gpkg
    wind: {speed: FF, from_direction: DD}
    quantities: wind
    mesh: map.nc
    depth: 1
    out: wind.xml

  - name: rain
    sources: grid.nc
    to: fews-series
    at: basins.gpkg
    variables: {"*": , P: {units: cm}}
    draught: 12
    hype_utc_offset: 1
    out: rain.nc
