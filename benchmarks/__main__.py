"""Runs the parts named on the command line, or all of them, and prints Markdown tables."""

import sys

from benchmarks import designs, engine, numeric, queue, release, service

PARTS = {
    part.__name__: part
    for part in (
        engine.rules,
        engine.options,
        engine.analysis,
        engine.scaling,
        engine.gittins,
        designs.looks,
        designs.more_looks,
        designs.platform,
        designs.decisions,
        designs.remedies,
        designs.comparators,
        designs.optimal,
        designs.thompson,
        designs.search,
        numeric.numeric,
        numeric.numeric_designs,
        release.release,
        service.starts,
        service.latency,
        service.workers,
        service.whole_study,
        queue.chunk_cost,
        queue.fleet,
    )
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
