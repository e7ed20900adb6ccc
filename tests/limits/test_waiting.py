"""Those who follow one batch share its queries."""

import asyncio
from types import SimpleNamespace

from service.waiting import Followed, Watcher
from smc.store.database import Database


def test_200_clients_cost_one_query(tmp_path):
    database, queries = Database(f"sqlite:///{tmp_path}/db"), []

    def get(_, batch_id):
        queries.append(batch_id)
        return SimpleNamespace(finished=len(queries) == 3)

    async def follow():
        never_hangs_up = asyncio.Event().wait
        batch = Followed(Watcher(SimpleNamespace(database=database)), never_hangs_up, "b", "batch", get)
        return await asyncio.gather(*(batch.after(60) for _ in range(200)))

    assert all(state.finished for state in asyncio.run(follow()))
    assert queries == ["b"] * 3
    database.close()
