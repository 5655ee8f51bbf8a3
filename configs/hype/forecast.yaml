# For HypeForecast.xml. Paths are relative to this file, which lies in the module's folder.
# The model's info.txt needs "timeoutput variable cout".
jobs:
  - name: forcing
    sources: ['${input.observed.nc}', '${input.ensemble.nc}']
    to: hype
    at: gis/subbasins.gpkg
    id_field: SUBID
    variables: {P: Pobs, TEMP: Tobs}
    out: forecast/forcing/

  - name: river
    run: hype
    model: model/
    executable: bin/hype
    forcing: forecast/forcing/
    state: forecast/input/state_in.txt
    out: forecast/results/

  - name: discharge
    sources: ['forecast/results/timeCOUT_*.txt']
    to: fews-series
    out: '${output.discharge.nc}'
