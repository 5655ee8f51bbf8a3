# For `hydrobridge serve`: each cycle takes the model run of 15 minutes earlier.
schedule: {cron: "15 */6 * * *", timezone: UTC}
wait: 45min
jobs:
  - name: tide
    sources: ['runs/${time0:%Y%m%d%H}/*_map.nc']
    to: protide
    at: fairway.csv
    start: ${time0-15min}
    end: ${time0-15min+24h}
    out: protide/${time0:%Y%m%d%H}
