"""Each job's warnings, remembered so that polling never has to read a large study again."""

import threading

from pydantic import TypeAdapter

from trialbandit.request.study import Study
from trialbandit.request.warnings import StudyWarning, warnings_for
from trialbandit.store import jobs
from trialbandit.store.database import Database
from trialbandit_service.allowance import Share

_REMEMBERED = 10_000
_WARNINGS = TypeAdapter(list[StudyWarning])


class JobWarnings:
    """They are not stored, so a job from an earlier version has today's."""

    def __init__(self) -> None:
        self._json: dict[str, str] = {}
        self._lock = threading.Lock()

    def remember(self, job: jobs.StoredJob, study: Study) -> str:
        found = _WARNINGS.dump_json(warnings_for(study)).decode()
        with self._lock:
            self._json[job.row.id] = found
            if len(self._json) > _REMEMBERED:
                del self._json[next(iter(self._json))]
        return found

    async def as_json(self, job: jobs.StoredJob, database: Database, share: Share) -> str:
        def work_out() -> str:
            # A request that was ahead of this one may have done it.
            known = self._json.get(job.row.id)
            return known or self.remember(job, jobs.load_study(database, job.row.number))

        return self._json.get(job.row.id) or await share.in_thread(work_out)
