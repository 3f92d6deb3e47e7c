"""PaddleOCR's PP-OCRv6 recogniser, on the CPU. Cells are found without its text detector, which merges them."""

import os
from collections.abc import Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import BadOption, Unavailable
from ...messages import Message
from ..images import resized
from .recogniser import Frame

REPOSITORY = "PaddlePaddle/PP-OCRv6_small_rec_onnx"
_HEIGHT_PX, _FRAME_PX, _LEAST_WIDTH_PX, _BATCH = 48, 8, 96, 12
_LEAST_CHANCE = 2e-4


class Model(NamedTuple):
    """The recogniser's files, held as bytes so that they can be sent to a worker."""

    path: Path
    onnx: bytes
    description: bytes


def model_in(folder: str | os.PathLike[str] | None = None, *, download: bool = True) -> Model:
    """Load the model in `folder` or `SOOTLINE_OCR_MODEL`, or else its publisher's, which is downloaded once."""
    if not all(map(find_spec, ("rapidocr", "onnxruntime", "huggingface_hub"))):
        template = "Reading pages needs the `ocr` extra. In Sootline's folder: pip install '.[ocr]'"
        raise Unavailable(Message("ocr-extra-missing", template))
    folder = folder or os.environ.get("SOOTLINE_OCR_MODEL")
    path = _file_in(Path(folder) if folder else _published(download))
    beside = path.with_name("inference.yml")
    recogniser(model := Model(path, path.read_bytes(), beside.read_bytes() if beside.is_file() else b""))
    return model


def _published(download: bool) -> Path:
    from huggingface_hub import hf_hub_download

    for is_cached in (True, False)[: 1 + download]:
        try:
            names = ("inference.yml", "inference.onnx")
            files = [hf_hub_download(REPOSITORY, name, local_files_only=is_cached) for name in names]
            return Path(files[0]).parent
        except Exception as error:  # The hub's client has errors of many families.
            failure = type(error).__name__
    if download:
        cause = Message("ocr-model-not-downloaded", "could not be downloaded ({failure})", failure=failure)
    else:
        cause = Message("ocr-model-not-cached", "is not in the cache")
    template = (
        "The text recogniser's model {cause}. Put inference.onnx and inference.yml from "
        "{repository} on Hugging Face in a folder, and name that with {@ocr_model=FOLDER}."
    )
    raise Unavailable(Message("ocr-model-missing", template, cause=cause, repository=REPOSITORY))


def _file_in(folder: Path) -> Path:
    models = [folder] if folder.is_file() else sorted([*folder.glob("*.onnx"), *folder.glob("*/*.onnx")])
    if len(models) > 1:
        models = [model for model in models if "rec" in str(model.relative_to(folder)).lower()]
    if len(models) != 1:
        found = "several recognition models" if models else "no recognition model"
        template = "{folder:@ocr_model} holds {found}. It needs one .onnx file, such as that of {repository}."
        raise BadOption(Message("ocr-model-not-one", template, folder=str(folder), found=found, repository=REPOSITORY))
    return models[0]


class Paddle:
    def __init__(self, model: Model) -> None:
        import onnxruntime
        import yaml
        from rapidocr.inference_engine.onnxruntime import OrtInferSession

        settings = onnxruntime.SessionOptions()
        settings.log_severity_level = 4
        settings.intra_op_num_threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0
        settings.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            session = onnxruntime.InferenceSession(model.onnx, settings, ["CPUExecutionProvider"])
            self._run = OrtInferSession({"session": session})
            if self._run.have_key():
                characters = self._run.get_character_list()
            else:
                described = yaml.safe_load(model.description)
                characters = described["PostProcess"]["character_dict"]
            classes = self._run(np.zeros((1, 3, _HEIGHT_PX, _LEAST_WIDTH_PX), np.float32)).shape[-1]
        except Exception as error:
            cause = str(error).strip().partition("\n")[0][:200]
            template = "{path} is not a PaddleOCR recognition model with its inference.yml: {cause}"
            raise BadOption(Message("ocr-model-not-paddle", template, path=model.path, cause=cause)) from None
        self._characters = ["", *map(str, characters), " "]
        if classes != len(self._characters):
            template = "{path} tells {classes:,} characters apart, and its list has {listed:,}."
            counts = {"classes": classes, "listed": len(self._characters)}
            raise BadOption(Message("ocr-model-wrong-characters", template, path=model.path, **counts))
        self.name = model.path.stem if model.path.stem != "inference" else "PP-OCR"

    def frames(self, images: Sequence[np.ndarray]) -> list[list[Frame]]:
        counts = [max(round(image.shape[1] / len(image) * _HEIGHT_PX / _FRAME_PX), 2) for image in images]
        # Images of one width go together, so that how one is read never depends on the others in its batch.
        widths = np.maximum(-(-np.array(counts, int) // 2) * 2 * _FRAME_PX, _LEAST_WIDTH_PX)
        found: list[list[Frame]] = [[{} for _ in range(count)] for count in counts]
        for width in np.unique(widths):
            alike = np.flatnonzero(widths == width)
            for lot in np.array_split(alike, -(-len(alike) // _BATCH)):
                batch = np.zeros((len(lot), 3, _HEIGHT_PX, width), np.float32)
                for place, at in zip(batch, lot, strict=True):
                    line = resized(images[at], counts[at] * _FRAME_PX, _HEIGHT_PX)
                    place[..., : line.shape[1]] = line / 127.5 - 1
                chances = self._run(batch)
                for image, frame, code in np.argwhere(chances > _LEAST_CHANCE).tolist():
                    if frame < counts[lot[image]]:
                        found[lot[image]][frame][self._characters[code]] = float(chances[image, frame, code])
        return found


recogniser = lru_cache(2)(Paddle)
