configfile: f"{workflow.basedir}/config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/jobs.smk"
include: "workflow/rules/report.smk"


# Asking for the records too makes a fresh clone recompute the tables that are committed.
rule all:
    default_target: True
    input:
        list(study.records()),
        rules.draw.output,
