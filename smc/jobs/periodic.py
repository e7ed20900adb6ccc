"""Background work that repeats for as long as its process lives."""

import logging
import threading
import time
from collections.abc import Callable

from smc.runtime.broker import BROKER_ERRORS
from smc.store.database import UNAVAILABLE, outage_cause

_log = logging.getLogger(__name__)


def repeat(chore: Callable[[], None], every_s: float) -> None:
    """Run `chore` on a thread of its own, so that one chore's outage or fault holds up no other."""

    def loop() -> None:
        while True:
            try:
                chore()
            except UNAVAILABLE as error:
                _log.warning("the database does not answer: %s", outage_cause(error))
            except BROKER_ERRORS as error:
                _log.warning("the broker does not answer: %s", error)
            except Exception:
                _log.exception("%s raised an error", chore.__name__)
            time.sleep(every_s)

    threading.Thread(target=loop, name=chore.__name__, daemon=True).start()
