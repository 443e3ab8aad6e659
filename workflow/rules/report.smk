from adacf.bench.report import outputs
from adacf.bench.study.fingerprint import fingerprint
from adacf.plugins import TESTS

LISTING, DECLARED = study.own_work.listing, outputs.declared_files(study, RESULTS)
OWN_LOGS = f"{study.own_work.path}/logs"
PREVIEW = f"{study.own_work.path}/early/results/{{dataset}}"
DRAWING = fingerprint(
    "adacf.bench.report.publish", "adacf.bench.report.draw", TESTS.source(study.scoring.test)
)
outputs.forget_if_incomplete(LISTING)


rule tables:
    input:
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
        summary=lambda w: summary(),
        declared=lambda w, output: json.dumps(DECLARED),
        folder=lambda w, output: Path(output.files[0]).parent,
        code=DRAWING,
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{params.bench} report {params.summary:q} {params.folder:q} {params.declared:q} "
        "{output.listing:q} {input.records:q} > {log:q}"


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
        summary=lambda w: summary(datasets=[w.dataset]),
        folder=lambda w, output: Path(output.page).parent,
    threads: 1
    priority: FIRST
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{params.bench} report {params.summary:q} {params.folder:q} '[]' {output.listing:q} "
        "{input.records:q} > {log:q}"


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
        bench=BENCH,
        folder=lambda w: RESULTS,
    shell:
        "{params.bench} draw {params.folder:q} > {log:q}"


ruleorder: tables > other_file
