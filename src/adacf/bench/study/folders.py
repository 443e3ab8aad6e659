"""Where a study's working files go. The arguments may be Snakemake's wildcards."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class WorkFolder:
    path: str

    def source(self, dataset: str) -> str:
        return f"{self.path}/data/{dataset}/source.json"

    def ratings(self, dataset: str) -> str:
        return f"{self.path}/data/{dataset}/ratings.npz"

    def split(self, dataset: str, protocol: str, seed: int | str) -> str:
        """`protocol` is "split" for the paper's 90/5/5, or "holdout" for the data set's own.

        "rated" is the latter with fewer validation rows.
        """
        return f"{self.path}/data/{dataset}/{protocol}.seed{seed}.npy"

    def search(self, dataset: str, name: str, seed: int | str) -> str:
        return f"{self.path}/searches/{dataset}/{name}.seed{seed}.json"

    def fit(self, dataset: str, name: str, seed: int | str) -> str:
        return f"{self.path}/fits/{dataset}/{name}.seed{seed}.json"

    def record(self, dataset: str, name: str, seed: int | str) -> str:
        return f"{self.path}/records/{dataset}/{name}.seed{seed}.json"

    def data_record(self, dataset: str) -> str:
        return f"{self.path}/records/{dataset}/data.json"

    def diagnostic(self, dataset: str, name: str) -> str:
        return f"{self.path}/records/{dataset}/{name}.json"

    @property
    def listing(self) -> Path:
        """Lists every file that was drawn. Some depend on the results, and cannot be declared."""
        return Path(self.path, "drawn.json")
