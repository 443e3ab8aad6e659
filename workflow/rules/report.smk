from adacf._plugins import TESTS
from adacf.bench.report.outputs import drawing_modules, forget_if_incomplete, listing_file, templates

RESULTS = study.results
forget_if_incomplete(listing_file(WORK))


rule tables:
    input:
        records=list(study.records()),
        templates=templates(),
    output:
        str(listing_file(WORK)),
    log:
        f"{WORK}/logs/tables.log",
    params:
        summary=lambda w: study.summary(),
        code=fingerprint(*drawing_modules(), TESTS.source(study.scoring.test)),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{BENCH} report {params.summary:q} {RESULTS:q} {output:q} {input.records:q} > {log:q}"


# Lets one table or figure be the target.
rule drawn_file:
    input:
        rules.tables.output,
    output:
        f"{{folder,results|figures}}/{study.name}/{{file,[^/]+}}",
    shell:
        "{BENCH} draw {RESULTS:q}"
