"""From run records to tables, figures, verdicts and the report. Nothing here runs a method."""
