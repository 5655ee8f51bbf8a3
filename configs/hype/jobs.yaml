# One file for both sides of a HYPE run under FEWS. See HypeForecast.xml.
# Paths are relative to this file, which lies in the module's folder.
jobs:
  - name: pre
    sources: ['${input.meteo.nc}']
    to: hype
    at: gis/subbasins.gpkg
    id_field: SUBID
    variables: {P: Pobs, TEMP: Tobs}
    model: model/
    out: model/

  - name: post
    sources: [model/results/timeCOUT.nc]
    to: fews-series
    out: '${output.discharge.nc}'
