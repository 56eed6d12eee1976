"""The example studies that the web page offers."""

import json

from fastapi import APIRouter

from trialbandit.settings import bundled

router = APIRouter(include_in_schema=False)


@router.get("/static/examples.json")
def list_examples() -> dict[str, str]:
    """Each example's name by its file's, with the one for newcomers first."""
    paths = bundled("examples").glob("*.json")
    paths_in_order = sorted(paths, key=lambda path: (path.stem != "first-study", path.stem))
    return {path.stem: json.loads(path.read_bytes())["name"] for path in paths_in_order}
