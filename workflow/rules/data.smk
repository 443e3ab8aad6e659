rule source:
    output:
        f"{WORK}/data/{{dataset}}/source.json",
    log:
        f"{WORK}/logs/{{dataset}}/source.log",
    params:
        spec=lambda w: sources[w.dataset],
    localrule: True  # compute nodes often have no network
    shell:
        "{BENCH} source {params.spec:q} {output:q} > {log:q}"


rule filter:
    input:
        source=rules.source.output[0],
    output:
        ratings=f"{WORK}/data/{{dataset}}/ratings.npz",
        record=f"{WORK}/records/{{dataset}}/data.json",
    log:
        f"{WORK}/logs/{{dataset}}/filter.log",
    params:
        code=fingerprint("adacf.bench.data.prepare"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=20,
    shell:
        "{BENCH} prepare {input.source:q} {output.ratings:q} {output.record:q} > {log:q}"


rule split:
    input:
        ratings=rules.filter.output.ratings,
    output:
        f"{WORK}/data/{{dataset}}/split.seed{{seed}}.npy",
    log:
        f"{WORK}/logs/{{dataset}}/split.seed{{seed}}.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    shell:
        "{BENCH} split {input.ratings:q} {wildcards.seed} {output:q} > {log:q}"
