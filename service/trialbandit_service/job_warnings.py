"""Each job's warnings, remembered so that polling never has to read a large study again."""

from pydantic import TypeAdapter

from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit.study.request.study import Study
from trialbandit.study.request.warnings import StudyWarning, warnings_for
from trialbandit_service.allowance import Share

_REMEMBERED = 10_000
_WARNINGS = TypeAdapter(list[StudyWarning])


def warnings_json(study: Study) -> str:
    return _WARNINGS.dump_json(warnings_for(study)).decode()


class JobWarnings:
    """They are not stored, so a job from an earlier version has today's."""

    def __init__(self) -> None:
        self._json: dict[str, str] = {}

    def remember(self, job: jobs.StoredJob, warnings: str) -> None:
        self._json[job.row.id] = warnings
        if len(self._json) > _REMEMBERED:
            del self._json[next(iter(self._json))]

    async def as_json(self, job: jobs.StoredJob, database: Database, share: Share) -> str:
        def work_out() -> str:
            # A request that was ahead of this one may have done it.
            known = self._json.get(job.row.id)
            return known or warnings_json(jobs.load_study(database, job.row.number))

        found = self._json.get(job.row.id) or await share.in_thread(work_out)
        self.remember(job, found)
        return found
