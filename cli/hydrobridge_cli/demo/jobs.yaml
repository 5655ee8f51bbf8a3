# The hydrobridge demo. All data is made up. Paths are relative to this file.
jobs:
  - name: forcing                  # FEWS grid -> HYPE forcing
    sources: [input/meteo.nc]
    to: hype
    at: input/subbasins.gpkg
    id_field: SUBID
    variables: {P: Pobs, TEMP: Tobs}
    step: 1d
    start: 2026-03-01
    end: 2026-03-08
    model: model/                  # check ids, step and period against the model
    out: model/

  - name: runoff                   # HYPE result -> FEWS grid
    sources: [input/timeCRUN.nc]
    to: fews-grid
    at: input/subbasins.gpkg
    id_field: SUBID
    like: input/meteo.nc
    out: output/runoff.nc

  - name: tide                     # D-Flow FM map -> PROTIDE
    sources: [input/estuary_map.nc]
    to: protide
    at: input/fairway.csv
    quantities: [water_level, current]
    out: output/protide/
