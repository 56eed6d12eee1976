"""One log format for every process."""

import logging


def configure_logging() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s [%(process)d] %(message)s")
    for package in ("trialbandit", "trialbandit_worker", "trialbandit_service", "uvicorn.access"):
        logging.getLogger(package).setLevel(logging.INFO)
