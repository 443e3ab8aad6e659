configfile: f"{workflow.basedir}/config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/jobs.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        study.records(),
        rules.tables.output,
        expand(rules.preview.output.page, dataset=plan.previews()),
