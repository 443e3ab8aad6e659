from adacf.plugins import TESTS
from adacf.bench.report import outputs

LISTING, DECLARED = outputs.listing_file(study.own_work), outputs.declared_files(study)
PREVIEW = f"{study.own_work}/early/results/{{dataset}}"
DRAWING = fingerprint(*outputs.drawing_modules(), TESTS.source(study.scoring.test))
outputs.forget_if_incomplete(LISTING)


rule tables:
    input:
        records=list(study.records()),
        templates=outputs.templates(),
    output:
        listing=str(LISTING),
        files=DECLARED,
    log:
        f"{study.own_work}/logs/tables.log",
    conda:
        environment
    params:
        bench=BENCH,
        summary=lambda w: summary(files=DECLARED),
        folder=lambda w, output: Path(output.files[0]).parent,
        code=DRAWING,
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{params.bench} report {params.summary:q} {params.folder:q} {output.listing:q} "
        "{input.records:q} > {log:q}"


# One data set's tables, to read while the rest runs.
rule preview:
    input:
        records=records_of,
    output:
        page=f"{PREVIEW}/report.html",
        listing=f"{PREVIEW}/drawn.json",
    log:
        f"{study.own_work}/logs/{{dataset}}/preview.log",
    conda:
        environment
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
        "{params.bench} report {params.summary:q} {params.folder:q} {output.listing:q} "
        "{input.records:q} > {log:q}"


# Lets a file that only some results give, such as Table 7, be the target too.
rule other_file:
    input:
        listing=rules.tables.output.listing,
    output:
        f"{{folder,results|figures}}/{Path(study.results).name}/{{file,[^/]+}}",
    log:
        f"{study.own_work}/logs/{{folder}}-{{file}}.log",
    conda:
        environment
    params:
        bench=BENCH,
        folder=lambda w: study.results,
    shell:
        "{params.bench} draw {params.folder:q} > {log:q}"


ruleorder: tables > other_file
