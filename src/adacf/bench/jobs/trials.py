"""The trials of a search, stored as each ends, so that a later search carries on from them."""

from contextlib import suppress
from pathlib import Path

from pydantic import ConfigDict

from adacf.bench.fingerprint import short_hash
from adacf.bench.jobs.job import Job
from adacf.bench.records import Fields, Outcome, Parameters, as_json, read_json, write_json
from adacf.bench.usage import has_changed, use_again, used_so_far
from adacf.files import file_hash

NO_SCORE = -1e300  # of a trial that failed, was skipped or ran out of memory


class Trial(Outcome):
    model_config = ConfigDict(extra="ignore")  # the rest of what a fit measures

    parameters: Parameters = {}
    score: float = NO_SCORE  # the higher the better
    validation: Fields = {}  # the same, as a record shows it
    refit: Parameters = {}
    cpu_s: float = 0
    wall_s: float = 0
    traceback: str = ""

    def outcome(self) -> Fields:
        return self.model_dump(include=set(Outcome.model_fields), exclude_none=True)


class TrialLog:
    """Its trials hold while only the grid or the budget changes."""

    def __init__(self, job: Job, path: Path) -> None:
        fixed = job.model_dump(
            exclude={"grid", "space", "trials", "start", "budget", "exclusive", "inputs"}
        )
        self.key, self.path = _digest(fixed, file_hash(job.inputs.split)), path
        self.search = _digest(job.grid, job.space, job.trials, job.budget)
        self.trials: list[Trial] = []
        with suppress(OSError, ValueError, KeyError):
            stored = read_json(path)
            # The very search that was finished comes again only if it is forced, to be run anew.
            is_resumed = stored["key"] == self.key and stored["finished"] != self.search
            if is_resumed and not has_changed(stored["used"]):
                use_again(stored["used"])
                self.trials = [Trial(**trial) for trial in stored["trials"]]

    def find(self, parameters: Parameters) -> Trial | None:
        return next((trial for trial in self.trials if trial.parameters == parameters), None)

    def add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self._save(finished=None)

    def finish(self) -> None:
        self._save(finished=self.search)

    def _save(self, finished: str | None) -> None:
        state = {"key": self.key, "finished": finished, "used": used_so_far()}
        write_json(self.path, state | {"trials": self.trials})


def _digest(*parts: object) -> str:
    return short_hash(as_json(parts))
