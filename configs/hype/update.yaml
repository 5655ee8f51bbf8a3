# For HypeUpdate.xml. Paths are relative to this file, which lies in the module's folder.
# The model's info.txt needs "timeoutput variable cout".
jobs:
  - name: forcing
    sources: ['${input.observed.nc}']
    to: hype
    at: gis/subbasins.gpkg
    id_field: SUBID
    variables: {P: Pobs, TEMP: Tobs}
    out: update/forcing/

  - name: river
    run: hype
    model: model/
    executable: bin/hype
    forcing: update/forcing/
    state: update/input/state_in.txt
    save_state: ${end}
    out: update/results/

  - name: discharge
    sources: ['update/results/timeCOUT.txt']
    to: fews-series
    out: '${output.discharge.nc}'
