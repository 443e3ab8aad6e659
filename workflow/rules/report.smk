from adacf.bench.report import outputs

LISTING, DECLARED = study.own_work.listing, outputs.declared_files(study, RESULTS)
OWN_LOGS = f"{study.own_work.path}/logs"
PREVIEW = f"{study.own_work.path}/early/results/{{dataset}}"
outputs.forget_if_incomplete(LISTING)


rule tables:
    input:
        inputs_of(tables_step),
        records=study.records(),
        templates=outputs.templates(),
    output:
        listing=str(LISTING),
        files=DECLARED,
    log:
        f"{OWN_LOGS}/tables.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(tables_step),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{params.bench} report {params.spec:q} {output.listing:q} {input.records:q} --log {log:q}"


# One data set's tables, to read while the rest runs.
rule preview:
    input:
        records=lambda w: study.records(w.dataset),
    output:
        page=f"{PREVIEW}/report.html",
        listing=f"{PREVIEW}/drawn.json",
    log:
        f"{OWN_LOGS}/{{dataset}}/preview.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=spec_of(preview_step),
    threads: 1
    priority: FIRST
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{params.bench} report {params.spec:q} {output.listing:q} {input.records:q} --log {log:q}"


# Lets a file that only some results give, such as Table 7, be the target too.
rule other_file:
    input:
        listing=rules.tables.output.listing,
    output:
        f"{{folder,results|figures}}/{Path(RESULTS).name}/{{file,[^/]+}}",
    log:
        f"{OWN_LOGS}/{{folder}}-{{file}}.log",
    conda:
        ENVIRONMENT
    params:
        python=sys.executable,
        folder=lambda w: RESULTS,
    shell:
        "{params.python:q} -m adacf report {params.folder:q} > {log:q}"


ruleorder: tables > other_file
