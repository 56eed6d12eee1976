"""Which imputation best undoes the shifts that missing outcomes cause."""

from trialbandit.report.findings.chance import average, is_real, minus
from trialbandit.report.findings.evidence import MOST_NAMED, Place, Setting
from trialbandit.report.findings.shifts import Shifts, places_of
from trialbandit.report.presenting.numbers import points
from trialbandit.report.presenting.slices import Entry
from trialbandit.report.presenting.vocabulary import imputation_phrase, listing
from trialbandit.study.request.imputation import Imputation

Method = Entry[Imputation]


def remedy(setting: Setting, designs: list[Shifts], z: float) -> tuple[list[str], list[Place]]:
    """Sentences, and cells that show it. To mend a design is to halve its typical shift."""
    methods = [entry for entry in setting.part.imputation if entry is not setting.imputation]
    if not methods:
        return [], []
    before = {design: design.typical() for design in designs}
    after = {(d, m.position): d.typical(m.position) for d in designs for m in methods}

    def mends(method: Method, design: Shifts) -> bool:
        left, start = after[design, method.position], before[design]
        return left.mean <= start.mean / 2 and is_real(minus(start, left), z)

    def best(among: list[Method], some: list[Shifts]) -> list[Method]:
        """Those that cannot be told from the best, in the study's order."""
        left = [average(after[design, method.position] for design in some) for method in among]
        return [m for m, x in zip(among, left, strict=True) if not is_real(minus(x, min(left)), z)]

    def change(method: Method, some: list[Shifts]) -> str:
        """Empty unless the shift really falls."""
        start = average(before[design] for design in some)
        end = average(after[design, method.position] for design in some)
        falls = end.mean < start.mean and is_real(minus(start, end), z)
        return f"from {points(start)} points to {points(end)} in root mean square" * falls

    sentences, places = [], []
    while useful := [m for m in methods if any(mends(m, design) for design in designs)]:
        curable = [design for design in designs if any(mends(m, design) for m in useful)]
        most = max(sum(mends(m, design) for design in curable) for m in useful)
        method, *alike = best(
            [m for m in useful if sum(mends(m, d) for d in curable) == most], curable
        )
        mended = [design for design in curable if mends(method, design)]
        others = listing((f"'{other.label}'" for other in alike), MOST_NAMED)
        sentences.append(
            f"Using {imputation_phrase(method.value)} largely removes the shift for "
            f"{_names(mended)}, {change(method, mended)}"
            + (f"; {others} {'do' if alike[1:] else 'does'} about as well." if alike else ".")
        )
        worst = [max(d.every(), key=lambda shift: abs(shift.change.mean)) for d in mended]
        places += [place._replace(imputation=method) for place in places_of(worst)]
        designs = [design for design in designs if design not in mended]
    if designs:
        method = best(methods, designs)[0]
        lessened = change(method, designs)
        sentences.append(
            f"Imputation is no cure for {_names(designs)}: no method tried is seen to halve the "
            "shift" + (f", though '{method.label}' lessens it {lessened}." if lessened else ".")
        )
    return sentences, places


def _names(designs: list[Shifts]) -> str:
    return listing((design.label for design in designs), MOST_NAMED)
