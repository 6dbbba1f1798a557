"""A policy in an ONNX file, as a function from observations to actions.

The model's inputs and outputs count by their order, whatever their names:

    inputs:   observation [batch, n],  then any recurrent states
    outputs:  action      [batch, m],  then the next value of each state

A state is zero at the start of a drive. Each of its axes that has no fixed size is the batch's.

Files come from strangers, so a model may hold only ONNX's standard operators, and all of its own
weights. onnxruntime then reads no other file and runs no foreign code.
"""

import hashlib
import os
from collections.abc import Iterator
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from hevcommon.errors import InputError, reason
from hevcommon.files import PathLike

SUFFIX, MOST_BYTES = ".onnx", 50_000_000
METADATA_KEY, FORMAT_VERSION = "hevenv", 1
STANDARD_DOMAINS = {"", "ai.onnx", "ai.onnx.ml"}
RANDOM_OPERATORS = {
    *("Bernoulli", "Multinomial"),
    *("RandomNormal", "RandomNormalLike", "RandomUniform", "RandomUniformLike"),
}
NUMBER_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}
SILENT = 4  # onnxruntime's level of logging at which it prints no error beside raising it


class Metadata(BaseModel):
    """What ``hevbench.export`` notes in a model, as JSON under the key "hevenv"."""

    format_version: int = FORMAT_VERSION
    action: str | None = None
    preview_s: int | None = None
    history: bool | None = None
    route: bool | None = None
    route_error: float | None = None
    observation_names: tuple[str, ...] | None = None
    action_names: tuple[str, ...] | None = None
    drive_marks: list[str] | None = None  # of the fixed drives that it has met, if that is known


def is_onnx_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == SUFFIX


def require_packages(*names: str) -> None:
    if lacking := [name for name in names if not find_spec(name)]:
        raise InputError(f"ONNX files need the extra hevenv[onnx]: pip install {' '.join(lacking)}")


def parts_of(message: Any) -> Iterator[Any]:
    """A protobuf message and all those within it, such as the graphs of an If."""
    yield message
    for field, value in message.ListFields():
        if field.message_type:
            for part in [value] if hasattr(value, "ListFields") else value:
                yield from parts_of(part)


def _refuse_unsafe(model: Any) -> None:
    import onnx

    functions = {(function.domain, function.name) for function in model.functions}
    for part in parts_of(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise InputError(
                "its weights are in another file, which a model may not read; export it as one "
                "file, in torch with external_data=False"
            )
        if not isinstance(part, onnx.NodeProto):
            continue
        if part.domain not in STANDARD_DOMAINS and (part.domain, part.op_type) not in functions:
            raise InputError(
                f"its operator {part.domain}.{part.op_type} is no standard one; export it "
                "without custom operators or a runtime's own optimisations"
            )
        if part.op_type in RANDOM_OPERATORS:
            raise InputError(
                f"it draws random numbers ({part.op_type}), so no score could be repeated; export "
                "the likeliest action"
            )
        if part.op_type == "Loop":
            raise InputError("it has a Loop, which may never end; unroll it, or use a Scan")


def _metadata(model: Any) -> Metadata:
    text = {entry.key: entry.value for entry in model.metadata_props}.get(METADATA_KEY, "{}")
    try:
        metadata = Metadata.model_validate_json(text)
    except ValidationError:
        raise InputError(f"its metadata {METADATA_KEY!r} is damaged; export it again") from None
    if metadata.format_version > FORMAT_VERSION:
        raise InputError(f"its metadata has version {metadata.format_version}; upgrade hevenv")
    return metadata


def _checked_model(path: Path) -> tuple[bytes, Metadata]:
    import onnx
    from google.protobuf.message import DecodeError

    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}; check its path and access") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"it is over {MOST_BYTES / 1e6:.0f} MB; export only the part that acts")
    try:
        model = onnx.load_model_from_string(content)
    except DecodeError:
        model = onnx.ModelProto()
    if not model.HasField("graph"):
        raise InputError("it is damaged, or no ONNX model; restore it or export it again")
    _refuse_unsafe(model)
    return content, _metadata(model)


class OnnxNetwork:
    """``Policy`` makes a controller of this. Its metadata's settings are attributes."""

    def __init__(self, path: PathLike) -> None:
        require_packages("onnx", "onnxruntime")
        self._path, self.__name__ = Path(path), Path(path).stem
        try:
            self._content, self.metadata = _checked_model(self._path)
            self._inputs = [
                (each.name, each.shape, each.type) for each in self._session.get_inputs()
            ]
            self._check_contract()
        except InputError as error:
            raise InputError(f"cannot use {path}: {error}") from None
        vars(self).update(self.metadata)
        self.digest = hashlib.sha256(self._content).hexdigest()
        self.reset()

    def __getstate__(self) -> dict[str, Any]:
        """A session cannot be pickled, so another process makes its own."""
        return {name: value for name, value in vars(self).items() if name != "_session"}

    @cached_property
    def _session(self) -> Any:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, SILENT
        try:
            return onnxruntime.InferenceSession(self._content, options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no other base
            raise InputError(f"onnxruntime refuses it ({reason(error)}); export it again") from None

    def _check_contract(self) -> None:
        inputs, outputs = len(self._inputs), len(self._session.get_outputs())
        if not inputs or inputs != outputs:
            raise InputError(
                f"it has {inputs} inputs and {outputs} outputs; it must take the observation and "
                "give the action, each followed by any recurrent states, and by nothing else"
            )
        for name, _, kind in self._inputs:
            if kind not in NUMBER_TYPES:
                raise InputError(f"its input {name!r} is a {kind}; export it with float32 inputs")
        _, shape, _ = self._inputs[0]
        if len(shape) != 2 or (self._is_fixed(shape[0]) and shape[0] != 1):
            raise InputError(
                f"its first input has the shape {shape}; export it for [batch, entries], with a "
                "batch of any size or of 1"
            )

    @staticmethod
    def _is_fixed(size: object) -> bool:
        return isinstance(size, int)

    @property
    def takes_batches(self) -> bool:
        return not self._is_fixed(self._inputs[0][1][0])

    def check_fits(self, observation_names: tuple[str, ...], action_names: tuple[str, ...]) -> None:
        """Against the entries of an environment. A model that names none is judged by its sizes."""
        fix = (
            "give the vehicle, action and observation that it learnt with (--vehicle, --action, "
            "--preview-s, --history, --route)"
        )
        for what, own, given in (
            ("observation", self.metadata.observation_names, observation_names),
            ("action", self.metadata.action_names, action_names),
        ):
            if own is not None and own != given:
                differing = ", ".join(sorted({*own} ^ {*given})) or "its order"
                raise InputError(f"{self._path} has another {what} ({differing:.200}); {fix}")
        width = self._inputs[0][1][1]
        if self._is_fixed(width) and width != len(observation_names):
            raise InputError(
                f"{self._path} takes {width} numbers, and the observation has "
                f"{len(observation_names)}; {fix}"
            )

    def reset(self) -> None:
        self._states: list[np.ndarray] | None = None

    def _first_states(self, batch: int) -> list[np.ndarray]:
        return [
            np.zeros(
                [size if self._is_fixed(size) else batch for size in shape], NUMBER_TYPES[kind]
            )
            for _, shape, kind in self._inputs[1:]
        ]

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """The action for one observation, or for each row."""
        rows = np.array(observations, NUMBER_TYPES[self._inputs[0][2]], ndmin=2)
        try:
            states = self._first_states(len(rows)) if self._states is None else self._states
            fed = {
                each[0]: value for each, value in zip(self._inputs, [rows, *states], strict=True)
            }
            actions, *self._states = self._session.run(None, fed)
        except Exception as error:  # as in _session
            raise InputError(
                f"{self._path} fails to run ({reason(error)}); export it again"
            ) from None
        return actions if np.ndim(observations) == 2 else np.squeeze(actions)
