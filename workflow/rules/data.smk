rule fetch:
    output:
        work.source("{dataset}"),
    log:
        f"{LOGS}/{{dataset}}/fetch.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=lambda w: sources[w.dataset],
    priority: job_priority
    localrule: True  # compute nodes often have no network
    shell:
        "{params.bench} fetch {params.spec:q} {output:q} > {log:q}"


checkpoint prepare:
    input:
        source=rules.fetch.output[0],
    output:
        ratings=work.ratings("{dataset}"),
        record=work.data_record("{dataset}"),
    log:
        f"{LOGS}/{{dataset}}/prepare.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=lambda w: steps.prepare(study, w.dataset).spec,
    threads: 1
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=4000,
        runtime=20,
    shell:
        "{params.bench} prepare {params.spec:q} {output.record:q} > {log:q}"


rule split:
    input:
        ratings=prepared,
    output:
        work.split("{dataset}", "{protocol}", "{seed}"),
    log:
        f"{LOGS}/{{dataset}}/{{protocol}}.seed{{seed}}.log",
    conda:
        ENVIRONMENT
    params:
        bench=BENCH,
        spec=lambda w: steps.split(study, w.dataset, w.protocol, int(w.seed)).spec,
    threads: 1
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=4000,
        runtime=10,
    shell:
        "{params.bench} split {params.spec:q} {output:q} > {log:q}"
