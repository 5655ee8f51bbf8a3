# Tide from a D-Flow FM run, and wind from FEWS, for PROTIDE. See ProtideExport.xml.
jobs:
  - name: protide
    sources: ['dflowfm/*_map.nc', '${input.wind.nc}']
    to: protide
    at: fairway.csv
    quantities: [water_level, current, wind]
    datum_offset: ${property.datum_offset}
    out: protide/

  - name: review                   # the same levels, back into FEWS
    sources: ['dflowfm/*_map.nc']
    to: fews-series
    at: fairway.csv
    quantities: [water_level]
    datum_offset: ${property.datum_offset}
    out: '${output.fairway.nc}'
