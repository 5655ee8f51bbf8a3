"""Looking at files and jobs without converting them: inspect, check and plot."""
