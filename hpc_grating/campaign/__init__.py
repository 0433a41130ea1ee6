"""From a job file to a result file: reading, planning, sharing out and storing the points."""
