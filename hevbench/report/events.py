"""A board as TensorBoard events: one run a controller, with α on the step axis."""

import re
import time
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from baselines.scoring.pareto import curves_by_alpha
from hevbench.results.board_data import Row
from hevcommon.files import replacing

FILE_NAME = "events.out.tfevents.board"
STEPS_PER_ALPHA = 1000


def _write(folder: Path, values: list[tuple[int, Any]]) -> None:
    """A running TensorBoard reads only files with later names, and forgets on a new start."""
    now = time.time()
    name = f"{FILE_NAME}.{time.time_ns()}"
    with replacing(folder / name) as temporary, temporary.open("wb") as file:
        events = [Event(wall_time=now, file_version="brain.Event:2")]
        events += [Event(wall_time=now, session_log=SessionLog(status=SessionLog.START))]
        events += [Event(wall_time=now, step=n, summary=Summary(value=[v])) for n, v in values]
        writer = RecordWriter(file)
        for event in events:
            writer.write(event.SerializeToString())


def write_events(rows: list[Row], picture: Path, folder: Path) -> None:
    image = Summary.Image(encoded_image_string=picture.read_bytes())
    _write(folder, [(0, Summary.Value(tag="board/pareto", image=image))])
    for index, row in enumerate(rows):
        values = [
            (
                round(STEPS_PER_ALPHA * alpha),
                Summary.Value(tag=f"against_1000_alpha/{name}", simple_value=value),
            )
            for alpha, curves in curves_by_alpha(row.scores).items()
            for name, value in curves.items()
        ]
        safe_name = re.sub(r"[^\w-]+", "_", row.name)[:60]
        _write(folder / f"{index}-{safe_name}", values)
