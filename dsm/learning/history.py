"""Which of a line's reports to learn from, decided without opening any."""

from collections.abc import Hashable, Sequence
from datetime import datetime

MOST_REPORTS = 8
# Three reports tell a lasting change from one wild report.
_NEWEST_KEPT = 3


def pick_history(reports: Sequence[tuple[datetime, Hashable]]) -> list[int]:
    """Positions of at most `MOST_REPORTS` of one line's (time, plan revision) pairs, oldest first.

    The newest three are kept. The other places go round the revisions, the most recent first, each giving its
    newest report that is left: a report under other spectra says more than one more under the same. Any
    value, such as None, may stand for the time with no plan.
    """
    newest_first = sorted(range(len(reports)), key=lambda index: (reports[index][0], index), reverse=True)
    seen: dict[Hashable, int] = {}
    turn = {}
    for age, index in enumerate(newest_first):
        revision = reports[index][1]
        seen[revision] = seen.get(revision, 0) + 1
        turn[index] = 0 if age < _NEWEST_KEPT else seen[revision]
    picked = set(sorted(newest_first, key=turn.__getitem__)[:MOST_REPORTS])
    return [index for index in reversed(newest_first) if index in picked]
