"""Jobs: their model and file, the steps that run one, its report, and safe publishing."""
