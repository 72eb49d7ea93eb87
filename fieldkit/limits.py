"""Sizes past which input is refused before anything large is built."""

from dataclasses import dataclass
from os import PathLike

from fieldkit.errors import FileError, LimitError
from fieldkit.notices import Notice


@dataclass(frozen=True)
class Limit:
    most: int
    code: str

    def check(self, count: float, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        """Refuse a count that is past the limit, naming the file that it comes from if there is one."""
        if count > self.most:
            cause = Notice(self.code, count=count, most=self.most)
            raise LimitError(cause if path is None else FileError(path, cause, line).notice)


FILE_BYTES = Limit(256 * 2**20, "limits.file-bytes")
UNPACKED_BYTES = Limit(FILE_BYTES.most, "limits.unpacked-bytes")
FILE_LINES = Limit(10_000_000, "limits.file-lines")
ELECTRODES = Limit(10_000, "limits.electrodes")
READINGS = Limit(2_000_000, "limits.readings")
TERRAIN_HEIGHTS = Limit(4_000_000, "limits.terrain-heights")
INVERSION_ELECTRODES = Limit(1_000, "limits.inversion-electrodes")
INVERSION_READINGS = Limit(100_000, "limits.inversion-readings")
VOLUME_ELECTRODES = Limit(1_000, "limits.volume-electrodes")
VOLUME_READINGS = Limit(40_000, "limits.volume-readings")
SLICES = Limit(24, "limits.slices")
CHOICE_ELECTRODES = Limit(128, "limits.choice-electrodes")
SOUNDING_READINGS = Limit(2_000, "limits.sounding-readings")
SOUNDING_LAYERS = Limit(12, "limits.sounding-layers")
JOINT_ROWS = Limit(5_000, "limits.joint-rows")
SIP_SPECTRA = Limit(200_000, "limits.sip-spectra")
MODEL_PARTS = Limit(100, "limits.model-parts")
MESSAGE_BYTES = Limit(2**20, "limits.message-bytes")
LOG_ROWS = Limit(5_000, "limits.log-rows")
LOGO_BYTES = Limit(10 * 2**20, "limits.logo-bytes")
AUTHOR_TEXT_BYTES = Limit(2**20, "limits.author-text-bytes")
PROFILES = Limit(24, "limits.profiles")
