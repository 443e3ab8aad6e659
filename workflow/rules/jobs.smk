rule run:
    input:
        unpack(lambda w: study.job_inputs(w.dataset, w.method, int(w.seed))),
    output:
        study.record("{dataset}", "{method}", "{seed}"),
    log:
        f"{WORK}/logs/{{dataset}}/{{method}}.seed{{seed}}.log",
    params:
        spec=lambda w: study.job_spec(w.dataset, w.method, int(w.seed)),
    threads: lambda w: reserved_cores(workflow, study, w.dataset, study.entry(w.method).threads)
    resources:
        mem_mb=lambda w: study.memory_mb(w.dataset),
        runtime=lambda w: study.minutes(w.dataset),
    shell:
        "{BENCH} run {params.spec:q} {output:q} > {log:q}"


use rule run as probe with:
    input:
        ratings=rules.filter.output.ratings,
    output:
        f"{WORK}/records/{{dataset}}/{{probe}}.json",
    log:
        f"{WORK}/logs/{{dataset}}/{{probe}}.log",
    params:
        spec=lambda w: study.probe_spec(w.dataset, w.probe),
    threads: lambda w: reserved_cores(workflow, study, w.dataset, 1)
