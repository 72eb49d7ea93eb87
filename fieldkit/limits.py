"""Sizes past which input is refused before anything large is built."""

from dataclasses import dataclass

from fieldkit.errors import LimitError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    scope: str

    def check(self, count: float, subject: str) -> None:
        """Refuse `subject`, such as a file's name or "the plan", if it has more than the limit allows."""
        if count > self.most:
            raise LimitError(
                f"{subject} has {count:,.0f} {self.unit}; the limit for {self.scope} is "
                f"{self.most:,} {self.unit}. Split it into smaller parts."
            )


FILE_BYTES = Limit(256 * 2**20, "bytes", "a data file (256 MB)")
FILE_LINES = Limit(10_000_000, "lines", "a data file (2,000,000 readings)")
ELECTRODES = Limit(10_000, "electrodes", "a survey or plan")
READINGS = Limit(2_000_000, "readings", "a survey or plan")
INVERSION_ELECTRODES = Limit(1_000, "electrodes", "a 2D inversion")
INVERSION_READINGS = Limit(100_000, "readings", "a 2D inversion")
VOLUME_ELECTRODES = Limit(1_000, "electrodes", "a 3D image or model")
VOLUME_READINGS = Limit(40_000, "readings", "a 3D image")
CHOICE_ELECTRODES = Limit(128, "electrodes", "one spread on which injections are chosen")
SOUNDING_READINGS = Limit(2_000, "readings", "one sounding")
SOUNDING_LAYERS = Limit(12, "layers", "a sounding")
JOINT_ROWS = Limit(5_000, "rows", "one method of a joint inversion")
SIP_SPECTRA = Limit(200_000, "pairs of a layout and a frequency", "a joint inversion")
MODEL_PARTS = Limit(100, "layers and blocks", "a model")
MESSAGE_BYTES = Limit(2**20, "bytes", "one message from a console (1 MB)")
