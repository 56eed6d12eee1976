"""Each job's warnings, remembered so that polling never has to read a large study again."""

from pydantic import TypeAdapter

from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit.study.request.study import Study
from trialbandit.study.request.warnings import StudyWarning, warnings_for
from trialbandit_service.allowance import Share
from trialbandit_service.long_work import stored_study

_REMEMBERED = 10_000
_WARNINGS = TypeAdapter(list[StudyWarning])


def warnings_json(study: Study) -> str:
    return _WARNINGS.dump_json(warnings_for(study)).decode()


def _work_out(database: Database, job: int) -> str:
    return warnings_json(stored_study(database, job))


class JobWarnings:
    """They are not stored, so a job from an earlier version has today's."""

    def __init__(self) -> None:
        self._json: dict[str, str] = {}

    def remember(self, job: jobs.StoredJob, warnings: str) -> None:
        self._json[job.row.id] = warnings
        if len(self._json) > _REMEMBERED:
            del self._json[next(iter(self._json))]

    async def as_json(self, job: jobs.StoredJob, share: Share) -> str:
        found = self._json.get(job.row.id) or await share.from_store(_work_out, job.row.number)
        self.remember(job, found)
        return found
