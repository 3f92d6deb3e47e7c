"""Checks each figure against the others on its page.

A recogniser can be sure and wrong about one writer's habits, such as a 1 with a long upstroke. But it is right about
most figures of that shape, and they outvote the rest.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from scipy import ndimage
from skimage.feature import hog
from skimage.measure import label

from ..images import resized
from .cell import Transcript
from .crops import Crop
from .straighten import LETTER_PX

_NEIGHBOURS, _SIZE_PX = 15, 24
_CONFUSED_FROM = 0.06
"""The share of two figures' instances in which the recogniser must waver between them."""
_LEAST_WAVERS, _SAFE_FROM = 8, 0.75


def in_one_hand(crops: Sequence[Crop], transcripts: Sequence[Transcript]) -> list[Transcript]:
    """Correct the transcripts, and put them in doubt, where a figure looks like those that were read as another."""
    checked = list(transcripts)
    wavers = Counter(pair for transcript in transcripts for pair in transcript.wavers)
    written = Counter("".join(transcript.text for transcript in transcripts))
    for pair, count in wavers.most_common():
        if count >= max(_LEAST_WAVERS, _CONFUSED_FROM * sum(written[figure] for figure in pair)):
            _settle(pair, crops, checked)
    return checked


def _settle(pair: str, crops: Sequence[Crop], transcripts: list[Transcript]) -> None:
    shapes: dict[tuple[int, int], np.ndarray | None] = {}
    for at, (crop, transcript) in enumerate(zip(crops, transcripts, strict=True)):
        if transcript.fits and set(pair) & set(transcript.text) and not any(map(str.isalpha, transcript.text)):
            places = [place for place, letter in enumerate(transcript.text) if letter.isdigit()]
            found = zip_longest(places, _shapes(crop, len(places)))
            shapes |= {(at, place): shape for place, shape in found if transcript.text[place] in pair}
    known = {key: shape for key, shape in shapes.items() if shape is not None}
    if len(known) < 4 * _NEIGHBOURS:
        return
    features = np.array(list(known.values()), np.float32)
    features -= features.mean(axis=0)
    features /= np.linalg.norm(features, axis=1, keepdims=True) + 1e-9
    nearest = np.argsort(-features @ features.T, axis=1)[:, 1 : _NEIGHBOURS + 1]  # The nearest of all is itself.
    is_second = np.array([transcripts[at].text[place] == pair[1] for at, place in known])
    votes = is_second[nearest].mean(axis=1)[nearest].mean(axis=1)
    support = np.where(is_second, votes, 1 - votes)
    # Errors run one way, toward the figure that is more often outvoted.
    suspect = int((support[is_second] < 0.5).mean() > (support[~is_second] < 0.5).mean())
    supports = dict(zip(known, support.tolist(), strict=True))
    for at, place in shapes:
        text, share = transcripts[at].text, supports.get((at, place), 0.5)
        if share < (_SAFE_FROM if text[place] == pair[suspect] else 1 - _SAFE_FROM):
            if share < 0.5 and text[place] == pair[suspect]:
                text = text[:place] + pair[1 - suspect] + text[place + 1 :]
            confidence = min(transcripts[at].confidence, max(share, 1 - share), 0.8)
            transcripts[at] = transcripts[at]._replace(text=text, confidence=confidence)


def _shapes(crop: Crop, count: int) -> list[np.ndarray]:
    """Describe each of a cell's `count` figures by its strokes' directions; or none, if they cannot be parted."""
    assert crop.own is not None and crop.darkness is not None
    labels = label(crop.own)
    marks = [
        (x.start, x.stop, y, n)
        for n, (y, x) in enumerate(ndimage.find_objects(labels), 1)
        if y.stop - y.start > LETTER_PX / 2
    ]
    if not 0 < len(marks) <= count:
        return []
    marks.sort(key=lambda mark: mark[0])
    widths, parts = np.array([right - left for left, right, *_ in marks]), np.ones(len(marks), int)
    while parts.sum() < count:  # Figures that touch share their width evenly.
        parts[(widths / parts).argmax()] += 1
    if np.ptp(np.log(widths / parts)) > (np.log(1.6) if parts.max() > 1 else np.inf):
        return []
    shapes = []
    for (left, right, rows, number), pieces in zip(marks, parts, strict=True):
        mark = (crop.darkness * ndimage.binary_dilation(labels == number))[rows, left:right].astype(np.float32)
        for piece in np.array_split(mark, pieces, axis=1):
            spare = max(int(0.7 * len(piece)) - piece.shape[1], 0) // 2
            square = resized(np.pad(piece, [(1, 1), (spare + 1, spare + 1)]), _SIZE_PX, _SIZE_PX)
            shapes.append(hog(ndimage.gaussian_filter(square, 0.7), 8, (6, 6), (2, 2)))
    return shapes
