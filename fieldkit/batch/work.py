"""What a worker does with one line. All comes and goes as values, so it needs none of the caller's files."""

import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass

from fieldkit.imaging.resources import one_blas_thread
from fieldkit.interpretation import Interpretation, interpret
from fieldkit.survey.survey import Survey

# An executor may run on threads, and Matplotlib shares its fonts and parsers between them.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class Product:
    result: Interpretation
    files: Mapping[str, bytes]
    seconds: float


def invert_line(survey: Survey, error: float | None, keep_all: bool, with_files: bool) -> Product:
    started = time.perf_counter()
    with one_blas_thread():
        result = interpret(survey, error=error, keep_all=keep_all)
    seconds = time.perf_counter() - started
    return Product(result, _files(result) if with_files else {}, seconds)


def _files(result: Interpretation) -> dict[str, bytes]:
    from fieldkit.figures.results import save_results

    with _DRAWING, tempfile.TemporaryDirectory(prefix="fieldkit-") as folder:
        return {path.name: path.read_bytes() for path in save_results(result, folder)}
