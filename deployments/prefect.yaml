# For a work pool whose workers have hydrobridge installed and can reach the files:
#   prefect deploy --prefect-file deployments/prefect.yaml --all
name: hydrobridge
pull: []
deployments:
  - name: forecast
    entrypoint: hydrobridge_flows.forecast_cycle:forecast_cycle
    parameters:
      job_file: /srv/hydrobridge/jobs.yaml   # absolute, as workers run in a temporary folder
    schedules:
      - cron: "15 */6 * * *"                 # the same as in the job file
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: hydrobridge
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
