from adacf.bench.report.outputs import drawing_modules, outputs, templates
from adacf.bench.scheduling import announce

RESULTS = f"results/{study.name}"
announce(RESULTS)


rule draw:
    input:
        records=list(study.records()),
        templates=templates(),
    output:
        outputs(study.name, study.config["claims"]),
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
        "({BENCH} publish {params.summary:q} {RESULTS:q} {input.records:q}"
        " && {BENCH} draw {RESULTS:q}) > {log:q} 2>&1 || (tail -n 40 {log:q} >&2; false)"
