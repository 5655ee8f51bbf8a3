# The same forecast without FEWS, for `hydrobridge serve`. Paths are relative to this file.
# A daily model starts at midnight, so the observed weather must reach back 30 hours.
schedule: {cron: "0 6 * * *", timezone: UTC}
wait: 45min
time_limit: 3h
# Each run starts from the state of the day before, so none may be left out.
catch_up: 7d
jobs:
  - name: forcing
    sources: ['weather/observed_${time0:%Y%m%d}.nc', 'weather/ensemble_${time0:%Y%m%d}.nc']
    to: hype
    at: gis/subbasins.gpkg
    id_field: SUBID
    variables: {P: Pobs, TEMP: Tobs}
    start: ${time0-1d}
    end: ${time0+7d}
    out: runs/${time0:%Y%m%d}/forcing/

  # Up to time zero all members have the observed weather, and so the same state.
  - name: river
    run: hype
    model: model/
    executable: bin/hype
    forcing: runs/${time0:%Y%m%d}/forcing/
    start: ${time0-1d}
    end: ${time0+7d}
    states: states/
    save_state: ${time0}
    time_limit: 1h
    out: runs/${time0:%Y%m%d}/results/

  - name: discharge
    sources: ['runs/${time0:%Y%m%d}/results/timeCOUT_*.txt']
    to: fews-series
    out: runs/${time0:%Y%m%d}/discharge.nc
