"""A reader of ROS 1 bags whose memory does not grow with the bag. Importing it needs the `ros` extra."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rosbags.rosbag1 import Reader


class ChunkwiseReader(Reader):
    """rosbags' own reader loads an index entry for every message when it opens. This one loads a chunk's at a time."""

    def open(self) -> None:
        super().open()
        self.connections = [each._replace(msgcount=self._count(each.id)) for each in self.connections]
        indexes: dict[int, Any] = {each.id: self._entries(each.id) for each in self.connections}
        self.indexes = indexes

    def read_index_data(self, pos: int, indexes: Any) -> None:
        """`open` calls this for every chunk. The work is left to `_entries`."""

    def _count(self, connection: int) -> int:
        return sum(chunk.connection_counts.get(connection, 0) for chunk in self.chunk_infos)

    def _entries(self, connection: int) -> Iterator[Any]:
        """A connection's index in the order of time. Chunks may overlap, so entries wait for the next."""
        waiting: list[Any] = []
        for chunk in sorted(self.chunk_infos, key=lambda chunk: chunk.start_time):
            if not chunk.connection_counts.get(connection) or self.bio is None:
                continue
            while waiting and waiting[0].time < chunk.start_time:
                yield heapq.heappop(waiting)
            self.bio.seek(chunk.pos)
            self.read_chunk()
            indexes: dict[int, list[Any]] = defaultdict(list)
            for _ in chunk.connection_counts:
                super().read_index_data(chunk.pos, indexes)
            waiting = sorted(waiting + indexes[connection])
        yield from sorted(waiting)
