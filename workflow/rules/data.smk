rule fetch:
    output:
        f"{WORK}/data/{{dataset}}/source.json",
    log:
        f"{WORK}/logs/{{dataset}}/fetch.log",
    conda:
        environment
    params:
        bench=BENCH,
        spec=lambda w: sources[w.dataset],
    priority: job_priority
    localrule: True  # compute nodes often have no network
    shell:
        "{params.bench} source {params.spec:q} {output:q} > {log:q}"


checkpoint prepare:
    input:
        source=rules.fetch.output[0],
    output:
        ratings=f"{WORK}/data/{{dataset}}/ratings.npz",
        record=study.data_record("{dataset}"),
    log:
        f"{WORK}/logs/{{dataset}}/prepare.log",
    conda:
        environment
    params:
        bench=BENCH,
        code=lambda w: specs.prepare_code(study, w.dataset),
    threads: 1
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=4000,
        runtime=20,
    shell:
        "{params.bench} prepare {input.source:q} {output.ratings:q} {output.record:q} > {log:q}"


rule split:
    input:
        ratings=prepared,
    output:
        study.split_file("{dataset}", "{protocol}", "{seed}"),
    log:
        f"{WORK}/logs/{{dataset}}/{{protocol}}.seed{{seed}}.log",
    conda:
        environment
    params:
        bench=BENCH,
        spec=lambda w: json.dumps(specs.split(study, w.dataset, w.protocol)),
    threads: 1
    priority: job_priority
    resources:
        local_mb=job_memory,
        mem_mb=4000,
        runtime=10,
    shell:
        "{params.bench} split {input.ratings:q} {wildcards.seed} {output:q} {params.spec:q} > {log:q}"
