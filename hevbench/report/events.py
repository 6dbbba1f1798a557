"""A board as TensorBoard events: one run a controller, with α on the step axis."""

import re
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from baselines.scoring.pareto import curves_by_alpha
from hevbench.results.board_data import Row
from hevcommon.files import replacing

FILE_NAME = "events.out.tfevents.board"
STEPS_PER_ALPHA = 1000


def _write(folder: Path, values: list[tuple[int, Any]]) -> None:
    with replacing(folder / FILE_NAME) as temporary, temporary.open("wb") as file:
        writer = RecordWriter(file)
        writer.write(Event(file_version="brain.Event:2").SerializeToString())
        for step, value in values:
            writer.write(Event(step=step, summary=Summary(value=[value])).SerializeToString())


def write_events(rows: list[Row], picture: Path, folder: Path) -> None:
    for stale in folder.glob(f"*/{FILE_NAME}"):  # rows of an earlier board in this folder
        stale.unlink()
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
