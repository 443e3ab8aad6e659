from adacf.bench.report.outputs import drawing_modules, forget_if_incomplete, listing_file, templates

RESULTS = study.results
forget_if_incomplete(listing_file(WORK))


rule draw:
    input:
        records=list(study.records()),
        templates=templates(),
    output:
        str(listing_file(WORK)),
    log:
        f"{WORK}/logs/draw.log",
    params:
        summary=lambda w: study.summary(),
        code=fingerprint("adacf.bench.report.draw", *drawing_modules()),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{BENCH} report {params.summary:q} {RESULTS:q} {output:q} {input.records:q} > {log:q}"


# Lets one table or figure be the target.
rule drawn_file:
    input:
        rules.draw.output,
    output:
        f"{{folder,results|figures}}/{study.name}/{{file,[^/]+}}",
    shell:
        "{BENCH} draw {RESULTS:q}"
