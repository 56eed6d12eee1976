"""Runs the parts named on the command line, or all of them, and prints Markdown tables."""

import sys

from benchmarks import engine, queue, service

PARTS = {
    part.__name__: part
    for part in (
        engine.rules,
        engine.options,
        engine.analysis,
        engine.scaling,
        engine.gittins,
        service.starts,
        service.latency,
        service.workers,
        service.whole_study,
        queue.chunk_cost,
    )
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
